"""The arguments of a Simulation, checked."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import psutil

from ..errors import XVoxelError
from ..model.units import flag, quantity, share, whole

# In bytes. It leaves room for a CAD program on an ordinary workstation.
_DEFAULT_MEMORY = 8e9


@dataclass(frozen=True)
class Options:
    accuracy: float
    cell_size: float | None
    order: int | None
    method: str
    integration: str
    memory_limit: float  # bytes
    averaging_radius: float | None = None  # mm
    inertia_relief: bool = False
    for_gradient: bool = False  # whether notches are resolved for the derivative of their stress

    @property
    def adaptive(self) -> bool:
        return self.cell_size is None and self.method == "fcm"

    @property
    def highest_order(self) -> int:
        if self.method == "cbn":  # of the fine mesh, which is trilinear in the paper
            return self.order or (1 if self.cell_size else 2)
        return self.order or (2 if self.cell_size else 3)

    @property
    def tolerance(self) -> float:
        """Of the linear solve. On a uniform grid an edit is to give what a fresh solve does."""
        return min(self.accuracy / 50, 4e-4) if self.adaptive else 2e-5

    @property
    def degree(self) -> int:
        """Of the quadrature on loaded and supported faces."""
        return max(2 * self.highest_order, 4)

    @property
    def facet_length(self) -> float:
        """In voxels: the shape functions do not see shorter facets."""
        return 1 / (self.highest_order + 1)

    @property
    def notch_cell(self) -> float:
        """The largest cells that resolve the stress on a notch, in its radii. At default settings that is 0.6."""
        return (1 / 3 if self.for_gradient else 1.0) * min(
            0.6 * (self.accuracy / 0.02) ** (1 / 3) * self.highest_order / 3, 1.0
        )

    @property
    def notch_width(self) -> float:
        """How many such cells reach from the spot. A derivative is an integral over the whole notch."""
        return 2.75 if self.for_gradient else 0.0

    @property
    def angle(self) -> float:
        """The most that the normal turns across a facet, in radians."""
        return min(max(0.2 * (self.accuracy / 0.02) ** 0.25, 0.04), 0.3)


def options_of(
    accuracy: Any,
    cell_size: Any,
    order: Any,
    method: Any,
    integration: Any,
    memory_limit: Any,
    averaging_radius: Any = None,
    inertia_relief: Any = False,
) -> Options:
    if not 0 < (error := share(accuracy)) <= 0.5:
        raise XVoxelError(
            f"accuracy is {accuracy!r}. It is a relative error above 0 and up to 0.5: write 0.02 for 2 %."
        )
    size = _length(cell_size, "cell_size")
    radius = _length(averaging_radius, "averaging_radius")
    order = None if order is None else whole(order, "order", 1, 4)
    method = _choice(method, "method", "fcm", "cbn")
    integration = _choice(integration, "integration", "exact", "octree")
    return Options(
        error, size, order, method, integration, _bytes(memory_limit), radius, flag(inertia_relief, "inertia_relief")
    )


def _length(value: Any, name: str) -> float | None:
    if value is None:
        return None
    if not (length := quantity(value, "length", name)) > 0:
        raise XVoxelError(f"{name} is {length:g} mm. Give a positive length, or leave it out.")
    return length


def _number(value: Any, name: str) -> float:
    try:
        if isinstance(value, str | Real) and not isinstance(value, bool):
            return float(value)
    except ValueError:
        pass
    raise XVoxelError(f"{name} is {value!r}. Give a number.")


def _choice(value: Any, name: str, *choices: str) -> str:
    if not isinstance(value, str) or value.strip().lower() not in choices:
        raise XVoxelError(f"{name} is {value!r}. Choose {' or '.join(map(repr, choices))}.")
    return value.strip().lower()


def _bytes(limit: Any) -> float:
    if limit is None:
        return min(_DEFAULT_MEMORY, 0.75 * psutil.virtual_memory().total)
    scale = 1e9
    if isinstance(limit, str) and limit.strip().upper().endswith(("GB", "MB")):
        limit, scale = limit.strip()[:-2], 1e9 if limit.strip()[-2] in "Gg" else 1e6
    size = _number(limit, "memory_limit") * scale
    if not 1e7 <= size <= 1e14:
        raise XVoxelError(f'memory_limit is {size / 1e9:g} GB. A plain number is in GB: write 4, "4 GB" or "500 MB".')
    return size
