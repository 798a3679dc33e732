"""What a solution would gain from the functions that are not in use, down to one level below its cells.

A candidate function with stiffness k has a residual r under the solution, and a residual s under the adjoint of a goal.
Added alone, it would change the goal by s . k^-1 r. The sum over all candidates estimates the goal's error. The
compliance is its own adjoint, so its terms are r . k^-1 r.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, ranges
from ..domain.conditions import contact
from ..domain.conditions.constraints import Deformation
from ..domain.conditions.loads import LoadCase, inertial_loads, load_case_of, work_of
from ..domain.conditions.supports import dirichlet_of
from ..domain.conditions.surface_forces import AppliedLoad
from ..domain.solution import CaseSolution, Solution
from ..domain.subdivision import Subdivision, cells_at, deepest_level, inside, subdivision_of
from ..fcm import error_indicator, nitsche
from ..fcm.nitsche import Dirichlet
from ..fcm.quadrature import Points
from ..fcm.refinement import Refinement
from ..fcm.residuals import CoarseField, residuals_of
from ..fcm.system import Discretisation
from ..voxels import keys
from ..voxels.grid import Grid

# By level, from 0 to 3 and deeper: the true error over the sum of the terms. The first levels' candidates overlap the
# voxels' own functions and hide the levels below them, and deeper ones mostly overlap each other. These are typical
# values, for a sum that corrects a stress.
_EFFECTIVITIES = np.array([1.75, 1.75, 1.1, 0.68])
# These are meant to be seldom exceeded, for the compliance. benchmarks/calibration.py shows how often they are.
CAUTIOUS_EFFECTIVITIES = np.array([1.9, 1.9, 1.4, 1.1])


class Residual(NamedTuple):
    """Of one field on each candidate, both (N, 3)."""

    forces: Floats
    corrections: Floats  # the amplitude that would remove the force, times the effectivity

    def against(self, other: "Residual") -> Floats:
        return np.einsum("na,na->n", self.forces, other.corrections)

    @property
    def energies(self) -> Floats:
        return np.maximum(self.against(self), 0.0)


class _Supports(NamedTuple):
    """As they hold in one load case."""

    dirichlet: Dirichlet
    candidates: error_indicator.Candidates  # with their stiffness


def finer_tree(solution: Solution, grid: Grid, voxels: Ints | None = None) -> Subdivision:
    """Each cell that has a function is divided, in these sorted voxels or in all."""
    tree = solution.domain.tree
    cells = np.concatenate([tree.keys[: tree.root_count], solution.refinement.cells])
    cells = cells[keys.level_of(cells) < deepest_level(tree)]
    if voxels is not None:
        cells = cells[keys.among(keys.ancestor(cells, keys.level_of(cells)), voxels)]
    return subdivision_of(tree, grid, cells)


class Enrichment:
    """The candidates on a finer tree that lie within some sorted voxels, or in all."""

    def __init__(
        self,
        solution: Solution,
        finer: Subdivision,
        voxels: Ints | None = None,
        deepest: int = keys.DEEPEST,
        effectivities: Floats = _EFFECTIVITIES,
    ) -> None:
        self._solution = solution
        discretisation = solution.discretisation
        # Loads are spread over their whole faces first, and only then cut down to the voxels.
        self._whole = replace(solution.domain, tree=finer.tree)
        self._kept = np.ones(len(finer.owners), np.bool_) if voxels is None else keys.among(finer.tree.voxels, voxels)
        self.tree = finer.tree if voxels is None else finer.tree.take(self._kept)
        self._sources = finer.sources[self._kept]
        self._owners = finer.owners[self._kept]
        supports = dirichlet_of(self._whole)
        points, kept = self._within(supports.points)
        self._dirichlet = supports.take(kept)._replace(points=points)
        masks = np.where(self._sources >= 0, discretisation.masks[self._sources], 0)
        self._candidates = error_indicator.candidates_of(
            self.tree, discretisation.basis, masks, discretisation.elasticity
        )
        self._supports: dict[Discretisation, _Supports] = {}
        self.entities = self._candidates.space.entities
        self._factors = effectivities.take(keys.level_of(self.entities), mode="clip")
        self._factors[keys.level_of(self.entities) > deepest] = 0.0
        self._leave_out_lines(points)
        self.residuals = {name: self._residual_of(case) for name, case in solution.cases.items()}

    @cached_property
    def positions(self) -> Floats:
        """Of the vertices, and of the middles of the edges, faces and cells, that the candidates belong to."""
        indices = np.stack([keys.index_of(self.entities, axis) for axis in range(3)], axis=1)
        return indices * 0.5 ** (keys.level_of(self.entities)[:, None] + 1)

    @property
    def voxels(self) -> Ints:
        """One of the voxels that each candidate lives in."""
        space = self._candidates.space
        voxels = np.empty(len(self.entities), np.int64)
        voxels[space.nodes] = np.repeat(self.tree.voxels, np.diff(space.starts))
        return voxels

    def adjoint_residual(self, case: CaseSolution, adjoint: Deformation, load: Floats) -> Residual:
        """Of a deformation under a load on this tree, which is used up."""
        dirichlet, candidates = self._supports_of(case)
        at_rest = _Supports(dirichlet._replace(targets=0 * dirichlet.targets), candidates)
        return self._residual(load, adjoint, adjoint.field(), at_rest)

    def adding(self, refinement: Refinement, candidates: Ints) -> Refinement:
        return refinement.plus(self.entities[candidates], self._candidates.space.kinds[candidates])

    def _residual_of(self, case: CaseSolution) -> Residual:
        load = self._work_of(load_case_of(self._whole, case.name))
        return self._residual(load, case.deformation, case.field, self._supports_of(case))

    def _work_of(self, loads: LoadCase) -> Floats:
        applied = []
        for each in loads.applied:
            points, kept = self._within(each.points)
            applied.append(AppliedLoad(each.load, points, each.forces[kept]))
            self._leave_out_lines(points)
        voxels = self._kept[: self._whole.tree.root_count]
        body = loads.body and loads.body._replace(accelerations=loads.body.accelerations[voxels])
        return work_of(
            replace(self._whole, tree=self.tree), self._solution.discretisation.basis, LoadCase(tuple(applied), body)
        )

    def _supports_of(self, case: CaseSolution) -> _Supports:
        """With the contacts holding where the case's field presses on them."""
        discretisation = case.discretisation
        if discretisation not in self._supports:
            dirichlet = self._dirichlet
            on_coarse = self._on_coarse(dirichlet)
            candidates = self._candidates
            if len(own := contact.contact_points(self._solution.design, dirichlet)):
                pressures = contact.pressures_of(
                    dirichlet, discretisation.support_tractions(case.field, on_coarse).tractions
                )
                dirichlet = contact.released(dirichlet, own[pressures[own] < 0])
                candidates = candidates._replace(stiffness=candidates.stiffness.copy())
            penalties = dirichlet.stiffness_with(discretisation.penalties[on_coarse.points.cells])
            error_indicator.add_supports(candidates, self.tree, discretisation.basis, dirichlet, penalties)
            self._supports[discretisation] = _Supports(dirichlet, candidates)
        return self._supports[discretisation]

    def _on_coarse(self, dirichlet: Dirichlet) -> Dirichlet:
        return dirichlet._replace(points=dirichlet.points._replace(cells=self._owners[dirichlet.points.cells]))

    def _residual(self, load: Floats, deformation: Deformation, field: Floats, supports: _Supports) -> Residual:
        """The load, which is used up, less the internal forces of a deformation with this field."""
        discretisation = self._solution.discretisation
        basis = discretisation.basis
        dirichlet, candidates = supports
        if (inertia := deformation.inertial_loads.body) is not None:
            load += self._work_of(inertial_loads(self._whole, inertia.accelerations))
        tractions = deformation.support_tractions(field, self._on_coarse(dirichlet))
        nitsche.add_support_work(self.tree, basis, load, dirichlet, tractions, discretisation.elasticity)
        source = CoarseField(field, discretisation.tree.levels, self._owners)
        forces = residuals_of(self.tree, basis, candidates.space, discretisation.stiffness, source, load)
        corrections = error_indicator.corrections_of(candidates, forces)
        corrections *= self._factors[:, None]
        return Residual(forces, corrections)

    def _within(self, points: Points) -> tuple[Points, Ints]:
        kept = np.flatnonzero(self._kept[points.cells])
        numbers = np.cumsum(self._kept) - 1
        return points.take(kept)._replace(cells=numbers[points.cells[kept]]), kept

    def _leave_out_lines(self, points: Points) -> None:
        """The energy at a loaded or supported edge is infinite, so refining there would never end."""
        tree = self.tree
        space = self._candidates.space
        cells = points.cells[points.pieces < 0]
        while len(cells := keys.distinct(cells[tree.levels[cells] > 1])):
            self._factors[space.nodes[ranges(space.starts[cells], np.diff(space.starts)[cells])]] = 0.0
            cells = tree.parents[cells]

    def cells_at(self, leaves: Ints, positions: Floats) -> Ints:
        """The child of each leaf of the solution that holds the point, or else that leaf."""
        coarse = self._solution.domain.tree
        same = np.flatnonzero(self._sources >= 0)
        parents = same[np.searchsorted(self._sources[same], leaves)]
        wanted = cells_at(inside(coarse, leaves, positions), coarse.levels[leaves] + 1)
        firsts = np.searchsorted(self.tree.keys, wanted)
        lasts = np.searchsorted(self.tree.keys, wanted, "right")
        cells = parents.copy()
        for lump in range((lasts - firsts).max(initial=0)):
            children = np.minimum(firsts + lump, lasts - 1)
            found = (firsts + lump < lasts) & (self.tree.parents[children] == parents)
            cells[found] = children[found]
        return cells


def for_compliance(solution: Solution, grid: Grid, voxels: Ints | None = None) -> Enrichment:
    return Enrichment(solution, finer_tree(solution, grid, voxels), voxels, effectivities=CAUTIOUS_EFFECTIVITIES)
