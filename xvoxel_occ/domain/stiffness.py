"""The stiffness matrix and its factor, kept across edits. Every analysis solves with it."""

from contextlib import suppress

from ..arrays import Floats, Ints
from ..fcm.system import Discretisation, Predecessor, SystemChange
from ..linear.matrix import BlockMatrix
from ..linear.refactorization import LARGEST_SINGLE_CHANGE
from ..linear.solver import MemoryLimit, Solver


class Stiffness:
    def __init__(self, memory_limit: float) -> None:
        self.solver = Solver(memory_limit)
        self.discretisation: Discretisation | None = None
        self._matrix: BlockMatrix | None = None

    def update(self, discretisation: Discretisation, change: SystemChange | None) -> Ints | None:
        """Take on the next matrix. If it is near the last one, return each function's old number, or -1.

        If this is interrupted, the next update starts afresh.
        """
        if change is not None and self.discretisation is not None and change.is_none(self.discretisation):
            self.discretisation = discretisation
            return change.previous
        old = self._matrix
        self.discretisation = None
        self._matrix = None
        may_overwrite = not self.solver.multilevel  # that preconditioner goes on sweeping through the old matrix
        predecessor = None if change is None or old is None else Predecessor(old, change, may_overwrite)
        matrix = discretisation.matrix(predecessor)
        if change is not None and change.changed.mean() <= LARGEST_SINGLE_CHANGE:
            self.solver.update(matrix, change.previous, change.changed, discretisation.layout)
        else:
            self.solver.update(matrix, layout=discretisation.layout)
            change = None
        self.discretisation = discretisation
        self._matrix = matrix
        return None if change is None else change.previous

    def solve(self, discretisation: Discretisation, loads: Floats, guess: Floats | None, tolerance: float) -> Floats:
        """The unknowns (cases, N, 3), on the present discretisation or on an earlier one."""
        solver = self.solver
        if self.discretisation is None or self.discretisation.space is not discretisation.space:
            solver = Solver(solver.memory_limit)
            solver.update(discretisation.matrix(), layout=discretisation.layout)
        return discretisation.solve(solver, loads, guess, tolerance)

    def consolidate(self) -> None:
        """After rounds of refinement: see that the edits to come do not pay for them."""
        with suppress(MemoryLimit):  # the solution is in hand
            self.solver.consolidate()
