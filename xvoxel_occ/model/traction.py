"""A user's function for a traction or a pressure, made safe to call on arrays of points."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from .units import Vector
from .wording import failure, shown

# A function that seems to take arrays is checked point by point at this many rows, besides the extreme ones.
_CHECKED_ROWS = 8
# The two ways of calling it may differ by this share, which allows for rounding.
_AGREEMENT = 1e-10


class TractionField:
    """From `f(x, y, z)` or `f(point)`, a function from points (N, 3) to tractions (N, 3), with NaN where it fails."""

    _KIND = "traction"
    _RETURNS = "three finite numbers"

    def __init__(self, function: Callable[..., Any], label: str) -> None:
        self._function = function
        self.subject = f"The {self._KIND} function of {label}"
        self._takes_coordinates = _takes(function, 3) and not _takes(function, 1)
        if not self._takes_coordinates and not _takes(function, 1):
            raise XVoxelError(f"{self.subject} must take x, y and z, or one point.")

    def __call__(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = self._all_at_once(points)
            values = self._one_by_one(points) if values is None else values
        return np.where(np.isfinite(values).all(axis=1, keepdims=True), values, np.nan)

    def failure_at(self, point: Floats) -> XVoxelError:
        """The error that says why the function has no value at this point."""
        place = shown(tuple(point.round(6).tolist()))
        try:
            with np.errstate(all="ignore"):
                value = np.array(tuple(self._call(point.tolist() if self._takes_coordinates else point.copy())), float)
        except Exception as error:
            reason = failure(error, getattr(getattr(self._function, "__code__", None), "co_filename", None))
            return XVoxelError(f"{self.subject} fails at {place}: {reason}. It must return {self._RETURNS}, in MPa.")
        return XVoxelError(f"{self.subject} gives {self._as_given(value)} at {place}. Return {self._RETURNS}.")

    def _as_given(self, value: Floats) -> object:
        return value.tolist()

    def _call(self, point: Any) -> Any:
        return self._function(*point) if self._takes_coordinates else self._function(point)

    def _one_by_one(self, points: Floats) -> Floats:
        values = np.full(points.shape, np.nan)
        for index, point in enumerate(points.tolist() if self._takes_coordinates else points.copy()):
            with suppress(Exception):
                x, y, z = self._call(point)
                values[index] = x, y, z
        return values

    def _all_at_once(self, points: Floats) -> Floats | None:
        """The values from one call with arrays, or None. A function that sums its input only seems to take them."""
        try:
            values = np.column_stack([np.broadcast_to(each, len(points)) for each in self._call(points.T.copy())])
            values = values.astype(float)
        except Exception:
            return None
        if values.shape != points.shape:
            return None
        extremes = [pick(each, axis=0) for each in (points, values) for pick in (np.argmin, np.argmax)]
        rows = np.concatenate([np.linspace(0, len(points) - 1, _CHECKED_ROWS).astype(int), *extremes])
        agree = np.allclose(values[rows], self._one_by_one(points[rows]), rtol=_AGREEMENT, atol=0, equal_nan=True)
        return values if agree else None


class PressureField(TractionField):
    """The pressure is the first of the three components, and the others are zero."""

    _KIND = "pressure"
    _RETURNS = "one finite number"

    def _as_given(self, value: Floats) -> object:
        return float(value[0])

    def _call(self, point: Any) -> Any:
        return super()._call(point), 0.0, 0.0


@dataclass(frozen=True)
class Liquid:
    density: float  # t/mm³
    surface: Vector  # a point of it
    acceleration: Vector  # mm/s²

    def pressure(self, x: Floats, y: Floats, z: Floats) -> Floats:
        terms = zip(self.acceleration, (x, y, z), self.surface, strict=True)
        return np.asarray(self.density * np.maximum(sum(pull * (place - top) for pull, place, top in terms), 0.0))


def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True
