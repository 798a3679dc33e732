"""What recognition gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from ..booleans import Nature
from ..surfaces import unit
from ..topology import Shape
from .face_graph import ANGLE

if TYPE_CHECKING:
    from .face_moves import FaceMove

Values = Mapping[str, float]
Lifts = tuple[float, float]  # how far the faces at a feature's two ends have moved outward


@dataclass(frozen=True, eq=False)
class FeatureTool:
    """A feature that is taken out of the base and put back as a tool."""

    nature: Nature
    build: Callable[[Values, Lifts], Shape]
    seats: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())  # the faces at its ends that it can follow


@dataclass(frozen=True, eq=False)
class RecognisedFeature:
    """It has a form, or else each of its dimensions moves faces of the base."""

    kind: str
    faces: tuple[int, ...]
    at: Floats  # a point on one of them
    place: Floats  # orders the features of a kind, whichever way a file lists its faces
    values: Values
    tool: FeatureTool | None = None
    moves: Mapping[str, "FaceMove"] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Placement:
    """An axis that may shift sideways: by x, y and z if it is along one of them, else by u and v from where it is."""

    origin: Floats
    axis: Floats

    @property
    def sideways(self) -> dict[str, Floats]:
        if np.sort(np.abs(self.axis))[1] < ANGLE:
            return {name: row for name, row in zip("xyz", np.eye(3), strict=True) if abs(row @ self.axis) < 0.5}
        nearest = np.eye(3)[np.abs(self.axis).round(6).argmin()]
        u = unit(nearest - (nearest @ self.axis) * self.axis)
        return {"u": u, "v": np.cross(self.axis, u)}

    @property
    def across(self) -> Floats:
        first = next(iter(self.sideways.values()))
        return unit(first - (first @ self.axis) * self.axis)

    @property
    def values(self) -> dict[str, float]:
        return {name: tidy(row @ self.origin) if name in "xyz" else 0.0 for name, row in self.sideways.items()}

    def moved(self, values: Values) -> Floats:
        start = self.values
        return np.asarray(self.origin + sum((values[name] - start[name]) * row for name, row in self.sideways.items()))


def tidy(value: float | Floats) -> float:
    """Without the exporter's round-off. Edits are taken as differences from this, so no geometry is rounded."""
    return round(float(value), 6) + 0.0


def require(holds: bool, cure: str) -> None:
    if not holds:
        raise XVoxelError(cure)
