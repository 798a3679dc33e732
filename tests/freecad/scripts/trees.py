"""Maps a tree with each kind of feature, and replays the tools with FreeCAD's own Booleans."""

import FreeCAD as App
import Part
from building import add, at, circle, dress, named, new_body, origin, plate, pocket, rectangle, sketch
from xvoxel_freecad import XVoxelError
from xvoxel_freecad.tree import patterns
from xvoxel_freecad.tree.mapping import mapping_of


def report(part):
    mapping = mapping_of(part)
    replay = None
    for tool in mapping.tools:
        operation = {"add": "fuse", "cut": "cut", "intersect": "common"}[tool.nature]
        replay = tool.shape if replay is None else getattr(replay, operation)(tool.shape.Solids)
    own = part.Shape.copy()
    own.Placement = part.getGlobalPlacement()
    return {
        "tools": {tool.name: tool.nature for tool in mapping.tools},
        "volume": replay.Volume / own.Volume,
        "offset": replay.Solids[0].CenterOfMass.distanceToPoint(own.Solids[0].CenterOfMass),
    }


def sketched():
    body = plate()
    pocket(body, rectangle(5, 5, 15, 15), 4)
    add(body, "Pocket", "Through", Profile=sketch(body, [circle(25, 10, 3)], at(z=10)), Type="ThroughAll")
    bore = {"Diameter": 4, "HoleCutType": "Counterbore", "HoleCutDiameter": 8, "HoleCutDepth": 2}
    add(body, "Hole", Profile=sketch(body, [circle(40, 10, 1)], at(z=10)), **bore)
    for kind, x, heights in (("Revolution", 60, (10, 15)), ("Groove", 80, (7, 10))):
        profile = sketch(body, rectangle(2, heights[0], 5, heights[1]), at(x, 10, 0, (1, 0, 0), 90))
        add(body, kind, Profile=profile, ReferenceAxis=(profile, ["V_Axis"]), Angle=360)
    ends = [sketch(body, [circle(20, 30, radius)], at(z=z)) for radius, z in ((5, 10), (3, 20))]
    add(body, "AdditiveLoft", Profile=ends[0], Sections=ends[1:])
    spine = sketch(body, [Part.LineSegment(App.Vector(0, 10), App.Vector(0, 4))], at(50, 30, 0, (1, 0, 0), 90))
    add(body, "SubtractivePipe", Profile=sketch(body, [circle(50, 30, 3)], at(z=10)), Spine=(spine, ["Edge1"]))
    add(body, "AdditiveBox", Placement=at(70, 25, 8, angle=10))
    add(body, "SubtractiveSphere", Radius=4, Placement=at(92, 30, 10))
    container = body.Document.addObject("App::Part", "Container")
    container.addObject(body)
    container.Placement = at(5, 6, 7, (1, 2, 3), 40)
    body.Placement = at(-20, 0, 3, (0, 1, 0), 25)
    body.Document.recompute()
    return body


def patterned():
    body = new_body()
    pad = add(body, "Pad", Profile=sketch(body, rectangle(-50, -50, 50, 50)), Length=10)
    hole = pocket(body, [circle(10, 5, 2)], 5)
    x_axis = origin(body, "X_Axis")
    add(body, "LinearPattern", Originals=[hole], Direction=x_axis, Length=30, Occurrences=3)
    turn = {"Axis": (pad.Profile[0], ["N_Axis"]), "Angle": 120, "Occurrences": 3, "Reversed": True}
    add(body, "PolarPattern", Originals=[hole], **turn)
    add(body, "Mirrored", Originals=[hole], MirrorPlane=(pad.Profile[0], ["V_Axis"]))
    boss = add(body, "Pad", "Boss", Profile=sketch(body, rectangle(30, 30, 36, 40), at(z=10)), Length=3)
    steps = [body.Document.addObject("PartDesign::Mirrored", "Step") for _ in range(2)]
    steps[0].MirrorPlane = origin(body, "XZ_Plane")
    steps[1].MirrorPlane = origin(body, "YZ_Plane")
    body.Group += steps
    add(body, "MultiTransform", Originals=[boss], Transformations=steps)
    return body


def misread():
    """As if a later FreeCAD spaced a pattern in a way that is not known here."""
    body = plate()
    motions = patterns.motions
    row = {"Direction": origin(body, "X_Axis"), "Length": 60, "Occurrences": 4}
    add(body, "LinearPattern", Originals=[pocket(body, [circle(20, 20, 2)], 5)], **row)
    patterns.motions = lambda pattern: [at(x).toMatrix() for x in (0, 10, 50, 60)]  # the same volume and centre
    mapping_of(body)
    patterns.motions = motions
    return body


def dressed():
    body = plate()
    dress(body, "Thickness", "Face", 50, 20, 10, Value=3, Reversed=True)
    dress(body, "Fillet", "Edge", 50, 3, 3, Radius=2)
    dress(body, "Chamfer", "Edge", 0, 0, 5, Size=1)
    floor = (body.Tip, [named(body.Tip.Shape, "Face", 50, 20, 0)])
    dress(body, "Draft", "Face", 100, 20, 5, Angle=5, NeutralPlane=floor, Reversed=True)
    return body


def booleans():
    document = App.newDocument()

    def make(kind, name, **properties):
        obj = document.addObject(f"Part::{kind}", name)
        for key, value in properties.items():
            setattr(obj, key, value)
        return obj

    inner = make("Cylinder", "Inner", Radius=1, Height=20)
    tube = make("Cut", "Tube", Base=make("Cylinder", "Outer", Radius=3, Height=20), Tool=inner, Placement=at(5, 5, 0))
    fused = make("MultiFuse", "Fused", Shapes=[make("Box", "Box", Length=40), tube], Placement=at(1, 2, 3, angle=30))
    cut = make("Cut", "Cut", Base=fused, Tool=make("Sphere", "Ball", Placement=at(20, 15, 13)))
    common = make("Common", "Common", Base=cut, Tool=make("Sphere", "Hull", Radius=35), Placement=at(z=9))
    document.recompute()
    return common


def edits():
    body = plate()
    first = pocket(body, [circle(20, 20, 4)], 4)
    second = pocket(body, [circle(60, 20, 4)], 4, "Second")
    fillet = dress(body, "Fillet", "Edge", 100, 0, 5, Radius=3)
    seen = {}

    def changed():
        body.Document.recompute()
        before = seen.get("tools", [])
        seen["tools"] = mapping_of(body).tools
        return [tool.name for tool in seen["tools"] if tool not in before]

    found = {"first": changed()}
    first.Length = 6
    found["deeper"] = changed()
    body.Document.Pad.touch()
    found["touched"] = changed()
    # FreeCAD 1.0's Suppressed keeps AddSubShape, and passes the base shape on.
    if not hasattr(fillet, "Suppressed"):
        fillet.addProperty("App::PropertyBool", "Suppressed")
    fillet.Suppressed = True
    found["suppressed"] = [tool.name for tool in mapping_of(body).tools]
    fillet.Suppressed = False
    second.Length = 0
    try:
        changed()
    except XVoxelError as error:
        found["failed"] = str(error)
    return found


result = {build.__name__: report(build()) for build in (sketched, patterned, misread, dressed, booleans)}
result["edits"] = edits()
