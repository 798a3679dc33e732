"""Picks faces, edits the part, and tells where the anchors lead: the centres of their faces."""

import json
import os

import FreeCAD as App
from building import add, at, center, circle, dress, named, new_body, origin, plate, pocket, polygon, rectangle, sketch
from FreeCAD import Vector
from xvoxel_freecad.faces import anchors

result = {}


def pick(part, *point):
    return json.loads(json.dumps(anchors.anchor(part, named(part.Shape, "Face", *point))))


def note(name, part, *picked):
    part.Document.recompute()
    result[name] = [sorted(center(part.Shape.getElement(n)) for n in anchors.resolve(part, each)) for each in picked]


def reopened(part):
    """With nothing remembered of the document."""
    path = os.path.abspath(f"{part.Document.Name}.FCStd")
    name = part.Name
    part.Document.saveAs(path)
    App.closeDocument(part.Document.Name)
    return App.openDocument(path).getObject(name)


def through_and_filleted():
    body = plate()
    slot = pocket(body, rectangle(30, 10, 50, 30), 4)
    bore = pocket(body, [circle(80, 20, 5)], 10, "Bore")
    picked = pick(body, 0, 20, 5), pick(body, 80, 20, 5), pick(body, 30, 20, 8), pick(body, 40, 20, 6)
    before = anchors.resolve(body, picked[1])
    slot.Type = "ThroughAll"
    note("through", body, *picked)
    result["renumbered"] = anchors.resolve(body, picked[1]) != before
    slot.Type = "Length"
    slot.Length = 10
    note("flush with the bottom", body, picked[3])
    slot.Length = 6
    body.removeObject(bore)
    body.insertObject(bore, body.Document.Pad, True)
    body.Tip = slot
    note("reordered", body, *picked)
    fillet = dress(body, "Fillet", "Edge", 0, 0, 5, Radius=4)
    note("filleted", body, *picked)
    blend = pick(body, 1.5, 1.5, 5)
    body = reopened(body)
    body.Document.Fillet.Radius = 6
    body.Document.Pocket.Length = 2
    note("reopened", body, *picked, blend)
    bore = body.Document.Bore
    fillet = body.Document.Fillet
    for feature in (fillet, bore):
        body.removeObject(feature)
        body.Document.removeObject(feature.Name)
    note("deleted", body, picked[1], blend)


def holes_of_one_sketch():
    body = plate()
    profile = pocket(body, [circle(20, 20, 3), circle(40, 20, 3), circle(60, 20, 3)], 10).Profile[0]
    middle = pick(body, 40, 20, 5)

    def place(*centres):
        drawn = body.Document.getObject(name)
        drawn.solve()
        move = drawn.moveGeometry if hasattr(drawn, "moveGeometry") else drawn.movePoint  # renamed in 1.1
        for index, x in enumerate(centres):
            move(index, 3, Vector(x, 20, 0))

    name = profile.Name
    place(40, 60, 80)
    note("moved by the pitch", body, middle)
    place(40, 10, 80)
    note("leapt", body, middle)
    profile.delGeometry(1)
    profile.addGeometry(circle(12, 20, 3))
    note("redrawn elsewhere", body, middle)
    body = plate()
    name = pocket(body, [circle(20, 20, 3), circle(40, 20, 3)], 10).Profile[0].Name
    second = pick(body, 40, 20, 5)
    body = reopened(body)
    place(40, 80)
    note("ambiguous", body, second)


def portions():
    body = plate()
    top = pick(body, 50, 20, 10)
    groove = pocket(body, rectangle(40, -5, 50, 45), 3)
    right = pick(body, 75, 20, 10)
    note("split", body, top, right)
    groove.Profile[0].Placement = at(40, 0, 10)
    note("groove moved", body, right)
    groove.Profile[0].Placement = at(55, 0, 10)
    note("portion removed", body, right)


def pattern():
    body = plate()
    row = {"Direction": origin(body, "X_Axis"), "Length": 60, "Occurrences": 4}
    row = add(body, "LinearPattern", Originals=[pocket(body, [circle(10, 20, 3)], 10)], **row)
    second = pick(body, 30, 20, 5)
    last = pick(body, 70, 20, 5)
    row.Occurrences = 3
    row.Length = 80
    body.Placement = at(z=100)
    note("pattern", body, second, last)


def shaft():
    def steps(first, second, length):
        return polygon((0, 0), (first, 0), (first, length), (second, length), (second, 40), (0, 40))

    body = new_body()
    profile = sketch(body, steps(6, 9, 25))
    add(body, "Revolution", Profile=profile, ReferenceAxis=(profile, ["V_Axis"]), Angle=360)
    picked = pick(body, 0, 12.5, 0), pick(body, 0, 32.5, 0)
    profile.Geometry = steps(9, 6, 10)
    note("radii traded", body, *picked)


for case in (shaft, through_and_filleted, holes_of_one_sketch, portions, pattern):
    case()
