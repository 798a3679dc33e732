"""The dimensions of a feature: their values, its position, and the refusal of a value that cannot be built."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from ..surfaces import unit
from .face_graph import ANGLE_TOLERANCE

Values = Mapping[str, float]  # by the dimension's name, such as "diameter" or "x"
Lifts = tuple[float, float]  # how far the faces at a feature's two ends have moved outward

LEAST_SIZE = 1e-4  # mm: a width or a depth below this counts as zero


@dataclass(frozen=True, eq=False)
class Placement:
    """An axis that may shift sideways: by x, y and z if it is along one of them, else by u and v from where it is."""

    origin: Floats
    axis: Floats

    @property
    def sideways(self) -> dict[str, Floats]:
        """The direction of each coordinate of the position."""
        if np.sort(np.abs(self.axis))[1] < ANGLE_TOLERANCE:
            return {name: row for name, row in zip("xyz", np.eye(3), strict=True) if abs(row @ self.axis) < 0.5}
        nearest = np.eye(3)[np.abs(self.axis).round(6).argmin()]
        u = unit(nearest - (nearest @ self.axis) * self.axis)
        return {"u": u, "v": np.cross(self.axis, u)}

    @property
    def across(self) -> Floats:
        """A unit vector at right angles to the axis."""
        first = next(iter(self.sideways.values()))
        return unit(first - (first @ self.axis) * self.axis)

    @property
    def values(self) -> dict[str, float]:
        return {name: rounded(row @ self.origin) if name in "xyz" else 0.0 for name, row in self.sideways.items()}

    def moved(self, values: Values) -> Floats:
        """The origin, for these values of the coordinates."""
        start = self.values
        return np.asarray(self.origin + sum((values[name] - start[name]) * row for name, row in self.sideways.items()))


def rounded(value: float | Floats) -> float:
    """Without the exporter's round-off. Edits are taken as differences from this, so no geometry is rounded."""
    return round(float(value), 6) + 0.0


def require(condition: bool, reason: str) -> None:
    if not condition:
        raise XVoxelError(reason)


def is_size(name: str) -> bool:
    """Whether a dimension is a size, and not a coordinate of the position."""
    return name not in ("x", "y", "z", "u", "v")
