"""The displacements at which a design's loads are in equilibrium."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from ..arrays import Floats, Ints
from ..errors import XVoxelError
from ..fcm import system
from ..fcm.nitsche import Dirichlet
from ..fcm.refinement import Refinement
from ..fcm.system import Discretisation, SystemChange
from ..model.design import Design
from .case_solver import CaseSolver
from .conditions.anchors import anchors_of
from .conditions.constraints import Deformation
from .conditions.contact import Touch
from .conditions.loads import LoadCase, load_case_of
from .conditions.restraint import Restraint, check_held, restraint_of
from .conditions.rigid_motions import Bodies
from .conditions.supports import check_strained, dirichlet_of
from .contact_iteration import settled
from .domain import Domain
from .solution import CaseSolution, Solution
from .stiffness import Stiffness
from .tessellation import Tessellation
from .voxelizer import Voxelizer

# Solves for other loads with the matrix of a load case.
AdjointSolver = Callable[[CaseSolution, Iterable[Floats]], list[Deformation]]

# The pressure at a point is the penalty times a small gap, so a contact gets this share of the linear tolerance.
_CONTACT_SHARE = 0.1


class EquilibriumSolver:
    """Solves one design after another, each from the last one's matrix and displacements."""

    def __init__(self, voxelizer: Voxelizer) -> None:
        self.voxelizer = voxelizer
        self.options = voxelizer.options
        self._solvers: dict[str, CaseSolver] = {}  # of each load case. Without contacts, all have the same one.
        self._touches: dict[str, Touch] = {}

    @property
    def stiffnesses(self) -> list[Stiffness]:
        return [solver.stiffness for solver in dict.fromkeys(self._solvers.values())]

    def unrefined(self) -> Refinement:
        return Refinement.none(self.voxelizer.basis, self.voxelizer.basis.full_mask)

    def solve(self, design: Design, tessellation: Tessellation, refinement: Refinement) -> Solution:
        domain = self.voxelizer.domain(design, tessellation, refinement.parents)
        dirichlet = dirichlet_of(domain)
        load_cases = {name: load_case_of(domain, name) for name in design.cases}
        restraint = restraint_of(Bodies(domain), dirichlet)
        if self.options.inertia_relief:
            _check_densities(domain)
        check_held(restraint, load_cases, self.options.inertia_relief)
        for name, load_case in load_cases.items():
            check_strained(design, dirichlet, name, load_case)
        masks = refinement.masks_of(domain.tree.keys)
        self._assign_solvers(design.cases, apart=design.has_contact)
        if design.has_contact:
            cases = {
                name: self._solve_with_contact(masks, dirichlet, restraint, name, load_case)
                for name, load_case in load_cases.items()
            }
            discretisation = replace(cases[design.cases[0]].discretisation, dirichlet=dirichlet)
        else:
            cases = self._solve_together(masks, dirichlet, restraint, load_cases, self.options.tolerance)
            discretisation = cases[design.cases[0]].discretisation
        return Solution(domain, refinement, discretisation, restraint, cases)

    def solve_adjoint(self, case: CaseSolution, loads: Iterable[Floats]) -> list[Deformation]:
        """For a case of the present solution or of an earlier one. The loads are used up."""
        solver = self._solvers.get(case.name) or CaseSolver(self.options.memory_limit)
        return solver.solve_adjoint(case, loads, self.options.tolerance)

    def _assign_solvers(self, cases: tuple[str, ...], apart: bool) -> None:
        """Cases that are solved apart share the memory."""
        kept = list(dict.fromkeys(self._solvers.values()))
        count = len(cases) if apart else 1
        if len(kept) != count:
            kept = [CaseSolver(self.options.memory_limit / count) for _ in range(count)]
        self._solvers = {name: kept[index * apart] for index, name in enumerate(cases)}

    def _solve_together(
        self,
        masks: Ints,
        dirichlet: Dirichlet,
        restraint: Restraint,
        load_cases: Mapping[str, LoadCase],
        tolerance: float,
    ) -> dict[str, CaseSolution]:
        solver = self._solvers[next(iter(load_cases))]
        anchors = anchors_of(restraint.bodies, restraint.loose)
        discretised = self._discretise(
            restraint.bodies.domain, masks, dirichlet, anchors, solver.stiffness.discretisation
        )
        return solver.solve(discretised, restraint, load_cases, tolerance)

    def _solve_with_contact(
        self, masks: Ints, whole: Dirichlet, restraint: Restraint, name: str, load_case: LoadCase
    ) -> CaseSolution:
        def solve(dirichlet: Dirichlet, held: Restraint) -> CaseSolution:
            tolerance = _CONTACT_SHARE * self.options.tolerance
            return self._solve_together(masks, dirichlet, held, {name: load_case}, tolerance)[name]

        case = settled(solve, whole, restraint, self._touches.get(name))
        self._touches[name] = Touch.of(restraint.bodies.domain.design, case.discretisation.dirichlet)
        return case

    def _discretise(
        self, domain: Domain, masks: Ints, dirichlet: Dirichlet, anchors: Dirichlet | None, old: Discretisation | None
    ) -> tuple[Discretisation, SystemChange | None]:
        return system.discretise(domain.tree, self.voxelizer.basis, masks, domain.elasticity, dirichlet, old, anchors)


def _check_densities(domain: Domain) -> None:
    """A single material needs none, since its mass is spread as its volume is."""
    materials = domain.tessellation.materials
    if len(materials) + len(domain.design.masses) > 1 and any(each.density is None for each in materials):
        raise XVoxelError("inertia_relief needs to know where the mass is. Give every material a density.")
