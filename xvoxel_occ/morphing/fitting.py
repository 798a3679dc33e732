"""The Bézier map that takes points to others, by least squares, with degrees that rise until it is close enough.

It minimises the sum of squared residuals plus a small multiple of its bending energy, the integral over the box of its
squared second derivatives. The energy settles the map where there are no points: in holes, and in features that a
mesh left out. Its multiple falls with the residuals, so a deformation that is a polynomial comes back exactly.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from ..arrays import Floats, Ints
from .bezier import BezierMap, Box, bases, series_values

Degrees = tuple[int, ...]

_HIGHEST_DEGREE = 20  # degree along a side
_MOST_TERMS = 1400  # the time to solve the normal equations grows with the cube of this
_POINTS_PER_TERM = 3  # with fewer, the map would wave between the points and still meet them
_MOST_POINTS = 20_000  # that are fitted; all are measured
_SMOOTHING = 0.03  # the energy's term over that of the residuals
_FOLDS = 4  # fits that each leave out one share of the points, to see how well the points fix the map
_PATIENCE = 3  # rises of the degrees in a row that may gain nothing
_GAIN_RATIO = 0.95  # a rise gains nothing unless it brings the cross-validated residuals below this share
_REWEIGHT_RATIO = 0.3  # a fit is repeated if its residuals ask for less than this share of the weight that it had

# The grid that thins the points starts with this many cells along its longest side, and its cells grow by this factor.
_FINEST_CELLS = 2048
_CELL_GROWTH = 1.15


class _MapFit(NamedTuple):
    degrees: Degrees
    coefficients: Floats
    squares: float  # the sum of the squared residuals
    worst: float  # the largest residual
    energy: float  # of bending


def fitted(before: Floats, after: Floats, box: Box, tolerance: float) -> BezierMap:
    """The first map that misses no point by more than `tolerance`; failing that, the best that was found."""
    chosen = _thinned(before)
    problem = _LeastSquares(before[chosen], (after - before)[chosen], box)
    last = problem.solve((1, 1, 1), 0.0)
    best = last
    idle = 0
    while idle < _PATIENCE:
        if last.worst <= tolerance:
            found = BezierMap(box, last.coefficients)
            if np.linalg.norm(found(before) - after, axis=1).max() <= tolerance:
                return found
        weight = problem.weight(last)
        fits = [problem.solve(each, weight) for each in _raised(last.degrees) if problem.allows(each)]
        if not fits:
            break
        last = problem.reweighted(max(fits, key=lambda fit: _gain(last, fit)), weight)
        idle = 0 if problem.cross_validated(last) < _GAIN_RATIO * problem.cross_validated(best) else idle + 1
        best = min(best, last, key=problem.cross_validated)
    return BezierMap(box, best.coefficients)


def resampling_shifts(mapping: BezierMap, before: Floats, after: Floats, places: Floats) -> Floats:
    """How far the images of these places shift, as a rule, when the map is fitted without a share of the points."""
    chosen = np.random.default_rng(0).permutation(_thinned(before))
    shifts = []
    for fold in range(_FOLDS):
        kept = np.delete(chosen, slice(fold, None, _FOLDS))
        problem = _LeastSquares(before[kept], (after - before)[kept], mapping.box)
        again = problem.solve(mapping.degrees, problem.weight(problem.assessed(mapping.coefficients)))
        shifts.append(np.linalg.norm(BezierMap(mapping.box, again.coefficients)(places) - mapping(places), axis=1))
    return np.asarray(np.median(shifts, axis=0))


def _thinned(points: Floats) -> Ints:
    """Which points to fit: one in each cell of a grid. A random choice would crowd where the mesh is fine."""
    offsets = points - points.min(axis=0)
    # The point farthest from the middle stands for its cell, so that corners and edges are kept.
    chosen = np.argsort(-np.linalg.norm(offsets - offsets.max(axis=0) / 2, axis=1), kind="stable")
    width = offsets.max() / _FINEST_CELLS
    while len(chosen) > _MOST_POINTS:
        cells = (offsets[chosen] / width).astype(np.int64)
        keys = np.ravel_multi_index(tuple(cells.T), (_FINEST_CELLS + 1,) * 3)
        chosen = chosen[np.sort(np.unique(keys, return_index=True)[1])]
        width = _CELL_GROWTH * width
    return chosen


def _raised(degrees: Degrees) -> Iterator[Degrees]:
    """By two as well, since an odd or an even deformation gains nothing from every other degree."""
    for rise in (*np.eye(3, dtype=int), *2 * np.eye(3, dtype=int), 1):
        yield tuple(np.add(degrees, rise).tolist())


def _gain(old: _MapFit, new: _MapFit) -> float:
    """The power of the number of terms with which the residuals fall."""
    return float(np.log(old.squares / new.squares) / np.log(new.coefficients.size / old.coefficients.size))


class _LeastSquares:
    """The normal equations of any degrees. They all follow from one table of the points' moments."""

    def __init__(self, points: Floats, displacements: Floats, box: Box) -> None:
        self.displacements = displacements
        self.halves = box.halves
        self.along = bases(box.local(points), (2 * _HIGHEST_DEGREE,) * 3)
        x, y, z = self.along
        self.moments = np.array([(column[:, None] * y).T @ z for column in x.T])
        x, y, z = (each[:, : _HIGHEST_DEGREE + 1] for each in self.along)
        weighted = (z[:, :, None] * displacements[:, None]).reshape(len(z), -1)
        self.right_sides = np.array([(column[:, None] * y).T @ weighted for column in x.T]).reshape(
            *[_HIGHEST_DEGREE + 1] * 3, 3
        )
        self.noise = 1e-24 * float((displacements**2).sum()) + 1e-300

    def allows(self, degrees: Degrees) -> bool:
        most = min(_MOST_TERMS, len(self.displacements) / _POINTS_PER_TERM)
        return max(degrees) <= _HIGHEST_DEGREE and np.add(degrees, 1).prod() <= most

    def cross_validated(self, fit: _MapFit) -> float:
        """The squared residuals that other points would show: generalised cross-validation."""
        return fit.squares / max(1 - fit.coefficients.size / self.displacements.size, 0.1) ** 2

    def weight(self, fit: _MapFit) -> float:
        """Of the energy. Residuals are taken as a sign of as much bending as would cause them."""
        least = fit.squares / len(self.displacements) / self.halves.max() ** 4
        return _SMOOTHING * fit.squares / (fit.energy + least)

    def reweighted(self, fit: _MapFit, weight: float) -> _MapFit:
        """With the weight that suits its own residuals."""
        while (suited := self.weight(fit)) < _REWEIGHT_RATIO * weight:
            fit = self.solve(fit.degrees, suited)
            weight = suited
        return fit

    def solve(self, degrees: Degrees, weight: float) -> _MapFit:
        right_sides = self.right_sides[tuple(slice(degree + 1) for degree in degrees)]
        solution = _solution(self._gram(degrees) + weight * _bending(degrees, self.halves), right_sides.reshape(-1, 3))
        return self.assessed(solution.reshape(right_sides.shape))

    def assessed(self, coefficients: Floats) -> _MapFit:
        degrees = tuple(count - 1 for count in coefficients.shape[:3])
        squares = ((series_values(coefficients, self.along) - self.displacements) ** 2).sum(axis=1)
        energy = sum(
            np.vdot(coefficients, np.einsum("ai,bj,ck,ijkd->abcd", *factors, coefficients, optimize=True))
            for factors in _bending_factors(degrees, self.halves)
        )
        return _MapFit(degrees, coefficients, squares.sum() + self.noise, squares.max() ** 0.5, max(float(energy), 0.0))

    def _gram(self, degrees: Degrees) -> Floats:
        """From T_i T_j = (T_{i+j} + T_{|i-j|}) / 2, along each side."""
        table = self.moments[tuple(slice(2 * degree + 1) for degree in degrees)]
        for axis in (2, 1, 0):
            i, j = np.indices((degrees[axis] + 1,) * 2)
            table = 0.5 * (table.take(i + j, axis) + table.take(abs(i - j), axis))
        return table.transpose(0, 2, 4, 1, 3, 5).reshape(np.add(degrees, 1).prod(), -1)


def _solution(matrix: Floats, right_sides: Floats) -> Floats:
    """The diagonal is raised by as little as makes up for round-off."""
    diagonal = matrix.diagonal().copy()
    shift = 1e-14
    while True:
        np.fill_diagonal(matrix, diagonal * (1 + shift) + shift)
        try:
            return np.asarray(cho_solve(cho_factor(matrix, check_finite=False), right_sides))
        except LinAlgError:
            shift *= 100


def _bending(degrees: Degrees, halves: Floats) -> Floats:
    """The matrix of the mean, over the box, of the squared second derivatives in mm."""
    return np.asarray(sum(np.kron(x, np.kron(y, z)) for x, y, z in _bending_factors(degrees, halves)))


def _bending_factors(degrees: Degrees, halves: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For each second derivative, its matrices along the three sides. A mixed one counts twice."""
    for pair in combinations_with_replacement(range(3), 2):
        sides = zip(degrees, np.bincount(pair, minlength=3).tolist(), halves, strict=True)
        x, y, z = (_products(degree, order) / half ** (2 * order) for degree, order, half in sides)
        yield len(set(pair)) * x, y, z


@cache
def _products(degree: int, order: int) -> Floats:
    """The means over [-1, 1] of the products of the polynomials' derivatives of this order."""
    nodes, weights = legendre.leggauss(degree + 1)
    values = chebyshev.chebval(nodes, chebyshev.chebder(np.eye(degree + 1), order))
    return np.asarray(0.5 * (values * weights) @ values.T)
