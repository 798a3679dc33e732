"""The error estimate, kept voxel by voxel so that an edit renews only the part that it may have changed."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel, leaf_kernel
from ..domain.solution import Solution
from ..fcm.system import matching_cells
from ..recovery.surface_stress import SurfaceStress
from ..voxels import keys
from ..voxels.grid import Grid
from .drift import conditions_of, voxels_of
from .enrichment import Enrichment, for_compliance

# The share of the whole error by which it may have changed in the voxels that are not renewed.
_DRIFT = 0.1
# If more than this share of the voxels is stale, it is quicker to renew them all.
_MOST_RENEWED = 0.5


def energies_of(solution: Solution) -> Floats:
    """Twice the strain energy of each case: its compliance, unless supports move."""
    return np.array([max(case.energy, 1e-300) for case in solution.cases.values()])


class _Marks(NamedTuple):
    """Signs that a voxel's error has changed, each (cases, voxels)."""

    stresses: Floats  # the mean squared stress on its surface
    residuals: Floats  # about the energy that the traction left on its free faces stands for


@dataclass(frozen=True, eq=False)
class IndicatorCache:
    solution: Solution
    places: Ints  # (N,) sorted: the voxels' vertices, edges, faces and insides that candidates lie on
    errors: Floats  # (cases, N)
    voxels: Ints  # (V,) sorted
    marks: _Marks  # as they were when each voxel's errors were found

    @property
    def relative(self) -> Floats:
        """The error of each load case."""
        return self.errors.sum(axis=1) / energies_of(self.solution)

    @classmethod
    def of(cls, enrichment: Enrichment, surface: SurfaceStress) -> "IndicatorCache":
        return cls(surface.solution, *_by_place(enrichment), *_marks(surface))

    def renewed(self, surface: SurfaceStress, grid: Grid) -> "IndicatorCache | None":
        """That of a later solution; None if too much has changed."""
        solution = surface.solution
        if conditions_of(solution) != conditions_of(self.solution):
            return None
        voxels, marks = _marks(surface)
        old = keys.find(self.voxels, voxels)
        before = _Marks(self.marks.stresses[:, old], self.marks.residuals[:, old])
        is_stale = (old < 0) | keys.among(voxels, _rebuilt(solution, self.solution))
        is_stale |= self._drifted(voxels, marks, before, is_stale)
        if is_stale.mean() > _MOST_RENEWED:
            return None
        kept = keys.among(self.places, _places_around(voxels[~is_stale]))
        places = self.places[kept]
        errors = self.errors[:, kept]
        if is_stale.any():
            more, more_errors = _by_place(for_compliance(solution, grid, voxels[is_stale]))
            fresh = ~keys.among(more, places)
            places = np.concatenate([places, more[fresh]])
            errors = np.hstack([errors, more_errors[:, fresh]])
        order = np.argsort(places)
        marks = _Marks(*np.where(is_stale, marks, before))
        return IndicatorCache(solution, places[order], errors[:, order], voxels, marks)

    def _drifted(self, voxels: Ints, now: _Marks, before: _Marks, known: Bools) -> Bools:
        """The voxels whose error may have changed most, so that what the others hide stays within bounds."""
        owners = keys.find(voxels, keys.pack(0, *(keys.index_of(self.places, axis) >> 1 for axis in range(3))))
        errors = np.array([np.bincount(owners[owners >= 0], case[owners >= 0], len(voxels)) for case in self.errors])
        changes = errors * abs(now.stresses - before.stresses) / np.maximum(before.stresses, 1e-300)
        changes += abs(now.residuals - before.residuals)
        drifts = np.where(known, 0.0, (changes / np.maximum(self.errors.sum(axis=1), 1e-300)[:, None]).max(axis=0))
        order = np.argsort(drifts)
        drifted = np.zeros(len(voxels), np.bool_)
        if drifts.sum() > _DRIFT:  # renew with a margin, or every later edit would have to again
            drifted[order] = np.cumsum(drifts[order]) > _DRIFT / 2
        return drifted


def _by_place(enrichment: Enrichment) -> tuple[Ints, Floats]:
    places = _places_of(enrichment.entities)
    distinct = keys.distinct(places)
    numbers = np.searchsorted(distinct, places)
    return distinct, np.array(
        [np.bincount(numbers, each.energies, len(distinct)) for each in enrichment.residuals.values()]
    )


@kernel
def _places_of(entities: Ints) -> Ints:
    """(N,): the vertex, edge, face or inside of a voxel that each entity lies on, as a key with doubled indices."""
    places = np.empty_like(entities)
    for index, entity in enumerate(entities):
        places[index] = keys.pack(0, _coarsened(entity, 0), _coarsened(entity, 1), _coarsened(entity, 2))
    return places


@leaf_kernel
def _coarsened(entity: int, axis: int) -> int:
    """An entity's doubled index on level 0: even in a plane of the grid, and odd between two."""
    voxel, rest = divmod(keys.index_of(entity, axis), 2 << keys.level_of(entity))
    return 2 * voxel + (rest != 0)


def _places_around(voxels: Ints) -> Ints:
    corners = keys.pack(0, *(2 * keys.index_of(voxels, axis) for axis in range(3)))
    return keys.distinct((corners[:, None] + np.array(list(product(range(3), repeat=3))) @ keys.STEPS).ravel())


def _marks(surface: SurfaceStress) -> tuple[Ints, _Marks]:
    solution = surface.solution
    tree = solution.domain.tree
    at = surface.samples
    voxels = voxels_of(tree)
    count = len(tree.cells)
    areas = tree.cells["area"] * tree.is_leaf
    owners = np.searchsorted(voxels, tree.voxels)
    shares = areas / np.maximum(np.bincount(at.cells, minlength=count), 1)

    def summed(values: Floats, factors: Floats) -> Floats:
        return np.bincount(owners, np.bincount(at.cells, values * values, count) * factors, len(voxels)).astype(float)

    means = shares / np.maximum(np.bincount(owners, areas, len(voxels)), 1e-300)[owners]
    # A traction that changes sign once for each order reaches a cell's size over the order squared deep.
    depths = (
        0.5**tree.levels
        / solution.discretisation.basis.orders.max() ** 2
        / solution.discretisation.elasticity.shear.min()
    )
    stresses = [summed(each.von_mises, means) for each in surface.readings.values()]
    return voxels, _Marks(
        np.array(stresses),
        np.array([summed(each.traction_residual, shares * depths) for each in surface.readings.values()]),
    )


def _rebuilt(new: Solution, old: Solution) -> Ints:
    """The sorted voxels whose change the marks cannot tell: in their functions, supports, loads or materials."""
    tree = new.discretisation.tree
    twins = matching_cells(new.discretisation.tree, old.discretisation.tree)
    bound = np.full(len(twins), len(new.discretisation.elasticity) > 1)
    for points in (
        new.discretisation.dirichlet.points,
        *(one.points for case in new.cases.values() for one in case.applied),
    ):
        bound[points.cells] = True
    overlaid = new.discretisation.masks != old.refinement.masks_of(tree.keys)
    return keys.distinct(tree.voxels[overlaid | (bound & (twins < 0))])
