"""What the derivative of a response is made of."""

from collections.abc import Callable
from typing import NamedTuple

from ..arrays import Floats
from ..domain.solution import CaseSolution
from ..fcm.samples import Samples


class Adjoint(NamedTuple):
    """The response changes as the residual of `case` does, tested with `field`."""

    name: str
    case: CaseSolution
    field: Floats
    on_loads: Floats  # `field`, plus what the loads work on in the response itself


class PointSensitivity(NamedTuple):
    """Points of the surface that the response is read at, and its gradients (K, 3) by their positions."""

    at: Samples
    gradients: Floats
    # For a stress, read on a patch of the surface: its derivatives (K, 3, 3) by the gradient of a motion that carries
    # the solution along. Without these, each point is a corner or a top of its own.
    on_motion: Floats | None = None


class Sensitivity(NamedTuple):
    """In the response's own unit, by lengths in voxels."""

    density: Callable[[Floats], Floats] | None = None  # at points in mm, the gain (Q, materials) for each mm^3 added
    adjoints: tuple[Adjoint, ...] = ()
    point_terms: tuple[PointSensitivity, ...] = ()
