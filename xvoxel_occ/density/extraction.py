"""From the last variables to a part of the wanted volume, without loose crumbs."""

from itertools import product
from typing import NamedTuple

import numpy as np
from manifold3d import Manifold
from scipy import ndimage
from scipy.special import ndtri

from ..arrays import Bools, Floats
from ..voxels.mesh import Mesh
from .carved import manifold_of
from .contour import contour
from .keeping import FAR, Reserve
from .lattice import MARGIN, Filter, Lattice

_FILLET = 1.5  # cells: between the design and the kept material
_ROUNDS = 6
_CLOSE = 2e-3  # of the volume


class Extract(NamedTuple):
    envelope: Mesh  # reaches past the design space
    body: Manifold  # what it holds of the design space
    bodies: int


def extract(smoothing: Filter, values: Floats, reserve: Reserve, space: Manifold, fraction: float) -> Extract:
    lattice, aim = smoothing.lattice, fraction
    # Filtering turns a step into the normal distribution function, so the inverse of that is a height in cells.
    free = np.clip(smoothing.deviation * ndtri(np.clip(smoothing.box(values), 1e-9, 1 - 1e-9)), -FAR, FAR)
    ceiling = 3 * (MARGIN - 0.4 - lattice.depths)  # closes the surface in the margin
    for _ in range(_ROUNDS):
        lift = _lift(lattice, free, reserve.heights, ceiling, aim)
        envelope = contour(lattice, np.minimum(_union(free + lift, reserve.heights), ceiling))
        body = space ^ manifold_of(envelope)
        pieces = [piece for piece in body.decompose() if piece.volume() > 0]  # the others are cavities
        crumbs = [places for piece in pieces if not (reserve.heights[places := _around(lattice, piece)] > 0).any()]
        miss = fraction - body.volume() / space.volume()
        if not crumbs and abs(miss) <= _CLOSE * fraction:
            break
        for places in crumbs:
            ceiling[ndimage.binary_fill_holes(places)] = -0.5
        aim += miss
    return Extract(envelope, body, len(pieces))


def _union(one: Floats, other: Floats) -> Floats:
    return np.maximum(one, other) + np.maximum(_FILLET - abs(one - other), 0.0) ** 2 / (4 * _FILLET)


def _lift(lattice: Lattice, free: Floats, kept: Floats, ceiling: Floats, aim: float) -> float:
    """How far to move the free surface outward, in cells, for about this share of the volume."""
    free, kept, ceiling = map(lattice.at_cells, (free, kept, ceiling))
    low, high = -2 * FAR, 2 * FAR
    for _ in range(20):
        lift = (low + high) / 2
        filled = np.clip(0.5 + np.minimum(_union(free + lift, kept), ceiling), 0.0, 1.0)
        low, high = (low, lift) if lattice.share(filled) > aim else (lift, high)
    return lift


def _around(lattice: Lattice, piece: Manifold) -> Bools:
    """A box of the places next to a piece's surface."""
    points = np.array(piece.refine_to_length(2 * lattice.frame.size).to_mesh64().vert_properties)
    corners, marked = np.floor(lattice.frame.to_grid(points)).astype(np.int64), np.zeros(lattice.shape, np.bool_)
    for step in product((0, 1), repeat=3):
        marked[tuple((corners + step).T)] = True
    return marked
