"""Triangles within given sides on a plane, in time that grows with their number.

The kernel's time for a face grows with the square of its holes. So it is given the outline and each hole as faces of
their own, which divides the edges as usual, and the face itself is filled here.
"""

import numpy as np
from manifold3d import triangulate
from OCP.BRepTools import BRepTools
from scipy.spatial import Delaunay, QhullError

from ...arrays import Bools, Floats, Ints
from ..surfaces import unit
from ..topology import Shape, component_labels, face_with, wires_of
from .patches import FacePatch
from .welding import open_sides, sides_of

# A triangle that is narrower than this share of the region's size is a needle, whose sense is round-off.
_THINNEST = 1e-9


def outline_and_holes(face: Shape) -> list[Shape]:
    """The face without its holes, and then a face in each hole."""
    outer = BRepTools.OuterWire_s(face)
    holes = [wire.Reversed() for wire in wires_of(face) if not wire.IsSame(outer)]
    return [face_with(face, [wire]) for wire in (outer, *holes)]


def perforated_patch(pieces: list[FacePatch], normal: Floats) -> FacePatch | None:
    """From the outward patches of `outline_and_holes`. None if their chords cross."""
    starts = np.cumsum([0, *(len(each.nodes) for each in pieces)])
    outline, *holes = (each.triangles + start for each, start in zip(pieces, starts, strict=False))
    sides = open_sides(sides_of(np.concatenate([outline, *(each[:, ::-1] for each in holes)])))
    nodes = np.concatenate([each.nodes for each in pieces])
    triangles = filled(nodes, sides, normal)
    return None if triangles is None else FacePatch(nodes, np.concatenate([each.uv for each in pieces]), triangles)


def filled(points: Floats, sides: Ints, normal: Floats) -> Ints | None:
    """Triangles to the left of the sides (S, 2), seen against the normal. None if the sides bound no such region.

    They are Delaunay's wherever that keeps the sides. What is left beside the other sides is filled by clipping ears.
    """
    used, numbers = np.unique(sides, return_inverse=True)
    rim = numbers.reshape(-1, 2)
    across = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    nodes = (points[used] - points[used].mean(axis=0)) @ np.array([across, np.cross(normal, across)]).T
    try:
        triangles = _delaunay_within(nodes, rim)
    except QhullError:
        return None
    if loops := _loops(_unfilled(rim, triangles)):
        ears = np.concatenate(loops)[triangulate([nodes[loop] for loop in loops], allow_convex=False)]
        # Where loops touch, a triangle may have one node twice.
        triangles = np.concatenate([triangles, ears[(ears != ears[:, [1, 2, 0]]).all(axis=1)]])
    # Triangles that all face one way and end on the rim can neither overlap nor leave a gap.
    return used[triangles] if _are_sound(nodes, triangles).all() and not len(_unfilled(rim, triangles)) else None


def _unfilled(rim: Ints, triangles: Ints) -> Ints:
    return open_sides(np.concatenate([rim, sides_of(triangles[:, ::-1])]))


def _cross(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def _are_sound(nodes: Floats, triangles: Ints) -> Bools:
    sides = nodes[triangles[:, [1, 2, 0]]] - nodes[triangles]
    longest = np.linalg.norm(sides, axis=2).max(axis=1)
    return np.asarray(_cross(sides[:, 0], sides[:, 1]) > _THINNEST * np.abs(nodes).max() * longest)


def _delaunay_within(nodes: Floats, rim: Ints) -> Ints:
    """Those of Delaunay's triangles that can be reached from the left of a side without crossing any."""
    delaunay = Delaunay(nodes)
    triangles = delaunay.simplices.astype(np.int64)
    # Each side lies opposite its corner, as the neighbours do.
    starts = triangles[:, [1, 2, 0]]
    ends = triangles[:, [2, 0, 1]]
    forward = starts * len(nodes) + ends
    backward = ends * len(nodes) + starts
    wanted = rim[:, 0] * len(nodes) + rim[:, 1]
    usable = _are_sound(nodes, triangles)
    first = nodes[starts]
    second = nodes[ends]
    for start, end in nodes[rim[~np.isin(wanted, [forward, backward])]]:
        straddles = _cross(end - start, first - start) * _cross(end - start, second - start) < 0
        crosses = _cross(second - first, start - first) * _cross(second - first, end - first) < 0
        usable &= ~(straddles & crosses).any(axis=1)
    on_rim = np.isin(forward, wanted)
    others = delaunay.neighbors
    rows, corners = np.nonzero(~on_rim & ~np.isin(backward, wanted) & (others >= 0) & usable[:, None] & usable[others])
    regions = component_labels(len(triangles), rows, others[rows, corners])
    return np.asarray(triangles[np.isin(regions, regions[on_rim.any(axis=1) & usable])])


def _loops(sides: Ints) -> list[list[int]]:
    """The nodes of the closed chains that the sides form."""
    following: dict[int, list[int]] = {}
    for start, end in sides.tolist():
        following.setdefault(start, []).append(end)
    loops = []
    for start, ends in following.items():
        while ends:
            loop = [start, ends.pop()]
            while loop[-1] != start and following.get(loop[-1]):
                loop.append(following[loop[-1]].pop())
            if loop[-1] == start:
                loops.append(loop[:-1])
    return loops
