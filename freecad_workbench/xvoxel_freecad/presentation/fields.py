"""The fields that can colour a part, and the geometry of its coloured surface."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

# Their labels and kinds of quantity.
FIELDS = {
    "von_mises": ("Von Mises stress", "stress"),
    "displacement": ("Displacement", "length"),
    **{f"displacement.{axis}": (f"Displacement {axis.upper()}", "length") for axis in "xyz"},
    "principal.max": ("Largest principal stress", "stress"),
    "principal.min": ("Smallest principal stress", "stress"),
    **{f"stress.{pair}": (f"Stress {pair.upper()}", "stress") for pair in ("xx", "yy", "zz", "xy", "yz", "zx")},
}


class SurfaceField(NamedTuple):
    values: np.ndarray  # at each point
    low: float
    high: float
    clipped: bool  # whether a singular peak lies beyond the range


def rows(flat: Any, width: int = 3) -> np.ndarray:
    return np.asarray(flat).reshape(-1, width)


def field(result: Any, name: str) -> SurfaceField:
    group, _, part = name.partition(".")
    if name == "von_mises":
        return SurfaceField(
            np.asarray(result.von_mises), 0.0, result.scale_top, result.scale_top < result.max_von_mises
        )
    if name == "displacement":
        return SurfaceField(np.linalg.norm(rows(result.displacement), axis=1), 0.0, result.max_displacement, False)
    if group == "displacement":
        values = rows(result.displacement)[:, "xyz".index(part)]
    elif group == "stress":
        values = rows(result.stress, 6)[:, ("xx", "yy", "zz", "xy", "yz", "zx").index(part)]
    else:
        tensors = rows(result.stress, 6)[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
        values = np.linalg.eigvalsh(tensors)[:, 2 if part == "max" else 0]
    return SurfaceField(values, float(values.min()), float(values.max()), False)


def size(result: Any) -> float:
    return float(np.linalg.norm(np.ptp(rows(result.points), axis=0)))


def exaggeration(result: Any) -> float:
    """A round factor that shows the deflection as about a fifteenth of the part's size."""
    return max(1.0, float(f"{size(result) / 15 / result.max_displacement:.1g}")) if result.max_displacement else 1.0


def moved(result: Any, factor: float) -> np.ndarray:
    return rows(result.points) + factor * rows(result.displacement) if factor else rows(result.points)


def carried(result: Any, at: Any, factor: float) -> np.ndarray:
    """Where a point of the surface is drawn."""
    nearest = np.square(rows(result.points) - at).sum(axis=1).argmin()
    return np.asarray(at) + factor * rows(result.displacement)[nearest]


def hit(result: Any, factor: float, origin: Any, direction: Any) -> list[float] | None:
    """The point of the undeformed part that is drawn first along a line, by Cramer's rule for each triangle."""
    triangles = rows(result.triangles)
    a, b, c = moved(result, factor).astype(float)[triangles].transpose(1, 0, 2)
    across = np.cross(direction, c - a)
    turned = np.cross(origin - a, b - a)
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 1 / ((b - a) * across).sum(axis=1)
        u = ((origin - a) * across).sum(axis=1) * scale
        v = turned @ direction * scale
        depth = np.where((u >= 0) & (v >= 0) & (u + v <= 1), ((c - a) * turned).sum(axis=1) * scale, np.inf)
    first = depth.argmin()
    if not np.isfinite(depth[first]):
        return None
    return (np.array([1 - u[first] - v[first], u[first], v[first]]) @ rows(result.points)[triangles[first]]).tolist()
