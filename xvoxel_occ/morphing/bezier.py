"""One trivariate Bézier map: a polynomial of degrees (p, q, r) along the sides of a box.

It is stored in Chebyshev's basis. That spans the same maps as Bernstein's, whose normal equations lose a factor of
four in accuracy with each degree along each side.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats

_BATCH = 20_000  # points at a time, which bounds the memory
_TILTED_VOLUME_RATIO = 0.6  # the principal axes are used if their box has less than this share of the other's volume


class Box(NamedTuple):
    centre: Floats
    axes: Floats  # (3, 3): unit rows
    halves: Floats  # half the length of each side

    @classmethod
    def around(cls, points: Floats, axes: Floats) -> "Box":
        along = points @ axes.T
        low = along.min(axis=0)
        high = along.max(axis=0)
        return cls(0.5 * (low + high) @ axes, axes, 0.5 * (high - low))

    def local(self, points: Floats) -> Floats:
        """From -1 to 1 within the box."""
        return (points - self.centre) @ self.axes.T / self.halves


def box_axes(points: Floats) -> Floats:
    """x, y and z; or the principal axes if their box is much smaller, as round a tilted plate."""
    principal = np.linalg.eigh(np.cov(points.T))[1].T[::-1]
    tilted, upright = (Box.around(points, axes).halves.prod() for axes in (principal, np.eye(3)))
    return principal if tilted < _TILTED_VOLUME_RATIO * upright else np.eye(3)


def bases(local: Floats, degrees: tuple[int, ...]) -> list[Floats]:
    """Along each side, the polynomials at the points: (N, degree + 1)."""
    return [chebyshev.chebvander(column, degree) for column, degree in zip(local.T, degrees, strict=True)]


def series_values(coefficients: Floats, along: list[Floats]) -> Floats:
    """The values (N, 3) of a series (p + 1, q + 1, r + 1, 3), from bases of at least its degrees."""
    p, q, r, _ = coefficients.shape
    rest = (along[0][:, :p] @ coefficients.reshape(p, -1)).reshape(-1, q, 3 * r)
    rest = (along[1][:, None, :q] @ rest).reshape(-1, r, 3)
    return np.asarray((along[2][:, None, :r] @ rest)[:, 0])


@dataclass(frozen=True, eq=False)
class BezierMap:
    box: Box
    coefficients: Floats  # (p + 1, q + 1, r + 1, 3): of the displacement

    @property
    def degrees(self) -> tuple[int, ...]:
        return tuple(count - 1 for count in self.coefficients.shape[:3])

    def __call__(self, points: Floats) -> Floats:
        """Where points (N, 3) go."""
        return points + self._series(self.coefficients, points)

    def jacobians(self, points: Floats) -> Floats:
        """(N, 3, 3): the derivatives of the image, row by row, by x, y and z."""
        series = [np.asarray(chebyshev.chebder(self.coefficients, axis=axis), float) for axis in range(3)]
        derivatives = [self._series(each, points) for each in series]
        return np.eye(3) + np.stack(derivatives, axis=2) / self.box.halves @ self.box.axes

    def _series(self, coefficients: Floats, points: Floats) -> Floats:
        batches = np.array_split(self.box.local(points), len(points) // _BATCH + 1)
        return np.concatenate([series_values(coefficients, bases(batch, self.degrees)) for batch in batches])
