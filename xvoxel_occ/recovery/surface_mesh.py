"""The part's surface with a solution on it, for pictures and files."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..domain.solution import CaseSolution
from ..fcm import quadrature
from ..fcm.samples import Readings, Samples
from ..report.surface import Surface
from ..voxels import polygons
from .surface_stress import SurfaceStress

# The triangles along a cell, so that its polynomial shows.
_STEPS = 4
# With more, a browser no longer turns the part smoothly.
_MOST_TRIANGLES = 400_000


def surface_of(surface: SurfaceStress, cases: Sequence[CaseSolution]) -> Surface:
    tree = surface.solution.domain.tree
    frame = surface.solution.domain.frame
    pieces = quadrature.pieces_in(tree, np.flatnonzero(tree.is_leaf))
    pieces = pieces.take(tree.rows[pieces.rows, polygons.OUTSIDE] == polygons.VOID)
    corners, owners = polygons.fans(tree.rows, pieces.rows)
    sides = abs(tree.rows[corners[:, [1, 2, 0]], :3] - tree.rows[corners[:, [2, 0, 1]], :3]).max(axis=2)
    sides *= 2.0 ** tree.levels[pieces.cells[owners], None]
    corners = np.take_along_axis(corners, (sides.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    for finest in range(_STEPS, 0, -1):
        across, along = np.clip(np.ceil(finest * np.sort(sides)[:, [0, 2]].T - 0.2), 1, finest).astype(np.int64)
        if np.where(across == 1, 2 * along - 1, along**2).sum() <= _MOST_TRIANGLES:
            break
    places, triangles, sources, point_sources = _subdivide(tree.rows[corners, :6], along, across == 1)
    cells = pieces.cells[owners[point_sources]]
    rows = pieces.rows[owners[point_sources]]
    moves, stresses, von_mises = worst_of([surface.read(case, Samples(cells, rows, places)) for case in cases])
    return Surface(
        frame.to_world(places[:, :3]),
        triangles,
        places[:, 3:] / np.maximum(np.linalg.norm(places[:, 3:], axis=1, keepdims=True), 1e-300),
        quadrature.faces_of(tree, pieces.rows[owners[sources]]),
        frame.size * moves,
        stresses,
        von_mises,
    )


def worst_of(readings: Sequence[Readings]) -> tuple[Floats, Floats, Floats]:
    """At each point the greatest displacement of any load case, and the greatest stress with its von Mises value."""
    values, lengths, von_mises, _ = map(np.array, zip(*readings, strict=True))
    every = np.arange(values.shape[1])
    return values[lengths.argmax(axis=0), every, :3], values[von_mises.argmax(axis=0), every, 3:], von_mises.max(axis=0)


def _subdivide(vertices: Floats, steps: Ints, narrow: Bools) -> tuple[np.ndarray, ...]:
    """Cut each triangle (T, 3, 6) in `steps` along its sides: points, triangles, and the sources of both."""
    parts = []
    count = 0
    kinds = 2 * steps + narrow
    for kind in np.unique(kinds).tolist():
        chosen = np.flatnonzero(kinds == kind)
        (weights, pattern) = _pattern(*divmod(kind, 2))
        triangles = count + len(weights) * np.arange(len(chosen))[:, None, None] + pattern
        points = (weights @ vertices[chosen]).reshape(-1, 6)
        parts.append(
            (points, triangles.reshape(-1, 3), np.repeat(chosen, len(pattern)), np.repeat(chosen, len(weights)))
        )
        count += len(points)
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


@cache
def _pattern(steps: int, narrow: int) -> tuple[Floats, Ints]:
    """The corners' weights at each point, and the triangles. A `narrow` one is cut only across its length."""
    if narrow:
        small = [((i - 1, 0), (i, 0), (0, i)) for i in range(1, steps + 1)]
        small += [((i, 0), (0, i + 1), (0, i)) for i in range(1, steps)]
    else:
        small = [((i, j), (i + 1, j), (i, j + 1)) for i in range(steps) for j in range(steps - i)]
        small += [((i + 1, j), (i + 1, j + 1), (i, j + 1)) for i in range(steps) for j in range(steps - i - 1)]
    lattice, numbers = np.unique(np.reshape(small, (-1, 2)), axis=0, return_inverse=True)
    return np.column_stack([steps - lattice.sum(axis=1), lattice]) / steps, numbers.reshape(-1, 3)
