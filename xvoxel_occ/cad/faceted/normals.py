"""The normals of the smooth surface through the vertices of a faceted curve.

A chord of an arc is at right angles to the sum of the normals at its ends. That holds exactly on spheres and cylinders,
and to third order on any surface, however uneven the triangles are. It is solved for all sides by least squares.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from ...arrays import TINY, Bools, Floats, Ints
from ..surfaces import dot, unit
from .sides import SHARP, Sides, fans_of, following, maxima, sums

# The condition leaves normals free to swing to and fro along a strip. This weight on their differences stills that.
_SMOOTHING = 0.01
# The weight that holds a normal near its first estimate, where nothing else decides it.
_ANCHORING = 1e-4
# Of the conjugate gradients. Each step improves the normals, so the last one may be used as it is.
_RESIDUAL = 1e-4
_MOST_ITERATIONS = 200
# At the tip of a cone the triangles lean from their mean by more than this many times the bend between any two.
_POINTED = 1.5


def fans_at(sides: Sides, regions: Ints) -> Ints:
    """For each corner, the number of the normal that it has. At the tip of a cone each corner has its own."""
    is_smooth = sides.is_soft & sides.is_within(regions)
    fans = fans_of(sides.twins, is_smooth)
    count = int(fans.max()) + 1
    leans = np.arccos(dot(mean_normals(sides, fans)[fans], sides.normals[sides.owners]).clip(-1, 1))
    is_tip = maxima(fans, leans, count) > _POINTED * maxima(fans, np.abs(sides.bends) * is_smooth, count)
    is_tip &= np.bincount(fans, ~is_smooth) == 0
    return np.unique(np.where(is_tip[fans], count + np.arange(len(fans)), fans), return_inverse=True)[1]


def mean_normals(sides: Sides, fans: Ints) -> Floats:
    """Of the triangles in each fan, weighted by their angles there."""
    before = following(following(np.arange(len(fans))))
    angles = np.arccos(-dot(unit(sides.chords), unit(sides.chords[before])).clip(-1, 1))
    return unit(sums(fans, (angles + TINY)[:, None] * sides.normals[sides.owners]))


def fitted_normals(sides: Sides, fans: Ints, normals: Floats, is_free: Bools) -> Floats:
    """The `normals` of the fans, with the free ones turned to fit the chords."""
    ends = fans[following(np.arange(len(fans)))]
    used = np.flatnonzero(is_free[fans] | is_free[ends])
    if not len(used):
        return normals
    free = np.flatnonzero(is_free)
    first = unit(np.cross(normals[free], np.eye(3)[np.abs(normals[free]).argmin(axis=1)]))
    tangents = np.stack([first, np.cross(normals[free], first)], axis=1)
    # From the unknowns, two for each free normal, to the components of all normals.
    rows = np.broadcast_to(3 * free[:, None, None] + np.arange(3), tangents.shape).ravel()
    columns = np.repeat(np.arange(2 * len(free)), 3)
    turning = sparse.csr_array((tangents.ravel(), (rows, columns)), (normals.size, 2 * len(free)))
    pairs = np.column_stack([fans[used], ends[used]])
    chords = _by_sides(np.tile(unit(sides.chords[used]), 2), (3 * pairs[..., None] + np.arange(3)), normals.size)
    differences = _by_sides(np.tile([1.0, -1.0], len(used)), pairs, len(normals))
    roughness = sparse.kron(differences.T @ differences, sparse.eye_array(3), "csr")
    energy = turning.T.tocsr() @ (chords.T.tocsr() @ chords + _SMOOTHING * roughness)
    matrix = energy @ turning + _ANCHORING * sparse.eye_array(2 * len(free))
    right = energy @ normals.ravel()
    jacobi = sparse.diags_array(1 / matrix.diagonal())
    steps = -cg(matrix.tocsr(), right, rtol=_RESIDUAL, maxiter=_MOST_ITERATIONS, M=jacobi)[0].reshape(-1, 2)
    # A rough surface, such as a scan, has no smooth one through its vertices. The first estimate then stays.
    steps[np.linalg.norm(steps, axis=1) > np.tan(SHARP * 2 / 3)] = 0
    found = normals.copy()
    found[free] = unit(normals[free] + np.einsum("fk,fka->fa", steps, tangents))
    return found


def _by_sides(values: Floats, columns: Ints, width: int) -> sparse.csr_array:
    """A matrix with a row for each side, which has these values in these columns."""
    starts = np.arange(0, columns.size + 1, columns[0].size)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(columns), width))
