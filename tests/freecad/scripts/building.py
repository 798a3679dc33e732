"""Small parts for the tests that run in FreeCAD."""

import FreeCAD as App
import Part
from FreeCAD import Placement, Rotation, Vector


def new_body(document=None):
    document = document or App.newDocument()
    document.UndoMode = 1
    return document.addObject("PartDesign::Body", "Body")


def add(body, kind, name=None, **properties):
    feature = body.newObject(f"PartDesign::{kind}", name or kind)
    for key, value in properties.items():
        setattr(feature, key, value)
    body.Tip = feature
    body.Document.recompute()
    assert feature.isValid(), f"{feature.Name}: {feature.getStatusString()}"
    return feature


def at(x=0, y=0, z=0, axis=(0, 0, 1), angle=0):
    return Placement(Vector(x, y, z), Rotation(Vector(*axis), angle))


def sketch(body, curves, placement=None):
    new = body.newObject("Sketcher::SketchObject", "Sketch")
    new.addGeometry(curves)
    new.Placement = placement or at()
    body.Document.recompute()
    return new


def polygon(*corners):
    points = [Vector(x, y, 0) for x, y in corners]
    return [Part.LineSegment(start, end) for start, end in zip(points, points[1:] + points[:1])]


def rectangle(left, low, right, high):
    return polygon((left, low), (right, low), (right, high), (left, high))


def circle(x, y, radius):
    return Part.Circle(Vector(x, y, 0), Vector(0, 0, 1), radius)


def plate():
    """100 x 40 x 10 mm, from the origin."""
    body = new_body()
    add(body, "Pad", Profile=sketch(body, rectangle(0, 0, 100, 40)), Length=10)
    return body


def pocket(body, curves, depth, name="Pocket"):
    return add(body, "Pocket", name, Profile=sketch(body, curves, at(z=10)), Length=depth)


def origin(body, role):
    return next(obj for obj in body.Origin.OriginFeatures if obj.Role == role), [""]


def named(shape, kind, *point):
    """The name of the face or the edge whose centre is nearest to a point."""
    gaps = [each.CenterOfMass.distanceToPoint(Vector(*point)) for each in getattr(shape, f"{kind}s")]
    return f"{kind}{gaps.index(min(gaps)) + 1}"


def dress(body, kind, element, *point, **properties):
    return add(body, kind, Base=(body.Tip, [named(body.Tip.Shape, element, *point)]), **properties)


def center(face):
    return [round(value, 3) + 0.0 for value in face.CenterOfMass]
