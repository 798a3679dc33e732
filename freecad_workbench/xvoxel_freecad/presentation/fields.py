"""The fields that can colour a part, and the geometry of its coloured surface.

`factor` is always the factor by which the displacements are exaggerated, or zero for the undeformed part.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

_STRESS_COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "zx")
# The place of each entry of the stress tensor among those components.
_TENSOR_ENTRIES = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
# The largest deflection is drawn as about this fraction of the part's diagonal.
_DRAWN_DEFLECTION = 1 / 15

# The label and the kind of quantity of each field.
FIELDS = {
    "von_mises": ("Von Mises stress", "stress"),
    "displacement": ("Displacement", "length"),
    **{f"displacement.{axis}": (f"Displacement {axis.upper()}", "length") for axis in "xyz"},
    "principal.max": ("Largest principal stress", "stress"),
    "principal.min": ("Smallest principal stress", "stress"),
    **{f"stress.{pair}": (f"Stress {pair.upper()}", "stress") for pair in _STRESS_COMPONENTS},
}


class SurfaceField(NamedTuple):
    values: np.ndarray  # at each point
    low: float  # the ends of the colour scale
    high: float
    clipped: bool  # whether a singular peak lies beyond the scale


def rows(flat: Any, width: int = 3) -> np.ndarray:
    return np.asarray(flat).reshape(-1, width)


def field(result: Any, name: str) -> SurfaceField:
    if name == "von_mises":
        is_clipped = not result.is_preliminary and result.scale_top < result.max_von_mises
        return SurfaceField(np.asarray(result.von_mises), 0.0, result.scale_top, is_clipped)
    if name == "displacement":
        return SurfaceField(np.linalg.norm(rows(result.displacement), axis=1), 0.0, result.max_displacement, False)
    quantity, _, component = name.partition(".")
    if quantity == "displacement":
        values = rows(result.displacement)[:, "xyz".index(component)]
    elif quantity == "stress":
        values = rows(result.stress, 6)[:, _STRESS_COMPONENTS.index(component)]
    else:
        ascending = np.linalg.eigvalsh(rows(result.stress, 6)[:, _TENSOR_ENTRIES])
        values = ascending[:, -1 if component == "max" else 0]
    return SurfaceField(values, float(values.min()), float(values.max()), False)


def exaggeration(result: Any) -> float:
    """A factor of one significant digit that makes the deflection visible."""
    if not result.max_displacement:
        return 1.0
    diagonal = float(np.linalg.norm(np.ptp(rows(result.points), axis=0)))
    return max(1.0, float(f"{_DRAWN_DEFLECTION * diagonal / result.max_displacement:.1g}"))


def deformed_points(result: Any, factor: float) -> np.ndarray:
    return rows(result.points) + factor * rows(result.displacement) if factor else rows(result.points)


def deformed_position(result: Any, at: Any, factor: float) -> np.ndarray:
    """Where a point of the surface is drawn."""
    nearest = np.square(rows(result.points) - at).sum(axis=1).argmin()
    return np.asarray(at) + factor * rows(result.displacement)[nearest]


def first_hit(result: Any, factor: float, origin: Any, direction: Any) -> list[float] | None:
    """The point of the undeformed part that is drawn first along a line.

    For each triangle, Cramer's rule solves origin + depth * direction = a + u (b - a) + v (c - a).
    """
    triangles = rows(result.triangles)
    a, b, c = deformed_points(result, factor).astype(float)[triangles].transpose(1, 0, 2)
    p = np.cross(direction, c - a)
    q = np.cross(origin - a, b - a)
    with np.errstate(divide="ignore", invalid="ignore"):
        determinant = ((b - a) * p).sum(axis=1)
        u = ((origin - a) * p).sum(axis=1) / determinant
        v = q @ direction / determinant
        is_inside = (u >= 0) & (v >= 0) & (u + v <= 1)
        depth = np.where(is_inside, ((c - a) * q).sum(axis=1) / determinant, np.inf)
    first = depth.argmin()
    if not np.isfinite(depth[first]):
        return None
    weights = np.array([1 - u[first] - v[first], u[first], v[first]])
    return (weights @ rows(result.points)[triangles[first]]).tolist()
