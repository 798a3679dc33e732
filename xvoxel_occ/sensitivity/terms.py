"""What the derivative of a response is made of."""

from collections.abc import Callable
from typing import NamedTuple

from ..arrays import Floats
from ..domain.conditions.constraints import Deformation
from ..domain.conditions.loads import LoadCase
from ..domain.solution import CaseSolution
from ..fcm.samples import Samples


class Adjoint(NamedTuple):
    """The response changes as the residual of `case` does, tested with `field`."""

    case: CaseSolution
    deformation: Deformation
    field: Floats  # of that deformation
    on_loads: Floats  # `field`, plus what the loads work on in the response itself

    @classmethod
    def of(cls, case: CaseSolution, deformation: Deformation) -> "Adjoint":
        field = deformation.field()
        return cls(case, deformation, field, field)

    @property
    def reciprocal(self) -> list[tuple[Deformation, Floats]]:
        """The solution and the adjoint, each with the other's field. Their multipliers work on that."""
        return [(self.case.deformation, self.field), (self.deformation, self.case.field)]

    @property
    def works(self) -> list[tuple[LoadCase, Floats]]:
        """All loads, each with the field that it works on."""
        inertial = [(deformation.inertial_loads, field) for deformation, field in self.reciprocal]
        return [(self.case.load_case, self.on_loads), *inertial]


class PointSensitivity(NamedTuple):
    """Points of the surface that the response is read at, and its gradients (K, 3) by their positions."""

    at: Samples
    gradients: Floats
    on_patch: bool = False  # else each point is a corner, or a top of its own


class CarriedPoints(NamedTuple):
    """How a stress that is read at some points changes under a motion V that carries the solution along."""

    size: float  # of the spot
    positions: Floats  # (K, 3)
    on_velocity: Floats  # (K, 3): by V at each
    on_gradient: Floats  # (K, 3, 3): by grad V


class Sensitivity(NamedTuple):
    """In the response's own unit, by lengths in voxels."""

    density: Callable[[Floats], Floats] | None = None  # at points in mm, the gain (Q, materials) for each mm^3 added
    adjoints: tuple[Adjoint, ...] = ()
    point_terms: tuple[PointSensitivity, ...] = ()
    carried: tuple[CarriedPoints, ...] = ()
