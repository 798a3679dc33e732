"""Makes the FreeCAD sample: a wall bracket with named dimensions and a study.

xvoxel freecad install
freecad samples/freecad_bracket.py    # or freecadcmd; writes freecad_bracket.FCStd in the current folder
"""

import math
import os
import sys

import FreeCAD as App
import Part
from FreeCAD import Vector
from Sketcher import Constraint

START, END, CENTRE = 1, 2, 3  # the points of a sketch's curve
ORIGIN = (-1, 1)


def build(study=True):
    """The wall is at x = 0 and the top of the arm at z = 0."""
    document = App.newDocument("freecad_bracket")
    document.License, document.LicenseURL = "MIT", ""
    sheet = document.addObject("Spreadsheet::Sheet", "Dimensions")
    for row, (alias, value) in enumerate({"width": 40, "thickness": 10, "wall": 8}.items(), start=1):
        sheet.set(f"A{row}", alias)
        sheet.set(f"B{row}", f"={value} mm")
        sheet.setAlias(f"B{row}", alias)
    body = document.addObject("PartDesign::Body", "Body")
    body.Label = "Bracket"
    document.recompute()

    pad = add(body, "Pad", "Pad", Profile=profile(body), Midplane=True)
    pad.setExpression("Length", "Dimensions.width")
    document.recompute()
    corner = next(n for n, edge in enumerate(pad.Shape.Edges, 1) if edge.CenterOfMass.isEqual(Vector(8, 0, 0), 1e-6))
    add(body, "Fillet", "Fillet", Base=(pad, [f"Edge{corner}"]), Radius=6)
    bolts = circles(body, "Bolts", "YZ_Plane", [(11, 28), (-11, 28)])
    add(body, "Hole", "Hole", Profile=bolts, Diameter=8, DepthType="ThroughAll", Reversed=True)
    add(
        body,
        "Hole",
        "Eye",
        Profile=circles(body, "EyeCentre", "XY_Plane", [(78, 0)]),
        Diameter=10,
        DepthType="ThroughAll",
    )
    add(body, "Pocket", "Pocket", Profile=slot(body), Length=4)
    if study:
        add_study(body)
    return document


def add_study(body):
    from xvoxel_freecad.study import Study

    def faces(*centres):
        near = [any(face.CenterOfMass.distanceToPoint(Vector(at)) < 1 for at in centres) for face in body.Shape.Faces]
        return [f"Face{number}" for number, found in enumerate(near, 1) if found]

    study = Study.create(body, material="aluminium")
    study.support(faces((4, 11, 28), (4, -11, 28)), name="Bolts")
    study.support(faces((0, 0, 14.3)), fix="normal", name="Wall")
    study.load(faces((78, 0, -5)), force=(0, 0, "-0.6 kN"), name="Weight")
    study.vary("thickness", min=6, max=16)
    study.vary("Pocket.Length", min=1, max=5)
    study.vary("Slot.Constraints.radius", min=4, max=14)
    study.set_goal(minimize="mass", subject_to=["max_displacement <= 0.5 mm"])


def add(body, kind, name, **properties):
    body.Document.recompute()
    feature = body.newObject(f"PartDesign::{kind}", name)
    for key, value in properties.items():
        setattr(feature, key, value)
    body.Document.recompute()
    for other in body.Group:
        other.Visibility = other == feature
    return feature


def sketch_on(body, name, plane):
    sketch = body.newObject("Sketcher::SketchObject", name)
    support = "AttachmentSupport" if hasattr(sketch, "AttachmentSupport") else "Support"  # renamed in 1.0
    setattr(sketch, support, [(next(obj for obj in body.Origin.OriginFeatures if obj.Role == plane), "")])
    sketch.MapMode = "FlatFace"
    return sketch


def dimension(sketch, name, *constraint):
    sketch.renameConstraint(sketch.addConstraint(Constraint(*constraint)), name)


def profile(body):
    sketch = sketch_on(body, "Profile", "XZ_Plane")
    corners = [Vector(x, z, 0) for x, z in [(0, -10), (90, -10), (90, 0), (8, 0), (8, 40), (0, 40)]]
    for line in range(6):
        sketch.addGeometry(Part.LineSegment(corners[line], corners[(line + 1) % 6]))
    for line in range(6):
        sketch.addConstraint(Constraint("Coincident", line, END, (line + 1) % 6, START))
        sketch.addConstraint(Constraint("Vertical" if line % 2 else "Horizontal", line))
    sketch.addConstraint(Constraint("PointOnObject", 0, START, -2))
    sketch.addConstraint(Constraint("PointOnObject", 2, START, -1))
    dimension(sketch, "reach", "DistanceX", 0, START, 0, END, 90)
    dimension(sketch, "thickness", "DistanceY", 1, START, 1, END, 10)
    dimension(sketch, "height", "DistanceY", 3, START, 3, END, 40)
    dimension(sketch, "wall", "DistanceX", 4, END, 4, START, 8)
    for name in ("thickness", "wall"):
        sketch.setExpression(f"Constraints.{name}", f"Dimensions.{name}")
    return sketch


def circles(body, name, plane, centres):
    """A Hole takes only the centres of these."""
    sketch = sketch_on(body, name, plane)
    for x, y in centres:
        sketch.addConstraint(Constraint("Block", sketch.addGeometry(Part.Circle(Vector(x, y, 0), Vector(0, 0, 1), 4))))
    return sketch


def slot(body):
    sketch = sketch_on(body, "Slot", "XY_Plane")
    for x, start in ((34, math.pi / 2), (54, -math.pi / 2)):
        sketch.addGeometry(Part.ArcOfCircle(Part.Circle(Vector(x, 0, 0), Vector(0, 0, 1), 10), start, start + math.pi))
    sketch.addGeometry(Part.LineSegment(Vector(34, -10, 0), Vector(54, -10, 0)))
    sketch.addGeometry(Part.LineSegment(Vector(54, 10, 0), Vector(34, 10, 0)))
    for first, second in ((0, 2), (2, 1), (1, 3), (3, 0)):
        sketch.addConstraint(Constraint("Tangent", first, END, second, START))
    sketch.addConstraint(Constraint("Equal", 0, 1))
    for arc in (0, 1):
        sketch.addConstraint(Constraint("PointOnObject", arc, CENTRE, -1))
    dimension(sketch, "start", "DistanceX", *ORIGIN, 0, CENTRE, 34)
    dimension(sketch, "length", "DistanceX", 0, CENTRE, 1, CENTRE, 20)
    dimension(sketch, "radius", "Radius", 0, 10)
    return sketch


# FreeCAD imports the script that it is given, so __name__ does not tell.
if os.path.basename(sys.argv[-1]) == os.path.basename(__file__):
    sample = build()
    if App.GuiUp:
        App.Gui.ActiveDocument.ActiveView.viewIsometric()
        App.Gui.ActiveDocument.ActiveView.fitAll()
    sample.saveAs(os.path.abspath("freecad_bracket.FCStd"))
