"""Making one face of those that lie side by side on one surface, as a CAD system would have it.

The kernel's own merging gives up on the whole solid at the first bore whose pieces differ in seam or in sense. That
leaves a thin strip along every wall that an offset has lengthened. Here each face is built anew, on its own.
"""

from collections.abc import Sequence

from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.ShapeBuild import ShapeBuild_ReShape
from OCP.ShapeFix import ShapeFix_Face
from OCP.ShapeUpgrade import ShapeUpgrade_UnifySameDomain
from OCP.TopExp import TopExp
from OCP.TopoDS import TopoDS, TopoDS_Wire

from ..recognition.face_graph import FaceGraph
from ..solid import Solid
from ..surfaces import CYLINDER, LOOSE_TOLERANCE, PLANE
from ..topology import Shape, area_of, copied, edge_sides, faces_of, is_same_size
from ..validity import is_valid

Group = tuple[int, ...]  # faces, by number

_MOST_TRIALS = 24  # each costs a check of the whole solid


def with_merged_faces(solid: Solid) -> Shape:
    """With as many of its split planes and cylinders made whole as leave it valid.

    All groups are tried at once, and a set that fails is halved.
    """
    best = solid.shape
    done = list[Group]()
    kinds = solid.surfaces.kind
    pending = [[group for group in FaceGraph(solid).groups if len(group) > 1 and kinds[group[0]] in (PLANE, CYLINDER)]]
    for _ in range(_MOST_TRIALS):
        if not pending or not (groups := pending.pop()):
            break
        if (shape := _joined(solid.shape, done + groups)) is not None:
            best = shape
            done = done + groups
        elif half := len(groups) // 2:
            pending += [groups[:half], groups[half:]]
    return _with_whole_edges(best) if done else best


def _joined(original: Shape, groups: Sequence[Group]) -> Shape | None:
    shape = copied(original)
    editor = ShapeBuild_ReShape()
    faces = faces_of(shape)
    try:
        for group in groups:
            # A new seam may have split this group's edges already.
            pieces = sorted((TopoDS.Face(editor.Apply(faces[face])) for face in group), key=area_of, reverse=True)
            whole = _face_over(pieces)
            fixer = ShapeFix_Face(whole)
            editor.Replace(pieces[0], whole)
            for piece in pieces[1:]:
                editor.Remove(piece)
            fixer.SetContext(editor)
            fixer.SetMaxTolerance(10 * LOOSE_TOLERANCE)
            fixer.Perform()
        shape = editor.Apply(shape)
    except Exception:  # the kernel's exceptions share no base class
        return None
    return shape if len(faces_of(shape)) < len(faces) and _is_alike(original, shape) else None


def _face_over(pieces: list[Shape]) -> Shape:
    """On the first one's surface, within their outer edges. It has no seam yet."""
    rim = [
        edge
        for edge, sides in edge_sides(pieces)
        if len(sides) == 1 and not BRep_Tool.IsClosed_s(edge, pieces[sides[0]])
    ]
    face = TopoDS.Face(pieces[0].EmptyCopied())
    builder = BRep_Builder()
    while rim:
        wire = TopoDS_Wire()
        step = 0
        builder.MakeWire(wire)
        while step >= 0:
            edge = rim.pop(step)
            builder.Add(wire, edge)
            end = TopExp.LastVertex_s(edge, True)
            step = next((n for n, each in enumerate(rim) if TopExp.FirstVertex_s(each, True).IsSame(end)), -1)
        builder.Add(face, wire)
    return face


def _with_whole_edges(shape: Shape) -> Shape:
    """The strips' short edges are joined to those that they continue."""
    try:
        merger = ShapeUpgrade_UnifySameDomain(copied(shape), True, False, False)
        merger.Build()
    except Exception:  # the kernel's exceptions share no base class
        return shape
    return merger.Shape() if _is_alike(shape, merger.Shape()) else shape


def _is_alike(old: Shape, new: Shape) -> bool:
    return is_valid(new) and is_same_size(old, new)
