"""The stiffness matrix and its factor, kept across edits. Every analysis solves with it."""

from contextlib import suppress

from ..arrays import Floats, Ints
from ..fcm.system import Change, Discretisation, Predecessor
from ..linear.matrix import BlockMatrix
from ..linear.solver import MemoryLimit, Solver

# After a change of more than this share of the functions, later edits would all pay for it in their local factor.
_LOCAL = 0.35


class Stiffness:
    def __init__(self, memory_limit: float) -> None:
        self.solver = Solver(memory_limit)
        self.discretisation: Discretisation | None = None
        self._matrix: BlockMatrix | None = None

    def update(self, discretisation: Discretisation, change: Change | None) -> Ints | None:
        """Take on the next matrix. If it is near the last one, return each function's old number, or -1.

        If this is interrupted, the next update starts afresh.
        """
        if change is not None and self.discretisation is not None and change.is_none(self.discretisation):
            self.discretisation = discretisation
            return change.previous
        old = self._matrix
        self.discretisation = None
        self._matrix = None
        is_spent = not self.solver.multilevel  # that preconditioner goes on sweeping through the old matrix
        matrix = discretisation.matrix(None if change is None or old is None else Predecessor(old, change, is_spent))
        if change is not None and change.changed.mean() <= _LOCAL:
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
