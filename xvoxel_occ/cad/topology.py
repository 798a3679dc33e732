"""Walking and measuring the kernel's shapes."""

import io
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from OCP.BinTools import BinTools, BinTools_FormatVersion
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_Copy, BRepBuilderAPI_MakeVertex
from OCP.BRepExtrema import BRepExtrema_DistShapeShape
from OCP.BRepGProp import BRepGProp
from OCP.gp import gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_SHAPE, TopAbs_SHELL, TopAbs_SOLID, TopAbs_VERTEX, TopAbs_WIRE
from OCP.TopExp import TopExp, TopExp_Explorer
from OCP.TopoDS import TopoDS, TopoDS_Compound
from OCP.TopTools import TopTools_IndexedMapOfShape
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints
from ..voxels.facets.patch import Patch

Shape = Any  # a TopoDS_Shape, whose bindings carry no types. Where it is one face, it may be a mesh's Patch

KERNEL_TOLERANCE = 1e-7  # mm: the CAD kernel takes points that are closer for one
_SAME_SIZE = 1e-4  # relative: the kernel's integrals over differently divided faces agree about this well
_VOLUME_ACCURACY = 1e-5  # relative: of a careful volume, a hundredth of the tolerance to which exports are checked
# The kernel's time for a face grows with the square of its wires. With more than this many, that begins to show.
_MANY_WIRES = 64
# A table of up to this many pairs of boxes is quicker to fill than to divide.
_SMALL_TABLE = 4096


def _distinct(shape: Shape, kind: Any) -> list[Shape]:
    found = TopTools_IndexedMapOfShape()
    TopExp.MapShapes_s(shape, kind, found)
    # Iterating the binding ends in a C++ exception, which costs more than all the look-ups.
    return [found.FindKey(index + 1) for index in range(found.Extent())]


def occurrences(shape: Shape, kind: Any, outside: Any = TopAbs_SHAPE) -> list[Shape]:
    """Each use of a sub-shape of this kind, with its orientation, unless it lies in one of the kind `outside`."""
    found = []
    explorer = TopExp_Explorer(shape, kind, outside)
    while explorer.More():
        found.append(explorer.Current())
        explorer.Next()
    return found


def solids_of(shape: Shape) -> list[Shape]:
    return [TopoDS.Solid(solid) for solid in _distinct(shape, TopAbs_SOLID)]


def shells_of(shape: Shape) -> list[Shape]:
    return [TopoDS.Shell(shell) for shell in _distinct(shape, TopAbs_SHELL)]


def faces_of(shape: Shape) -> list[Shape]:
    return [TopoDS.Face(face) for face in _distinct(shape, TopAbs_FACE)]


def faces_not_in(shape: Shape, other: Shape) -> list[Shape]:
    """The faces of a shape that another does not share with it."""
    theirs = TopTools_IndexedMapOfShape()
    TopExp.MapShapes_s(other, TopAbs_FACE, theirs)
    return [face for face in faces_of(shape) if not theirs.Contains(face)]


def vertices_of(shape: Shape) -> list[Shape]:
    return _distinct(shape, TopAbs_VERTEX)


def wires_of(shape: Shape) -> list[Shape]:
    return [TopoDS.Wire(wire) for wire in _distinct(shape, TopAbs_WIRE)]


def edges_of(shape: Shape) -> list[Shape]:
    return [TopoDS.Edge(edge) for edge in _distinct(shape, TopAbs_EDGE)]


def edge_sides(faces: list[Shape]) -> list[tuple[Shape, tuple[int, ...]]]:
    """Each edge of these faces, with the faces that meet there. A seam has one."""
    index = TopTools_IndexedMapOfShape()
    found: dict[int, tuple[Shape, list[int]]] = {}
    for number, face in enumerate(faces):
        for edge in edges_of(face):
            found.setdefault(index.Add(edge), (edge, []))[1].append(number)
    return [(edge, tuple(sides)) for edge, sides in found.values()]


def poles_of(face: Shape) -> list[Floats]:
    """The points to which a side of the face's surface shrinks."""
    edges = [edge for edge in edges_of(face) if BRep_Tool.Degenerated_s(edge)]
    return [np.array(BRep_Tool.Pnt_s(TopExp.FirstVertex_s(edge)).Coord()) for edge in edges]


def compound(shapes: Iterable[Shape]) -> Shape:
    whole = TopoDS_Compound()
    builder = BRep_Builder()
    builder.MakeCompound(whole)
    for shape in shapes:
        builder.Add(whole, shape)
    return whole


def is_perforated(face: Shape) -> bool:
    return bool(face.NbChildren() > _MANY_WIRES)


def face_with(face: Shape, wires: Iterable[Shape]) -> Shape:
    """A face on the same surface with other wires, which are oriented and placed as `wires_of` gives them."""
    new = TopoDS.Face(face.EmptyCopied())
    builder = BRep_Builder()
    for wire in wires:
        builder.Add(new, wire)
    return new


def bytes_of(shape: Shape) -> bytes:
    """All of a shape but its triangles, in the kernel's binary format."""
    record = io.BytesIO()
    BinTools.Write_s(shape, record, False, False, BinTools_FormatVersion.BinTools_FormatVersion_CURRENT)
    return record.getvalue()


def copied(shape: Shape, geometry: bool = True) -> Shape:
    """A copy without triangles, for the algorithms that write into their argument."""
    return BRepBuilderAPI_Copy(shape, geometry, False).Shape()


def volume_of(shape: Shape, careful: bool = False) -> float:
    """Negative if the shape is inside out. Unless `careful`, it can be a tenth off on splines of many spans."""
    properties = GProp_GProps()
    # The plain adaptive rule is worse on those than the fixed one. Only this one integrates span by span.
    if not careful or BRepGProp.VolumePropertiesGK_s(shape, properties, _VOLUME_ACCURACY, False, True) < 0:
        BRepGProp.VolumeProperties_s(shape, properties)
    return float(properties.Mass())


def area_of(shape: Shape) -> float:
    if isinstance(shape, Patch):
        return shape.area
    properties = GProp_GProps()
    BRepGProp.SurfaceProperties_s(shape, properties)
    return float(properties.Mass())


def passes_on_volumes(test: Callable[..., bool], *shapes: Shape) -> bool:
    """Whether the shapes' volumes pass a test. They are taken with care only if the quick ones fail."""
    return any(test(*(volume_of(shape, careful) for shape in shapes)) for careful in (False, True))


def is_same_volume(first: Shape, second: Shape, tolerance: float) -> bool:
    return passes_on_volumes(lambda one, other: abs(one - other) <= tolerance * abs(one), first, second)


def is_same_size(old: Shape, new: Shape) -> bool:
    """Whether a shape whose faces were merged or exchanged has kept its area and its volume."""
    return abs(area_of(new) / area_of(old) - 1) < _SAME_SIZE and is_same_volume(old, new, _SAME_SIZE)


def tight_box(shape: Shape, of_triangles: bool = False) -> Floats:
    box = Bnd_Box()
    BRepBndLib.AddOptimal_s(shape, box, of_triangles, False)
    return _corners(box)


def quick_box(shape: Shape) -> Floats:
    """A box (2, 3) that may be too large around splines."""
    box = Bnd_Box()
    BRepBndLib.Add_s(shape, box, False)
    return _corners(box)


def _corners(box: Any) -> Floats:
    if box.IsVoid():
        return np.zeros((2, 3))
    box.SetGap(0.0)
    return np.array(box.Get()).reshape(2, 3)


def diagonal(boxes: Floats) -> Any:
    """The length of the diagonal of a box (2, 3), or of each of several."""
    return np.linalg.norm(boxes[..., 1, :] - boxes[..., 0, :], axis=-1)


def enclosing(boxes: Floats) -> Floats:
    """The one box round the boxes (N, 2, 3)."""
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def overlapping(first: Floats, second: Floats, margin: float) -> Bools:
    """Which of the boxes (A, 2, 3) come within `margin` of which of the boxes (B, 2, 3): (A, B)."""
    apart = (first[:, None, 0] > second[None, :, 1] + margin) | (second[None, :, 0] > first[:, None, 1] + margin)
    return np.asarray(~apart.any(axis=2))


def overlapping_pairs(first: Floats, second: Floats, margin: float) -> tuple[Ints, Ints]:
    """The rows and columns where `overlapping` is true, in their order. Boxes that are far apart are never compared."""
    found = []
    pending = [(np.arange(len(first)), np.arange(len(second)))]
    while pending:
        rows, columns = pending.pop()
        if len(rows) * len(columns) <= _SMALL_TABLE or len(rows) == 1:
            row, column = np.nonzero(overlapping(first[rows], second[columns], margin))
            found.append(rows[row] * len(second) + columns[column])
            continue
        lows = first[rows, 0]
        for half in np.array_split(rows[np.argsort(lows[:, np.ptp(lows, axis=0).argmax()])], 2):
            pending.append((half, columns[overlapping(enclosing(first[half])[None], second[columns], margin)[0]]))
    return np.divmod(np.sort(np.concatenate(found)), max(len(second), 1))


def component_labels(count: int, first: Ints, second: Ints) -> Ints:
    """For each of `count` things, the number of the set that these pairs join it to."""
    links = coo_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def components(count: int, first: Ints, second: Ints) -> list[tuple[int, ...]]:
    """The members of each of those sets."""
    found: dict[int, list[int]] = {}
    for member, label in enumerate(component_labels(count, first, second).tolist()):
        found.setdefault(label, []).append(member)
    return [tuple(found[label]) for label in range(len(found))]


def nearest_point(shape: Shape, point: Floats) -> Floats:
    """The point of a face, an edge or a compound of them that is nearest to `point`."""
    if isinstance(shape, Patch):
        return np.asarray(shape.feet(np.array([point], float))[0][0])
    search = BRepExtrema_DistShapeShape(shape, BRepBuilderAPI_MakeVertex(gp_Pnt(*point)).Vertex())
    return np.array(search.PointOnShape1(1).Coord()) if search.IsDone() else np.full(3, np.inf)


def nearest_among(shapes: Iterable[Shape], point: Floats) -> Floats:
    return min((nearest_point(each, point) for each in shapes), key=lambda each: float(np.linalg.norm(each - point)))


def distance_to(shape: Shape, point: Floats) -> float:
    return float(np.linalg.norm(nearest_point(shape, point) - point))


def gap_between(first: Shape, second: Shape) -> float:
    return float(BRepExtrema_DistShapeShape(first, second).Value())
