"""The load cases that share one matrix, solved from the last design's displacements."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import numpy as np

from ..arrays import TINY, Floats, Ints
from ..errors import XVoxelError
from ..fcm.system import Discretisation, SystemChange
from .conditions.balance import BALANCED
from .conditions.constraints import Constraints, Deformation
from .conditions.loads import LoadCase, work_of
from .conditions.restraint import Restraint
from .solution import CaseSolution
from .stiffness import Stiffness

# The least tolerance of the linear solve that round-off allows.
_TIGHTEST = 1e-10
# With redundant mean supports the displacement is a difference of larger ones, which get this share of the tolerance.
_REDUNDANT_SHARE = 0.02
# The tolerance may be missed by this factor before a solve is repeated.
_LENIENCE = 2.0


class CaseSolver:
    def __init__(self, memory_limit: float) -> None:
        self.stiffness = Stiffness(memory_limit)
        self._unknowns: dict[str | int, Floats] = {}  # of each load case and each redundancy, numbered as the matrix

    def solve(
        self,
        discretised: tuple[Discretisation, SystemChange | None],
        restraint: Restraint,
        load_cases: Mapping[str, LoadCase],
        tolerance: float,
    ) -> dict[str, CaseSolution]:
        discretisation, change = discretised
        last = self._unknowns
        self._unknowns = {}
        previous = self.stiffness.update(discretisation, change)
        if previous is not None:
            self._unknowns = {name: _renumbered(unknowns, previous) for name, unknowns in last.items()}

        def solved_to(tolerance: float) -> dict[str, CaseSolution]:
            constraints = Constraints(discretisation, restraint)
            loads = (work_of(constraints.domain, discretisation.basis, each) for each in load_cases.values())
            solve = self._from_last(discretisation, list(load_cases), _for(constraints, tolerance))
            found = zip(load_cases.items(), constraints.solve(loads, solve), strict=True)
            return {name: CaseSolution(name, load_case, deformation) for (name, load_case), deformation in found}

        cases = solved_to(tolerance)
        # The tolerance is a share of all the energy, of which soft springs may hold nearly all.
        in_part = min(1 - case.energy_of_springs / max(case.energy, TINY) for case in cases.values())
        with suppress(XVoxelError):  # round-off has the last word, and the solution in hand stays
            if in_part < _LENIENCE**-2:
                tolerance = max(tolerance * np.sqrt(abs(in_part)), _TIGHTEST)
                cases = solved_to(tolerance)
            # An error of little energy can be a large force at a stiff support, most of all on a slender part.
            while (
                imbalance := max(case.imbalance for case in cases.values())
            ) > BALANCED / 2 and tolerance > _TIGHTEST:
                tolerance = max(tolerance * BALANCED / 20 / imbalance, _TIGHTEST)
                cases = solved_to(tolerance)
        return cases

    def solve_adjoint(self, case: CaseSolution, loads: Iterable[Floats], tolerance: float) -> list[Deformation]:
        constraints = case.deformation.constraints
        tolerance = _for(constraints, tolerance)
        return constraints.solve_adjoint(
            loads, lambda forces: self.stiffness.solve(case.discretisation, forces, None, tolerance)
        )

    def _from_last(
        self, discretisation: Discretisation, cases: list[str], tolerance: float
    ) -> Callable[[Floats], Floats]:
        def solve(forces: Floats) -> Floats:
            names: list[str | int] = [*cases, *range(len(forces) - len(cases))]
            zeros = np.zeros((discretisation.nodes, 3))
            guess = np.array([self._unknowns.get(name, zeros) for name in names])
            solved = self.stiffness.solve(discretisation, forces, guess, tolerance)
            self._unknowns = dict(zip(names, solved[:, : discretisation.nodes], strict=True))
            return solved

        return solve


def _for(constraints: Constraints, tolerance: float) -> float:
    return max(tolerance * _REDUNDANT_SHARE, _TIGHTEST) if constraints.is_redundant else tolerance


def _renumbered(unknowns: Floats, previous: Ints) -> Floats:
    return np.where(previous[:, None] >= 0, unknowns[previous], 0.0)
