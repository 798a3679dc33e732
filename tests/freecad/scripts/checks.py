"""Checks of the study, its dimensions, its units and the FEM import. They share one start of FreeCAD."""

import json
import math
import os
import traceback
from types import SimpleNamespace
from unittest import mock

import FreeCAD as App
import freecad_bracket
import numpy as np
import ObjectsFem
from building import circle, plate, pocket
from xvoxel_freecad import Session, fem_import, units
from xvoxel_freecad.engine import protocol
from xvoxel_freecad.errors import XVoxelError
from xvoxel_freecad.faces import anchors
from xvoxel_freecad.parameters import dimensions, limits
from xvoxel_freecad.presentation import fields, figures
from xvoxel_freecad.study import DATA, Study, studies

LBF = 4.4482216
INCH = 25.4


def refused(words, action, *values, **keys):
    try:
        action(*values, **keys)
    except XVoxelError as error:
        assert words in str(error), error
    else:
        raise AssertionError(f"{values} {keys} was not refused")


def close(found, expected):
    assert np.allclose(found, expected, rtol=1e-5, atol=0), (found, expected)


def without_engine():
    return mock.patch.dict(os.environ, XVOXEL_PYTHON="/no/such/python")


def block():
    document = App.newDocument()
    box = document.addObject("Part::Box", "Box")
    box.Length = 100
    box.Width = 20
    box.Height = 10
    document.recompute()
    return document, box


def check_undo():
    document, box = block()
    study = Study.create(box)
    study.support("Face1")
    name = study.load(["Face2"], force=(0, "1 lbf", "-2 kN"))
    close(study.read()["loads"][0]["force"], [0, LBF, -2000])
    study.change(name, pressure="2 bar")
    assert study.read()["loads"][0].keys() == {"name", "faces", "pressure"}
    assert document.UndoNames == ["Change Load 1", "Add a load", "Add a support", "New study"]
    assert "Touched" not in study.object.State
    document.undo()
    assert "force" in study.read()["loads"][0]
    for _ in range(3):
        document.undo()
    assert studies(document) == []
    document.redo()
    document.redo()
    assert [entry["name"] for entry in studies(document)[0].read()["supports"]] == ["Support 1"]


def check_refusals():
    document, box = block()
    study = Study.create(box)
    study.support("Face1", name="Wall")
    before = study.read(), document.UndoCount
    refused("not a value of force", study.load, "Face2", force=(0, 0, "2 kg"))
    refused("not a vector", study.load, "Face2", force=5)
    refused("exactly one", study.load, "Face2", force=(1, 0, 0), pressure=1)
    refused("cannot have torque", study.load, "Face2", torque=(1, 0, 0))
    refused("Pick faces", study.load, force=(1, 0, 0))
    refused("no face", study.support, "Face7")
    refused("already", study.support, "Face2", name="Wall")
    refused("not below", study.vary, "Box.Height", 5, 4)
    refused("no support or load named", study.remove, "Floor")
    assert (study.read(), document.UndoCount) == before
    for text, words in ((json.dumps({"format": 2, "loads": "new"}), "format 2"), ("{", "damaged"), ("[]", "damaged")):
        setattr(study.object, DATA, text)
        refused(words, study.set_material, "pla")
        assert getattr(study.object, DATA) == text
    document.removeObject("Box")
    refused("was deleted", lambda: study.part)


def check_a_closed_document():
    document, box = block()
    study = Study.create(box)
    with without_engine(), Session(study) as session:
        document.openTransaction("Delete")
        document.removeObject(study.object.Name)
        document.commitTransaction()
        refused("study was deleted", session.solve)
        document.undo()
        session.solve()
        App.closeDocument(document.Name)
        assert session.wait() is None and session.state != "idle"
        refused("was closed", session.solve)
        refused("was closed", session.probe, (0, 0, 0))
        refused("was closed", study.set_material, "pla")


def check_a_live_session_starts_from_the_edited_part():
    _, box = block()
    study = Study.create(box)
    box.Height = 20
    with without_engine(), Session(study, live=True):
        close(box.Shape.Volume, 40_000)


def check_two_studies_catch_up_with_an_open_dialog():
    """Neither may take the other's recomputes for edits, or they would keep each other busy for ever."""
    body = plate()
    first, *_ = [pocket(body, [circle(x, 20, 3)], 4) for x in (20, 40, 60, 80)]
    slow = mock.patch("xvoxel_freecad.document.reader._READING_SECONDS", 1e-3)  # as if each feature took long
    with slow, without_engine(), Session(Study.create(body)) as one, Session(Study.create(body)) as other:
        first.Length = 6
        first.recompute()
        for session in (one, other) * 60:
            session.poll()
        assert len(one.features) == len(other.features) == 5
        close(body.Tip.Shape.Volume, 40_000 - 9 * math.pi * 18)


def check_units():
    for scheme in range(len(App.Units.listSchemas())):
        App.Units.setSchema(scheme)
        for kind in ("length", "force", "moment", "stress", "modulus", "density", "acceleration", "mass", "angle"):
            for value in (1.2345e-7, -0.5, 7850.0):
                close(units.typed(units.shown(value, kind, 6), kind), value)
    App.Units.setSchema(3)
    assert [units.shown(0.0254, "length"), units.shown(6.894757, "stress")] == ["0.001 in", "1000 psi"]
    close([units.typed("2", "length"), units.typed("2 mm", "length")], [2 * INCH, 2])
    assert limits.row("max_displacement <= 0.254 mm") == ("max_displacement", "0.01 in")
    assert limits.expression("max_displacement", "0.01") == "max_displacement <= 0.254"
    said = figures.in_user_units("1,379 MPa at (25.4, 0, -50.8) moves 2.54 mm in 3 mm³.")
    assert said == "200007 psi at (1, 0, -2) in moves 0.1 in in 3 mm³.", said
    assert figures.in_user_units("The stress near (25.4, 0, 0) is") == "The stress near (1, 0, 0) in is"
    App.Units.setSchema(0)
    close([units.typed(text, "moment") for text in ("5", "5 N m", "5Nm", "1 lbf·in")], [5e3, 5e3, 5e3, LBF * INCH])
    close([units.typed("1,5", "length"), units.typed("1/2 in", "length")], [1.5, INCH / 2])
    for kind, value, texts in [
        ("length", -1.5 * INCH, ["-1 1/2 in", '-1-1/2"', "-1½ inches", "-38,1 MM", "-1 in - 12.7 mm"]),
        ("stress", 0.6, ["0.6 N/mm2", "0.6 N/mm²", "0.6 mpa", "6 bar", "6 barg"]),
        ("stress", 100 * LBF / INCH**2, ["100 psig", "100 lb/in2", "0.1 ksi"]),
        ("stress", 0.0980665, ["1 kgf/cm2", "1 kg/cm2"]),
        ("force", 2000 * LBF, ["2 kip", "2 kips", "2000 lb", "2000lbf"]),
        ("force", 98.0665, ["10 kgf", "9.80665 daN"]),
        ("moment", 12 * INCH * LBF, ["1 ft-lb", "12 in lbf", "1 lbf ft"]),
        ("density", 7.85e-9, ["7850 kg/m3", "7.85 g/cm3"]),
        ("acceleration", 19613.3, ["2 g", "19.6133 m/s2"]),
    ]:
        close([units.typed(text, kind) for text in texts], [value] * len(texts))
    for text in ("1,000", "1 000 N", "2 kg", "30 psia", "N", "1e999", "1.2.3", ""):
        refused("", units.typed, text, "force")
    refused("whole share", limits.expression, "mass", "+10 %")
    assert limits.row(limits.expression("mass", "90 %")) == ("mass", "90 %")
    assert limits.row("mass <= 2 * initial.volume") == (None, "mass <= 2 * initial.volume")


def check_the_figures_lead_with_the_design_stress_and_never_show_a_singular_peak():
    preliminary = {"mass": 1, "max_displacement": 0.5, "estimated_error": 0.01}
    spot = {"at": [0, 12.345, 4], "von_mises": 110, "estimated_error": 0.015, "singular": True}
    stress = {"design_stress": 110, "stress_error": 0.015, "safety_factor": 2, "max_von_mises": 777}
    singular = {**preliminary, **stress, "hot_spots": [spot], "averaging_radius": 0.54}
    before = {**singular, "design_stress": 100, "safety_factor": 2.2, "mass": 2}
    shown = [row[1:] for row in figures.figures(singular, before)]
    assert shown[:3] == [
        ("Design stress", "110 MPa", "100 MPa", "+10.0 %"),
        ("Error of the stress", "1.5 %", "1.5 %", ""),
        ("Safety factor", "2", "2.2", "-9.1 %"),
    ], shown
    assert ("Mass", "1 kg", "2 kg", "-50.0 %") in shown and "777" not in str(shown)
    assert figures.hot_spot_rows(singular) == [["110 MPa", "± 1.5 %", "singular", "(0, 12.3, 4) mm"]]
    assert "radius of 0.54 mm" in figures.averaging_note(singular)
    assert not figures.averaging_note({**singular, "hot_spots": [{**spot, "singular": False}]})
    pending = [(row.now, row.change) for row in figures.figures(preliminary, before)]
    assert pending[:4] == [("pending", "")] * 3 + [("0.5 mm", "0 %")], pending


def check_the_averaging_radius():
    document, box = block()
    study = Study.create(box)
    study.set_averaging_radius("0.1 in")
    close(study.read()["simulation"]["averaging_radius"], 2.54)
    refused("greater than zero", study.set_averaging_radius, 0)
    refused("not a value of length", study.set_averaging_radius, "2 N")
    study.set_averaging_radius(None)
    assert (study.read()["format"], study.read()["simulation"], document.UndoCount) == (1, {}, 3)


def check_an_engine_that_is_too_old_or_too_new_is_refused():
    assert protocol.is_compatible({"protocol": 1, "revision": 2})
    assert not protocol.is_compatible({"protocol": 1})
    assert not protocol.is_compatible({"protocol": 2, "revision": 1})


def check_dimensions():
    document = freecad_bracket.build(study=False)
    listed = {found.key: found.value for found in dimensions.dimensions(document.Body)}
    assert (listed["Dimensions.width"], listed["Slot.Constraints.radius"], listed["Pocket.Length"]) == (40, 10, 4)
    assert not listed.keys() & {"Pad.Length", "Profile.Constraints.wall", "Pad.Length2", "Hole.Depth"}
    assert dimensions.find(document, "Pad.Length").key == "Dimensions.width"
    assert dimensions.find(document, "thickness").key == "Dimensions.thickness"
    refused("Change its source", dimensions.write, document, "Pad.Length", 5)
    refused("no longer exists", dimensions.read, document, "Slot.Constraints.depth")
    for key, value in {"Dimensions.thickness": 12, "Slot.Constraints.radius": 8, "Pocket.Length": 3}.items():
        dimensions.write(document, key, value)
        assert dimensions.read(document, key) == value
    document.recompute()
    section = 90 * 12 + 8 * 40 + 36 * (1 - math.pi / 4)
    close(document.Body.Shape.Volume, 40 * section - math.pi * (2 * 16 * 8 + 25 * 12) - 3 * (20 * 16 + math.pi * 64))


def check_expressions():
    document, box = block()
    sheet = document.addObject("Spreadsheet::Sheet", "Sheet")
    sheet.Label = "My sizes"
    for cell, text in {"A1": "=2 in", "A2": "=A1 * 2 + gap", "A3": "3", "A4": "=7 mm", "A5": "=1 mm"}.items():
        sheet.set(cell, text)
    sheet.setAlias("A3", "ratio")
    sheet.setAlias("A5", "gap")
    kind = "App::VarSet" if "App::VarSet" in document.supportedTypes() else "App::FeaturePython"
    variables = document.addObject(kind, "VarSet")
    variables.addProperty("App::PropertyLength", "Breite")
    variables.Breite = 5
    document.recompute()
    box.setExpression("Length", "<<My sizes>>.A2")
    box.setExpression("Width", "VarSet.Breite * <<My sizes>>.ratio")
    document.recompute()
    listed = {found.key: (found.value, found.unit) for found in dimensions.dimensions(box)}
    assert listed == {
        "Sheet.A1": (50.8, "mm"),
        "Sheet.gap": (1, "mm"),
        "Sheet.ratio": (3, ""),
        "VarSet.Breite": (5, "mm"),
        "Box.Height": (10, "mm"),
    }, listed
    refused("several dimensions", dimensions.find, document, "Box.Width")
    for key, value in {"Sheet.A1": 30, "Sheet.ratio": 2.5, "VarSet.Breite": 4, "Box.Placement.Base.z": 1}.items():
        dimensions.write(document, key, value)
    document.recompute()
    close([box.Shape.Volume, box.Shape.BoundBox.ZMin], [61 * 10 * 10, 1])


def analysis_of(document, box):
    analysis = ObjectsFem.makeAnalysis(document)
    material = ObjectsFem.makeMaterialSolid(document)
    material.Material = {"YoungsModulus": "70 GPa", "PoissonRatio": "0.33", "Density": "2700 kg/m^3"}
    analysis.addObject(material)

    def add(kind, *elements, **properties):
        obj = getattr(ObjectsFem, f"makeConstraint{kind}")(document)
        analysis.addObject(obj)
        obj.References = [(box, element) for element in elements]
        for name, value in properties.items():
            is_text = isinstance(value, tuple) and isinstance(getattr(obj, name), App.Units.Quantity)
            setattr(obj, name, f"{value[0]} {value[1]}" if is_text else value[0] if isinstance(value, tuple) else value)
        document.recompute()
        return obj

    return analysis, add


def check_import():
    document, box = block()
    analysis, add = analysis_of(document, box)
    add("Fixed", "Face1")
    add("Displacement", "Face3", yFree=False, yDisplacement=(0.1, "mm"))
    add("Force", "Face2", Force=(500, "N"), Reversed=True)
    add("Pressure", "Face6", Pressure=(2, "MPa"), Reversed=True)
    add("SelfWeight")
    study, warnings = fem_import.import_analysis(analysis)
    data = study.read()
    assert (study.part, warnings, document.UndoNames) == (box, [], ["Import Analysis"])
    close(list(data["material"].values()), [70e3, 0.33, 2.7e-9])
    faces = [[anchors.resolve(box, face) for face in entry["faces"]] for entry in data["supports"] + data["loads"]]
    assert faces == [[["Face1"]], [["Face3"]], [["Face2"]], [["Face6"]], []]
    assert [(entry["fix"], entry.get("displacement")) for entry in data["supports"]] == [
        ("xyz", None),
        ("y", [0, 0.1, 0]),
    ]
    force, pressure, weight = data["loads"]
    close([*force["force"], pressure["pressure"], round(weight["acceleration"][2], -1)], [-500, 0, 0, -2, -9810])


def check_import_from_a_turned_container():
    document, box = block()
    container = document.addObject("App::Part", "Container")
    container.addObject(box)
    container.Placement.Rotation = App.Rotation(App.Vector(1, 0, 0), 90)
    analysis, add = analysis_of(document, box)
    add("Fixed", "Face1")
    assert "is rotated" in "".join(fem_import.import_analysis(analysis)[1])


def check_import_refusals():
    document, box = block()
    analysis, add = analysis_of(document, box)
    add("Fixed", "Edge1")
    add("Temperature", "Face2")
    refused("only faces carry over", fem_import.import_analysis, analysis)
    refused("ConstraintTemperature, which has no counterpart", fem_import.import_analysis, analysis)
    assert studies(document) == []


def check_import_from_an_earlier_feature():
    document = freecad_bracket.build(study=False)
    analysis, add = analysis_of(document, document.Pad)
    mesh = analysis.addObject(ObjectsFem.makeMeshGmsh(document))[0]
    setattr(mesh, "Part" if hasattr(mesh, "Part") else "Shape", document.Body)
    add("Fixed", next(f"Face{n}" for n, face in enumerate(document.Pad.Shape.Faces, 1) if face.BoundBox.XMax < 1e-6))
    study, _ = fem_import.import_analysis(analysis)
    ((name,),) = [anchors.resolve(study.part, face) for face in study.read()["supports"][0]["faces"]]
    close(document.Body.Shape.getElement(name).Area, 40 * 50 - 2 * math.pi * 16)


def check_fields():
    points = np.array([[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 1], [4, 0, 1], [0, 4, 1]], float)
    moved = np.tile([1.0, 0, 0], 6)
    shear = np.tile([0, 0, 0, 0, 5.0, 0], 6)
    result = SimpleNamespace(points=points, triangles=np.arange(6), displacement=moved, stress=shear)
    down = np.array([0, 0, -1.0])
    close(fields.first_hit(result, 0, np.array([1, 2, 0.0]), down), [1, 2, 1])
    close(fields.first_hit(result, 2, np.array([3, 2, 0.0]), down), [1, 2, 1])
    assert fields.first_hit(result, 0, np.array([3, 2, 0.0]), down) is None
    close([fields.field(result, name).high for name in ("principal.max", "principal.min", "stress.yz")], [5, -5, 5])


result = {}
for name, check in list(globals().items()):
    if name.startswith("check_"):
        try:
            result[name[len("check_") :]] = check()
        except Exception:
            result[name[len("check_") :]] = traceback.format_exc()
