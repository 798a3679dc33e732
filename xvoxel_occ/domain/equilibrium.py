"""The displacements at which a design's loads are in equilibrium."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..errors import XVoxelError
from ..fcm import system
from ..fcm.nitsche import Dirichlet
from ..fcm.refinement import Refinement
from ..model.design import Design
from .balance import BALANCED, imbalance_of
from .domain import Domain
from .loads import load_case_of
from .rigid_motions import check_restrained
from .solution import CaseSolution, Solution, load_vector, prescribed_vector
from .stiffness import Stiffness
from .supports import check_strained, dirichlet_of
from .tessellation import Tessellation
from .voxelizer import Voxelizer

# The least tolerance of the linear solve that round-off allows.
_TIGHTEST = 1e-10


class EquilibriumSolver:
    """Solves one design after another, each from the last one's matrix and displacements."""

    def __init__(self, voxelizer: Voxelizer) -> None:
        self.voxelizer = voxelizer
        self.options = voxelizer.options
        self.stiffness = Stiffness(self.options.memory_limit)
        self._unknowns: dict[str, Floats] = {}  # of each load case, numbered as the matrix

    def unrefined(self) -> Refinement:
        return Refinement.none(self.voxelizer.basis, self.voxelizer.basis.full_mask)

    def solve(self, design: Design, tessellation: Tessellation, refinement: Refinement) -> Solution:
        domain = self.voxelizer.domain(design, tessellation, refinement.parents)
        dirichlet = dirichlet_of(domain)
        load_cases = {name: load_case_of(domain, name) for name in design.cases}
        check_restrained(domain, dirichlet)
        for name, load_case in load_cases.items():
            check_strained(dirichlet, name, load_case)
        discretisation, change = self._discretise(domain, refinement.masks_of(domain.tree.keys), dirichlet)
        guess = self._update(discretisation, change, list(load_cases))
        loads = np.array([load_vector(domain, discretisation, load_case) for load_case in load_cases.values()])
        forces = loads + prescribed_vector(discretisation)

        def solved_to(tolerance: float, start: Floats) -> tuple[Solution, Floats]:
            solved = self.stiffness.solve(discretisation, forces, start, tolerance)
            self._unknowns = dict(zip(load_cases, solved, strict=True))
            cases = {
                name: CaseSolution(discretisation, load_cases[name], unknowns, float(np.vdot(load, unknowns)))
                for load, (name, unknowns) in zip(loads, self._unknowns.items(), strict=True)
            }
            solution = Solution(domain, refinement, discretisation, cases)
            return replace(solution, imbalance=imbalance_of(solution)), solved[:, : discretisation.nodes]

        # An error of little energy can be a large force at a stiff support, most of all on a slender part.
        tolerance = self.options.tolerance
        solution, guess = solved_to(tolerance, guess)
        with suppress(XVoxelError):  # round-off has the last word, and the solution in hand stays
            while solution.imbalance > BALANCED / 2 and tolerance > _TIGHTEST:
                tolerance = max(tolerance * BALANCED / 20 / solution.imbalance, _TIGHTEST)
                solution, guess = solved_to(tolerance, guess)
        return solution

    def solve_adjoint(self, discretisation: system.Discretisation, loads: Floats) -> Floats:
        """Solve for other loads (cases, N, 3), on the present discretisation or an earlier one."""
        return self.stiffness.solve(discretisation, loads, None, self.options.tolerance)

    def _discretise(
        self, domain: Domain, masks: Ints, dirichlet: Dirichlet
    ) -> tuple[system.Discretisation, system.SystemChange | None]:
        old = self.stiffness.discretisation
        return system.discretise(domain.tree, self.voxelizer.basis, masks, domain.elasticity, dirichlet, old)

    def _update(
        self, discretisation: system.Discretisation, change: system.SystemChange | None, cases: list[str]
    ) -> Floats:
        """Renew the matrix, and return the last displacements in its numbering, or zeros."""
        last = self._unknowns
        self._unknowns = {}
        previous = self.stiffness.update(discretisation, change)
        guess = np.zeros((len(cases), discretisation.nodes, 3))
        for index, name in enumerate(cases):
            if previous is not None and name in last:
                guess[index, previous >= 0] = last[name][previous[previous >= 0]]
        return guess
