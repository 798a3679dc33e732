"""B-splines of low degree that follow a smooth curve or surface at its own parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from OCP.Geom import Geom_BSplineCurve, Geom_BSplineSurface
from OCP.gp import gp_Pnt
from OCP.TColgp import TColgp_Array1OfPnt, TColgp_Array2OfPnt
from OCP.TColStd import TColStd_Array1OfInteger, TColStd_Array1OfReal
from scipy.interpolate import BSpline

from ..arrays import Floats
from ..errors import XVoxelError

_ROUNDS = 30  # of refinement; each raises a degree or splits spans
_MOST_SAMPLES = 2_000_000  # on one surface; each is a call into the CAD kernel
_SAFETY = 0.8  # the errors are only sampled, so they must stay below this share of the tolerance
_CHECKS = np.array([0.15, 0.4, 0.6, 0.85])  # where the error is sampled, as shares of each span


@dataclass(frozen=True, eq=False)
class Knots:
    """The knots of a spline in one of its parameters."""

    ends: Floats  # of the spans
    joints: Mapping[float, int]  # where the original is less smooth, with the lowest derivative that jumps there
    degree: int = 1

    @cached_property
    def multiplicities(self) -> list[int]:
        inner = [max(self.degree + 1 - self.joints.get(end, self.degree), 1) for end in self.ends[1:-1].tolist()]
        return [self.degree + 1, *inner, self.degree + 1]

    @cached_property
    def _vector(self) -> Floats:
        return np.repeat(self.ends, self.multiplicities)

    @cached_property
    def nodes(self) -> Floats:
        """The Greville points, at which interpolation is well posed."""
        means = np.convolve(self._vector[1:-1], np.full(self.degree, 1 / self.degree), "valid")
        return np.clip(means, self.ends[0], self.ends[-1])

    @cached_property
    def checks(self) -> Floats:
        """Parameters within each span, and within each of the original's."""
        own = self.ends[:-1, None] + np.diff(self.ends)[:, None] * _CHECKS
        theirs = np.array([self.ends[0], *self.joints, self.ends[-1]])
        return np.concatenate([own.ravel(), 0.5 * (theirs[1:] + theirs[:-1])])

    def basis(self, parameters: Floats) -> Floats:
        return np.asarray(BSpline.design_matrix(parameters, self._vector, self.degree).toarray())

    def refined(self, missed: Floats, highest: int) -> "Knots":
        """With the next degree; at the highest, with the spans of these parameters split, at joints if possible."""
        if not len(missed):
            return self
        if self.degree < highest:
            return replace(self, degree=self.degree + 1)
        joints = np.array(list(self.joints))
        new = []
        for span in np.unique(np.searchsorted(self.ends[1:-1], missed)):
            low, high = self.ends[span : span + 2]
            inside = joints[(low < joints) & (joints < high)]
            middle = 0.5 * (low + high)
            new.append(inside[np.abs(inside - middle).argmin()] if len(inside) else middle)
        return replace(self, ends=np.union1d(self.ends, new))


class Spline(NamedTuple):
    knots: Sequence[Knots]  # one for a curve, two for a surface
    poles: Floats
    error: float  # the largest distance that was found from the original

    def geometry(self) -> Any:
        """The kernel's curve or surface."""
        is_curve = len(self.knots) == 1
        shape = self.poles.shape[:-1]
        poles = TColgp_Array1OfPnt(1, *shape) if is_curve else TColgp_Array2OfPnt(1, shape[0], 1, shape[1])
        for index, pole in zip(np.ndindex(shape), self.poles.reshape(-1, 3).tolist(), strict=True):
            poles.SetValue(*(each + 1 for each in index), gp_Pnt(*pole))
        ends = [_filled(TColStd_Array1OfReal, each.ends.tolist()) for each in self.knots]
        counts = [_filled(TColStd_Array1OfInteger, each.multiplicities) for each in self.knots]
        kind = Geom_BSplineCurve if is_curve else Geom_BSplineSurface
        return kind(poles, *ends, *counts, *(each.degree for each in self.knots))


def approximated(original: Callable[..., Floats], knots: Sequence[Knots], highest: int, tolerance: float) -> Spline:
    """The spline within `tolerance` of `original`, which takes an array for each parameter and gives a grid of points.

    It interpolates, so ends, seams and poles stay closed.
    """
    for _ in range(_ROUNDS):
        nodes = [each.nodes for each in knots]
        if np.prod([len(each.checks) for each in knots]) > _MOST_SAMPLES:
            break
        values = original(*nodes)
        missed = []
        inverses: list[Any] = [np.linalg.inv(each.basis(each.nodes)) for each in knots]
        # On the lines through the other parameter's nodes, the error is that of this one alone.
        for axis, each in enumerate(knots):
            exact = original(*nodes[:axis], each.checks, *nodes[axis + 1 :])
            errors = np.linalg.norm(_along(each.basis(each.checks) @ inverses[axis], values, axis) - exact, axis=-1)
            worst = np.moveaxis(errors, axis, 0).reshape(len(each.checks), -1).max(axis=1)
            missed.append(each.checks[worst > _SAFETY * tolerance / len(knots)])
        if not any(map(len, missed)):
            poles = _through(inverses, values)
            found = _through([each.basis(each.checks) for each in knots], poles)
            error = np.linalg.norm(found - original(*(each.checks for each in knots)), axis=-1).max()
            return Spline(knots, poles, float(error))
        knots = [each.refined(where, highest) for each, where in zip(knots, missed, strict=True)]
    raise XVoxelError(
        f"No spline of degree {highest} follows one of the morphed faces to within {tolerance:.2g} mm. "
        "Allow a higher degree or a larger tolerance."
    )


def _along(matrix: Floats, grid: Floats, axis: int) -> Floats:
    return np.moveaxis(np.tensordot(matrix, grid, (1, axis)), 0, axis)


def _through(matrices: Sequence[Floats], grid: Floats) -> Floats:
    for axis, matrix in enumerate(matrices):
        grid = _along(matrix, grid, axis)
    return grid


def _filled(kind: Any, values: Sequence[float]) -> Any:
    array = kind(1, len(values))
    for index, value in enumerate(values, 1):
        array.SetValue(index, value)
    return array
