"""The error of a solution, and the functions that would lessen it most."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, ranges
from ..domain.loads import AppliedLoad, load_case_of, work_of
from ..domain.solution import Solution
from ..domain.supports import dirichlet_of
from ..domain.voxelizer import solid_part
from ..fcm import error_indicator, fields, forms, nitsche
from ..fcm.quadrature import Points
from ..fcm.space import Space
from ..fcm.system import matching_cells
from ..voxels import keys
from ..voxels.grid import Grid
from ..voxels.tree import CellTree

# By level: the error over the sum of indicators, against independent solutions. The first levels' candidates overlap
# the voxels' own functions and hide the levels below them; deeper ones mostly overlap each other.
_FACTORS = np.array([1.75, 1.75, 1.1, 0.68])


@dataclass(frozen=True, eq=False)
class Estimate:
    entities: Ints  # (N,) of the candidates
    kinds: Ints
    errors: Floats  # (cases, N): each one's part in the error of the energy

    def relative(self, solution: Solution) -> Floats:
        return self.errors / energies_of(solution)[:, None]


def energies_of(solution: Solution) -> Floats:
    """Twice the strain energy of each case: its compliance, unless supports move."""
    return np.array([max(case.energy, 1e-300) for case in solution.cases.values()])


def estimate_of(solution: Solution, grid: Grid, voxels: Ints | None = None) -> Estimate:
    """Of the candidates that lie within these sorted voxels, or of all. Divides each cell there that has a function."""
    discretisation = solution.discretisation
    refinement = solution.refinement
    finer = np.concatenate([discretisation.tree.keys[: discretisation.tree.root_count], refinement.cells])
    finer = finer[keys.level_of(finer) < keys.DEEPEST]
    if voxels is not None:
        finer = finer[keys.among(keys.ancestor(finer, keys.level_of(finer)), voxels)]
    divided = keys.distinct(np.concatenate([finer, refinement.parents]))
    grid.divide(divided)
    domain = replace(solution.domain, tree=solid_part(grid.tree, divided))
    # Loads are spread over their whole faces first, and only then cut down to the voxels.
    inside = np.ones(len(domain.tree.cells), np.bool_) if voxels is None else keys.among(domain.tree.voxels, voxels)
    tree = domain.tree if voxels is None else domain.tree.take(inside)
    numbers = np.cumsum(inside) - 1

    def within(points: Points) -> tuple[Points, Ints]:
        kept = np.flatnonzero(inside[points.cells])
        return points.take(kept)._replace(cells=numbers[points.cells[kept]]), kept

    whole = dirichlet_of(domain)
    sources = matching_cells(tree, discretisation.tree)
    points, kept = within(whole.points)
    dirichlet = whole.take(kept)._replace(points=points)
    penalties = (
        discretisation.penalties[np.where(sources >= 0, sources, sources[tree.parents])[points.cells]]
        * dirichlet.penalty_factors
    )
    masks = np.where(sources >= 0, discretisation.masks[sources], 0)
    candidates = error_indicator.candidates_of(
        tree, discretisation.basis, masks, discretisation.elasticity, dirichlet, penalties
    )
    lines = [points.cells[points.pieces < 0]]
    indicators = []
    for name, case in solution.cases.items():
        field = fields.prolonged(tree, discretisation.basis, sources, case.field)
        loads = load_case_of(domain, name)
        parts = [(one, *within(one.points)) for one in loads.applied]
        loads = loads._replace(
            applied=tuple(AppliedLoad(one.load, points, one.forces[kept]) for one, points, kept in parts)
        )
        lines += [points.cells[points.pieces < 0] for _, points, _ in parts]
        residual = work_of(replace(domain, tree=tree), discretisation.basis, loads)
        support_tractions = nitsche.support_tractions_of(
            tree, discretisation.basis, field, dirichlet, penalties, discretisation.elasticity
        )
        nitsche.add_support_work(
            tree, discretisation.basis, residual, dirichlet, support_tractions, discretisation.elasticity
        )
        leaves = np.flatnonzero(tree.is_leaf)
        residual[leaves] -= forms.work_of(discretisation.stiffness, tree, leaves, field)
        indicators.append(error_indicator.indicators_of(tree, discretisation.basis, candidates, residual))
    space = candidates.space
    errors = np.array(indicators) * _FACTORS.take(keys.level_of(space.entities), mode="clip")
    errors[:, _on_lines(tree, space, np.concatenate(lines))] = 0
    return Estimate(space.entities, space.kinds, errors)


def _on_lines(tree: CellTree, space: Space, cells: Ints) -> Ints:
    """The fine functions on loaded or supported edges. The energy there is infinite, so refining would never end."""
    found = [np.empty(0, np.int64)]
    while len(cells := keys.distinct(cells[tree.levels[cells] > 1])):
        found.append(space.nodes[ranges(space.starts[cells], np.diff(space.starts)[cells])])
        cells = tree.parents[cells]
    return np.concatenate(found)
