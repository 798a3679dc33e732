"""Edits that could change what a support or a load means, and what the engine would be told after each."""

import json
import os

import FreeCAD as App
import xvoxel_freecad as xv
from building import add, at, center, circle, named, origin, plate, pocket, polygon, rectangle, sketch
from xvoxel_freecad.document.reader import DocumentReader
from xvoxel_freecad.faces import anchors
from xvoxel_freecad.study import DATA

result = {}


def face(body, *point):
    return named(body.Shape, "Face", *point)


def loaded(body, *points, **keys):
    study = xv.Study.create(body)
    study.load([face(body, *point) for point in points], name="L", force=(0, 0, -100), **keys)
    return study


def note(name, study):
    study.document.recompute()
    reader = DocumentReader(study)
    while not reader.advance():
        pass
    assert not reader.problem, reader.problem
    snapshot = reader.snapshot
    result[name] = {
        "faces": sorted(center(each) for faces in snapshot.faces.values() for each in faces),
        "flags": snapshot.flags,
        "warnings": snapshot.warnings,
        "at": [entry.get("at") for entry in snapshot.message(False)["loads"]],
    }


def edit(obj, **values):
    obj.Document.openTransaction("Edit")
    for name, value in values.items():
        setattr(obj, name, value)
    obj.Document.recompute()
    obj.Document.commitTransaction()


def reopened(study, as_released=False):
    """With nothing remembered. The first workbench stored only the features' faces and the portions."""
    document = study.document
    name = study.object.Name
    data = study.read()
    anchors.resolver_of(study.part).update(data)
    if as_released:
        del data["points"]
        for anchor in (each for entry in data["loads"] for each in entry["faces"]):
            del anchor["extent"]
            kept = ("feature", "face", "others", "sketch")
            anchor["homes"] = [{key: record[key] for key in kept if key in record} for record in anchor["homes"]]
    setattr(study.object, DATA, json.dumps(data))
    path = os.path.abspath(f"{document.Name}.FCStd")
    document.saveAs(path)
    App.closeDocument(document.Name)
    document = App.openDocument(path)
    document.UndoMode = 1
    return xv.Study(document.getObject(name))


def row():
    """Holes at x = 20, 55 and 90."""
    body = plate()
    holes = {"Direction": origin(body, "X_Axis"), "Length": 70, "Occurrences": 3}
    return body, add(body, "LinearPattern", Originals=[pocket(body, [circle(20, 20, 3)], 10)], **holes)


def rows():
    body, pattern = row()
    last = loaded(body, (90, 20, 5))
    middle = loaded(body, (55, 20, 5))
    every = loaded(body, (20, 20, 5), (55, 20, 5), (90, 20, 5))
    edit(pattern, Occurrences=6)
    note("last of more", last)
    note("middle of more", middle)
    note("all of more", every)
    body.Document.undo()
    note("count undone", middle)
    edit(pattern, Length=60)
    note("shorter row", middle)
    edit(pattern, Occurrences=5)
    note("third of five, picked anew", loaded(body, (50, 20, 5)))
    edit(pattern, Occurrences=2)
    note("all of fewer", reopened(every))


def flange():
    body = plate()
    axis = sketch(body, [], at(50, 20, 0)), ["N_Axis"]
    holes = {"Axis": axis, "Angle": 360, "Occurrences": 4}
    pattern = add(body, "PolarPattern", Originals=[pocket(body, [circle(65, 20, 2)], 10)], **holes)
    bolts = [(65, 20, 5), (50, 35, 5), (35, 20, 5), (50, 5, 5)]
    one = loaded(body, bolts[1])
    supported = xv.Study.create(body)
    pinned = xv.Study.create(body)
    supported.support([face(body, *bolt) for bolt in bolts])
    for bolt in bolts:
        pinned.support(face(body, *bolt), fix="pin")
    edit(pattern, Reversed=True)
    note("circle reversed", one)
    edit(pattern, Occurrences=8)
    note("one of eight", one)
    note("eight supported", supported)
    note("four of eight pinned", pinned)
    edit(pattern, Occurrences=5)
    note("one of five", one)


def mirrored():
    body = plate()
    plane = sketch(body, [], at(50, 0, 0))
    add(body, "Mirrored", Originals=[pocket(body, [circle(20, 20, 3)], 10)], MirrorPlane=(plane, ["V_Axis"]))
    image = loaded(body, (80, 20, 5))
    both = loaded(body, (20, 20, 5), (80, 20, 5))
    edit(plane, Placement=at(45, 0, 0))
    note("mirror moved", image)
    note("both sides", both)


def redrawn():
    for name, is_reopened, x in (("redrawn", False, 90), ("reopened", True, 90), ("elsewhere", True, 10)):
        body = plate()
        profile = pocket(body, [circle(90, 20, 3), circle(30, 20, 3)], 10).Profile[0].Name
        study = loaded(body, (90, 20, 5))
        study = reopened(study) if is_reopened else study
        drawn = study.document.getObject(profile)
        drawn.delGeometry(0)
        drawn.addGeometry(circle(x, 20, 4))
        note(f"circle {name}", study)


def remnants():
    body = plate()
    pocket(body, [circle(50, 20, 3)], 10)
    end = loaded(body, (100, 20, 5))
    bore = loaded(body, (50, 20, 5))
    body.Document.openTransaction("Lengthen")
    add(body, "Pad", "Tip", Profile=sketch(body, rectangle(99, 1, 160, 39)), Length=10)
    body.Document.commitTransaction()
    note("covered", end)
    body.Document.undo()
    note("uncovered", end)
    edit(body.Document.Pad, Length=0.5)
    note("thin end", end)
    note("thin bore", bore)

    body = plate()
    end = loaded(body, (100, 20, 5))
    outline = (0, 0), (100, 0), (100, 1), (160, 1), (160, 39), (100, 39), (100, 40), (0, 40)
    body.Document.Sketch.Geometry = polygon(*outline)
    note("stepped", end)

    body = plate()
    boss = add(body, "AdditiveBox", Length=10, Width=10, Height=10, Placement=at(100, 0, 0))
    end = loaded(body, (100, 25, 5))
    edit(boss, Width=31)
    note("narrowed", end)


def remote_points():
    body = plate()
    study = loaded(body, (100, 20, 5), at=(120, 20, 5))
    edit(body, Placement=at(50, 0, 0))
    note("body moved", study)
    study.change("L", name="Lever", force=(0, 0, -200))
    container = body.Document.addObject("App::Part", "Container")
    container.addObject(body)
    edit(container, Placement=at(angle=90))
    note("parent turned", study)
    study = reopened(study)
    study.document.Container.Placement = study.part.Placement = at()
    note("moved back", study)
    study.document.Sketch.Geometry = rectangle(0, 0, 110, 40)
    note("lever changed", study)
    study.change("Lever", at=(130, 20, 5))
    note("point given again", study)


def released():
    body, _ = row()
    study = loaded(body, (90, 20, 5), at=(120, 20, 5))
    study = reopened(study, as_released=True)
    study.document.LinearPattern.Occurrences = 6
    study.part.Placement = at(z=100)
    note("released", study)


for case in (rows, flange, mirrored, redrawn, remnants, remote_points, released):
    case()
