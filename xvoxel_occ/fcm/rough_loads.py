"""Integrating a traction that may jump, or be narrower than the spacing of the Gauss points.

Each quadrilateral of the Gauss rule is the image of the unit square. That square is scanned on a fine lattice of
tiles, and a tile is halved wherever the traction is rough in it. The forces that are found are then lumped at the Gauss
points by their Lagrange polynomials, which keeps the total force and the total moment.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, ranges

# A tile is sampled on five lines each way, its sides included, so that any jump in it shows.
_LINES = np.linspace(1e-6, 1 - 1e-6, 5)
# The weights of Boole's rule on those lines.
_BOOLE = np.array([7, 32, 12, 32, 7]) / 90
# Simpson's rule on a tile less that on its halves. It measures the error of a rough function.
_ROUGHNESS = np.array([1, -4, 6, -4, 1]) / 12
# A tile is halved while its error is above this share of all the load on its quadrilateral.
_TOLERANCE = 3e-4
# Enough to place a jump within a thousandth of a tile, in both directions.
_MOST_HALVINGS = 20
# A function that is rough everywhere must not take all memory.
_MOST_TILES = 200_000
# A sample that is this many times as large as both its neighbours belongs to a peak that the scan does not resolve.
_SPIKE = 4


class Lumped(NamedTuple):
    """Of one quadrilateral."""

    forces: Floats  # (points, 3)
    total: float  # the integral of the traction's magnitude
    spiky: float  # the part of that which the scan met in single samples; more like it may lie between the samples
    undefined: Floats  # (K, 3): the points of the scan at which the traction is NaN. It counts as zero there.


class _Tiles(NamedTuple):
    owners: Ints  # (N,): the quadrilateral
    lows: Floats  # (N, 2) in the unit square
    sides: Floats  # (N, 2)


def lumped(traction: Callable[[Floats], Floats], corners: Floats, nodes: Floats, spacing: float) -> list[Lumped]:
    """For quadrilaterals (P, 4, 3) whose Gauss points are `nodes` (points, 2), scanned every `spacing` or closer."""
    tiles = _lattice(corners, spacing)
    count = len(corners)
    forces = np.zeros((count, len(nodes), 3))
    totals = np.zeros(count)
    spiky = np.zeros(count)
    for halvings in range(_MOST_HALVINGS + 1):
        s, t = (tiles.lows[:, axis, None] + tiles.sides[:, axis, None] * _LINES for axis in range(2))
        points, areas = _mapped(corners[tiles.owners], s, t)
        tractions = traction(points.reshape(-1, 3)).reshape(points.shape)
        values = np.nan_to_num(tractions) * areas * tiles.sides.prod(axis=1)[:, None, None, None]
        sizes = np.linalg.norm(values, axis=3)
        loads = sizes @ _BOOLE @ _BOOLE
        if halvings == 0:
            spiky += np.bincount(tiles.owners, (sizes * _are_spikes(sizes)) @ _BOOLE @ _BOOLE, count)
            fails = np.isnan(tractions[..., 0])
            undefined = np.split(points[fails], np.searchsorted(tiles.owners[fails.nonzero()[0]], np.arange(1, count)))
        errors = np.stack([_roughness(values), _roughness(values.transpose(0, 2, 1, 3))], axis=1)
        allowed = _TOLERANCE * (totals + np.bincount(tiles.owners, loads, count))
        rough = errors.max(axis=1) > allowed[tiles.owners]
        rough &= halvings < _MOST_HALVINGS and rough.sum() < _MOST_TILES
        along_s, along_t = (_lagrange(nodes[:, axis], each[~rough]) * _BOOLE for axis, each in enumerate((s, t)))
        shares = np.einsum("nqi,nqj,nija->nqa", along_s, along_t, values[~rough], optimize=True)
        np.add.at(forces, tiles.owners[~rough], shares)
        totals += np.bincount(tiles.owners[~rough], loads[~rough], count)
        if not rough.any():
            break
        tiles = _halves(_Tiles(*(column[rough] for column in tiles)), errors[rough].argmax(axis=1))
    return list(map(Lumped, forces, totals.tolist(), spiky.tolist(), undefined))


def _lattice(corners: Floats, spacing: float) -> _Tiles:
    """The first tiles of each quadrilateral. A tile has four intervals each way, none longer than `spacing`."""
    lengths = np.linalg.norm(corners[:, [1, 2, 3, 0]] - corners, axis=2)
    counts = np.ceil(np.maximum(lengths[:, :2], lengths[:, 2:]) / (4 * spacing) + 1e-9).astype(np.int64)
    owners = np.repeat(np.arange(len(corners)), counts.prod(axis=1))
    places = np.stack(np.divmod(ranges(np.zeros_like(counts[:, 0]), counts.prod(axis=1)), counts[owners, 1]), axis=1)
    return _Tiles(owners, places / counts[owners], 1 / counts[owners])


def _mapped(corners: Floats, s: Floats, t: Floats) -> tuple[Floats, Floats]:
    """The points (N, 5, 5, 3), and the area (N, 5, 5, 1) that a unit of the square is mapped to at each."""
    a, b, c, d = (corners[:, corner, None, None] for corner in range(4))
    s = s[:, :, None, None]
    t = t[:, None, :, None]
    along_s = b - a + t * (a - b + c - d)
    along_t = d - a + s * (a - b + c - d)
    return a + s * along_s + t * (d - a), np.linalg.norm(np.cross(along_s, along_t), axis=3, keepdims=True)


def _roughness(values: Floats) -> Floats:
    """(N,): the error of each tile's integral along its first direction."""
    return np.linalg.norm(np.einsum("i,nija->nja", _ROUGHNESS, values), axis=2) @ _BOOLE


def _are_spikes(sizes: Floats) -> np.ndarray:
    """The samples (N, 5, 5) that are several times as large as both their neighbours along some line."""
    spikes = np.zeros(sizes.shape, np.bool_)
    spikes[:, 1:-1] = sizes[:, 1:-1] > _SPIKE * np.maximum(sizes[:, :-2], sizes[:, 2:])
    spikes[:, :, 1:-1] |= sizes[:, :, 1:-1] > _SPIKE * np.maximum(sizes[:, :, :-2], sizes[:, :, 2:])
    return spikes


def _halves(tiles: _Tiles, axes: Ints) -> _Tiles:
    """Each tile cut in two along its axis."""
    steps = tiles.sides * np.eye(2)[axes] / 2
    lows = np.concatenate([tiles.lows, tiles.lows + steps])
    return _Tiles(np.tile(tiles.owners, 2), lows, np.tile(tiles.sides - steps, (2, 1)))


def _lagrange(nodes: Floats, places: Floats) -> Floats:
    """(N, points, 5): along one direction, each Gauss point's Lagrange polynomial at the places (N, 5)."""
    coefficients = _lagrange_coefficients(nodes.tobytes())
    return (places[:, :, None] ** np.arange(len(coefficients)) @ coefficients).transpose(0, 2, 1)


@cache
def _lagrange_coefficients(packed: bytes) -> Floats:
    distinct, which = np.unique(np.frombuffer(packed), return_inverse=True)
    return np.linalg.inv(np.vander(distinct, increasing=True))[:, which].astype(np.float64)
