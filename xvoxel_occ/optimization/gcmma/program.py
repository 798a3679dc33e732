"""What the search needs of a problem: functions of a point in the unit box, and their gradients.

There are N variables and M constraints. Row 0 of any array of functions is the objective.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Bools, Floats
from ...errors import XVoxelError


class Iterate(NamedTuple):
    x: Floats  # (N,), each from 0 to 1
    values: Floats  # (1 + M,), scaled to be of order 1
    gradients: Floats  # (1 + M, N)


class LocalFailure(XVoxelError):
    """A design that fails in one place, such as where two cuts meet and leave a loose fragment between them."""

    def __init__(self, message: str, responsible: Bools) -> None:
        super().__init__(message)
        self.responsible = responsible  # (N,): the variables whose step moved the surface there


class NonlinearProgram(Protocol):
    """An objective to minimise, under constraints. The methods raise XVoxelError for a design that fails."""

    equal: Bools  # (M,): the constraints that must be zero; the others must be at most zero
    explicit: Bools  # (M,): the constraints that are formulas in the variables, and so need no solve
    tolerances: Floats  # (M,)

    def explicit_values(self, x: Floats) -> Floats:
        """The values of the explicit constraints alone."""

    def values(self, x: Floats) -> Floats:
        """The values of all functions. This takes a solve."""

    def accept(self) -> Iterate:
        """Add the gradients to the design that `values` saw last."""


def violations(program: NonlinearProgram, values: Floats) -> Floats:
    """(M,): by how much these values of all functions miss each constraint."""
    return np.where(program.equal, np.abs(values[1:]), np.maximum(values[1:], 0.0))
