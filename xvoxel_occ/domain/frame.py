"""Where the grid stands."""

from dataclasses import dataclass

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Frame:
    """The layers below measure every length in voxels, displacements too. Stress stays in MPa."""

    origin: Floats  # mm
    size: float  # of a voxel, mm

    def to_grid(self, points: Floats) -> Floats:
        return (points - self.origin) / self.size

    def to_world(self, points: Floats) -> Floats:
        return points * self.size + self.origin


def spelled(vector: Floats, scale: float | None = None) -> str:
    """A point or a direction for a message, without the noise below a thousandth of `scale`."""
    noise = 1e-3 * (abs(vector).max() if scale is None else scale)
    return "(" + ", ".join(f"{0.0 if abs(value) < noise else value:.5g}" for value in vector) + ")"
