"""Showing from its surroundings alone that a feature's tools give the file's shape back.

Each test is sufficient but not necessary. What it cannot show is left to a Boolean operation on the whole part.
"""

from collections.abc import Iterable

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.TopoDS import TopoDS

from ...arrays import Bools, Floats, Ints
from ..poses import areas_and_centres
from ..solid import Solid
from ..surfaces import LOOSE_TOLERANCE, Surfaces, coincidence, dot
from ..topology import KERNEL_TOLERANCE, Shape, faces_of, vertices_of
from .face_graph import ANGLE_TOLERANCE, FaceGraph
from .face_moves import FaceMove
from .features import RecognisedFeature
from .obstacles import MESH_ANGLE, Obstacles
from .remainder import Remainder
from .sectors import Sector

_SAME_AREA = 1e-4  # relative: the kernel's integrals over differently divided faces agree about this well
_CHORD_DIP = 1 - np.cos(MESH_ANGLE)  # of a radius: no chord of a circle, even of twice the usual angle, dips farther
# Comparing more triangles and points than this with each other would take longer than the Boolean operation.
_LARGEST_TABLE = 4 * 10**6


def are_restored(part: FaceGraph, base: Solid, features: Iterable[RecognisedFeature]) -> bool:
    """Whether the tools of these features, which were taken out of the base, put each of them back."""
    return all(isinstance(base, Remainder) and _is_restored(part, each) for each in features)


def _is_restored(part: FaceGraph, feature: RecognisedFeature) -> bool:
    """Whether the tool is exactly the space between the feature's faces and the planes around, and that is empty."""
    assert feature.tool is not None
    own = np.array(feature.faces)
    around = np.array(sorted(part.around(feature.faces)), np.int64)
    if not len(around) or not part.solid.planar[around].all():
        return False
    tool = feature.tool.build(feature.values, (0.0, 0.0))
    sides = Surfaces.of(faces_of(tool))
    on_own = _agreements(sides, part.surfaces, own, LOOSE_TOLERANCE) == (1 if feature.tool.nature == "add" else -1)
    # An end that stops just short of its plane would leave a skin.
    is_end = _agreements(sides, part.surfaces, around, KERNEL_TOLERANCE).any(axis=1)
    is_wall = on_own.any(axis=1)
    if not (is_wall != is_end).all() or not on_own.any(axis=0).all():
        return False
    area, centre = _area_and_centre([part.surfaces.faces[face] for face in own])
    new_area, new_centre = _area_and_centre([sides.faces[face] for face in np.flatnonzero(is_wall)])
    if abs(new_area - area) > _SAME_AREA * area or np.linalg.norm(new_centre - centre) > part.slack:
        return False
    obstacles = part.obstacles
    rows = obstacles.on(own)
    hull = np.vstack([obstacles.corners[rows].reshape(-1, 3), _vertices(tool)])
    margin = obstacles.bulges[rows].max(initial=0.0) + part.slack
    near = obstacles.near(_box(hull, margin), np.append(own, around))
    return _are_all_beside(obstacles, near, hull, margin, part.surfaces.axis[around[0]])


def is_idle(move: FaceMove, base: Solid, obstacles: Obstacles) -> bool:
    """Whether a move leaves the base as it is at its start. Its stock is within its trim, which must hold no material.

    `obstacles` are those of the base. The move must follow no other.
    """
    own = np.array(move.faces_in(base))
    is_neighbour = np.isin(obstacles.faces, [other for face in own for other in base.neighbours[face]])
    if move.sector is None:
        return len(own) == 1 and not move.patches and _is_plane_free(move, obstacles, own, is_neighbour)
    return _is_ring_free(move, move.sector, obstacles, own, is_neighbour) and _is_stock_trimmed(move, base)


def _is_plane_free(move: FaceMove, obstacles: Obstacles, own: Ints, is_neighbour: Bools) -> bool:
    """Material in front of a plane face has an underside there, which faces the plane."""
    normal = move.part.normal(move.group)
    points = obstacles.corners[obstacles.on(own)].reshape(-1, 3)
    hull = np.vstack([points, points + 2 * move.margin * normal])
    margin = obstacles.bulges[is_neighbour].max(initial=0.0) + obstacles.slack
    rows = obstacles.near(_box(hull, margin), own)
    rows = rows[(obstacles.normals[rows] @ normal).min(axis=1) < -ANGLE_TOLERANCE]
    rows = rows[_reach_into(obstacles, rows, is_neighbour, normal, hull[[0, len(points)]] @ normal)]
    return _are_all_beside(obstacles, rows, hull, margin, normal)


def _is_ring_free(move: FaceMove, sector: Sector, obstacles: Obstacles, own: Ints, is_neighbour: Bools) -> bool:
    """Whether no other face enters the whole ring that the tools of a cylinder fill, or the sector of it."""
    inner, outer = np.sort(sector.radius + move.sense * np.array([-move.sunk, 2 * move.margin]))
    ends = sector.origin + np.outer([sector.low, sector.high], sector.axis)
    rows = obstacles.near(_box(ends, outer), own)
    spokes = _about(sector, obstacles.corners[rows])[1]
    is_level = _reach_into(obstacles, rows, is_neighbour, sector.axis, ends @ sector.axis)
    radii = np.linalg.norm(spokes, axis=2)
    least = _least_radii(spokes)
    margins = obstacles.bulges[rows] + obstacles.slack
    is_clear = (least > outer + margins) | (radii.max(axis=1) < inner - margins)
    if move.drill is not None:  # the faces at a bore's ragged ends reach its cylinder, and their chords dip into it
        is_outside = (radii.min(axis=1) > outer - obstacles.slack) & (least > (1 - _CHORD_DIP) * outer)
        is_clear |= is_neighbour[rows] & is_outside
    return bool((is_clear | ~is_level).all())


def _is_stock_trimmed(move: FaceMove, base: Solid) -> bool:
    """The stock of a ragged bore is not built as its trim is, so it need not lie within it."""
    if (drill := move.drill) is None:
        return True
    heights, spokes = _about(drill, move.stock(base, move.start).mesh(MESH_ANGLE).points)
    depths = drill.radius - np.linalg.norm(spokes, axis=1)
    slack = move.part.slack
    is_level = drill.low - slack < heights.min() and heights.max() < drill.high + slack
    return bool(is_level and -slack < depths.min() and depths.max() < 2 * move.margin)


def _reach_into(obstacles: Obstacles, rows: Ints, is_neighbour: Bools, axis: Floats, levels: Floats) -> Bools:
    """Which of these triangles may enter the layer between two levels along an axis.

    A neighbour's may end on the layer, and so may one that runs along the axis. Others must keep clear of it.
    """
    heights = obstacles.corners[rows] @ axis
    tilts = np.abs(obstacles.normals[rows] @ axis).max(axis=1) * ~is_neighbour[rows]
    margins = tilts * (obstacles.bulges[rows] + 2 * obstacles.slack) - obstacles.slack
    return np.asarray((heights.max(axis=1) > levels[0] - margins) & (heights.min(axis=1) < levels[1] + margins))


def _about(sector: Sector, points: Floats) -> tuple[Floats, Floats]:
    """The heights of points along the sector's axis, and their places (..., 2) across it."""
    axes = np.array([sector.axis, sector.spoke, np.cross(sector.axis, sector.spoke)])
    places = (points - sector.origin) @ axes.T
    return places[..., 0], places[..., 1:]


def _least_radii(corners: Floats) -> Floats:
    """The distance of each plane triangle (T, 3, 2) from the origin."""
    sides = corners[:, [1, 2, 0]] - corners
    shares = np.clip(-dot(corners, sides) / np.maximum(dot(sides, sides), KERNEL_TOLERANCE**2), 0, 1)
    distances = np.linalg.norm(corners + shares[..., None] * sides, axis=2).min(axis=1)
    turns = corners[..., 0] * sides[..., 1] - corners[..., 1] * sides[..., 0]
    return np.where((turns > 0).all(axis=1) | (turns < 0).all(axis=1), 0.0, distances)


def _are_all_beside(obstacles: Obstacles, rows: Ints, hull: Floats, margin: float, direction: Floats) -> bool:
    if not len(rows):
        return True
    points = np.unique(hull, axis=0)
    is_quick = len(rows) * len(points) < _LARGEST_TABLE
    return is_quick and bool(obstacles.are_beside(rows, points, margin, direction).all())


def _agreements(tool: Surfaces, part: Surfaces, faces: Ints, tolerance: float) -> Ints:
    """The `coincidence` of each face of the tool with each of these."""
    mine, theirs = np.indices((len(tool.faces), len(faces))).reshape(2, -1)
    return coincidence(tool, mine, part, faces[theirs], tolerance).reshape(-1, len(faces))


def _area_and_centre(faces: list[Shape]) -> tuple[float, Floats]:
    areas, centres = areas_and_centres(faces)
    return float(areas.sum()), np.average(centres, axis=0, weights=areas)


def _vertices(shape: Shape) -> Floats:
    return np.array([BRep_Tool.Pnt_s(TopoDS.Vertex(each)).Coord() for each in vertices_of(shape)])


def _box(points: Floats, margin: float) -> Floats:
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])
