"""The error estimate, kept voxel by voxel so that an edit renews only the part that it has put in doubt."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..domain.solution import Solution
from ..fcm.system import matching_cells
from ..recovery.surface_stress import Peaks
from ..voxels import keys
from ..voxels.grid import Grid
from .error_estimate import Estimate, energies_of, estimate_of

_DRIFT = 0.1  # of the whole error: how much it may have changed unseen
_MOST_RENEWED = 0.5  # of the voxels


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
    def of(cls, found: Estimate, solution: Solution, peaks: dict[str, Peaks]) -> "IndicatorCache":
        return cls(solution, *_by_place(found), *_marks(solution, peaks))

    def renewed(self, solution: Solution, peaks: dict[str, Peaks], grid: Grid) -> "IndicatorCache | None":
        """The tally of a later solution; None if too much has changed."""
        if _conditions(solution) != _conditions(self.solution):
            return None
        voxels, marks = _marks(solution, peaks)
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
            more, more_errors = _by_place(estimate_of(solution, grid, voxels[is_stale]))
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


def _conditions(solution: Solution) -> tuple:
    design = solution.design
    loads = [(load.label, load.kind, load.value, load.at, load.cases) for load in design.loads]
    return (
        loads,
        [(each.label, each.fix, each.displacement) for each in design.supports],
        solution.discretisation.elasticity,
    )


def _by_place(found: Estimate) -> tuple[Ints, Floats]:
    shifts = keys.level_of(found.entities) + 1
    indices = [keys.index_of(found.entities, axis) for axis in range(3)]
    places = keys.pack(0, *(2 * (index >> shifts) + (index & (1 << shifts) - 1 != 0) for index in indices))
    distinct = keys.distinct(places)
    numbers = np.searchsorted(distinct, places)
    return distinct, np.array([np.bincount(numbers, case, len(distinct)) for case in found.errors])


def _places_around(voxels: Ints) -> Ints:
    corners = keys.pack(0, *(2 * keys.index_of(voxels, axis) for axis in range(3)))
    return keys.distinct((corners[:, None] + np.array(list(product(range(3), repeat=3))) @ keys.STEPS).ravel())


def _marks(solution: Solution, peaks: dict[str, Peaks]) -> tuple[Ints, _Marks]:
    tree = solution.domain.tree
    at = next(iter(peaks.values())).surface.samples
    voxels = keys.distinct(tree.keys[: tree.root_count])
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
    stresses = [summed(each.readings.von_mises, means) for each in peaks.values()]
    return voxels, _Marks(
        np.array(stresses),
        np.array([summed(each.readings.traction_residual, shares * depths) for each in peaks.values()]),
    )


def _rebuilt(new: Solution, old: Solution) -> Ints:
    """The sorted voxels whose change the marks cannot tell: in their functions, supports, loads or materials."""
    tree = new.discretisation.tree
    twins = matching_cells(new.discretisation.tree, old.discretisation.tree)
    bound = np.full(len(twins), len(new.discretisation.elasticity) > 1)
    for points in (
        new.discretisation.dirichlet.points,
        *(one.points for case in new.cases.values() for one in case.load_case.applied),
    ):
        bound[points.cells] = True
    overlaid = new.discretisation.masks != old.refinement.masks_of(tree.keys)
    return keys.distinct(tree.voxels[overlaid | (bound & (twins < 0))])
