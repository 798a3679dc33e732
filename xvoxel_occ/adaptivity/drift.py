"""How far an edit has moved the stress in each voxel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Floats, Ints, ranges
from ..domain.solution import Solution
from ..fcm.system import matching_cells
from ..recovery.surface_stress import SurfaceStress
from ..voxels import keys
from ..voxels.tree import CellTree


def conditions_of(solution: Solution) -> tuple:
    """Equal for two solutions whose loads, supports and materials are the same."""
    design = solution.design
    loads = [(load.label, load.kind, load.value, load.at, load.cases) for load in design.loads]
    supports = [(each.label, each.fix, each.displacement, each.mean, each.stiffness) for each in design.supports]
    masses = [(each.label, each.mass, each.at) for each in design.masses]
    return loads, supports, masses, [each.within for each in design.conditions], solution.discretisation.elasticity


def voxels_of(tree: CellTree) -> Ints:
    return keys.distinct(tree.keys[: tree.root_count])


class Drift(NamedTuple):
    """Of one load case."""

    voxels: Ints  # sorted: those of the later solution
    scale: float  # the factor by which the highest stresses have changed together
    changes: Floats  # of the stress on each voxel's surface beyond that, relative; infinite if its cells have changed

    def of(self, voxels: Ints) -> Floats:
        """A voxel that has gone has changed without bound."""
        return np.append(self.changes, np.inf)[keys.find(self.voxels, voxels)]


@dataclass(frozen=True, eq=False)
class Baseline:
    """What is kept of a solution to compare later ones with."""

    conditions: tuple
    tree: CellTree
    masks: Ints
    cells: Ints  # of the samples
    stresses: dict[str, Floats]  # at the samples

    @classmethod
    def of(cls, surface: SurfaceStress) -> "Baseline":
        solution = surface.solution
        stresses = {name: each.von_mises for name, each in surface.readings.items()}
        masks = solution.discretisation.masks
        return cls(conditions_of(solution), solution.domain.tree, masks, surface.samples.cells, stresses)

    def drifts(self, surface: SurfaceStress) -> dict[str, Drift] | None:
        """Of each load case; None if the solutions cannot be compared."""
        solution = surface.solution
        if conditions_of(solution) != self.conditions or solution.cases.keys() != self.stresses.keys():
            return None
        tree = solution.domain.tree
        voxels = voxels_of(tree)
        owners = np.searchsorted(voxels, tree.voxels)
        twins = matching_cells(tree, self.tree)
        same = (twins >= 0) & (solution.discretisation.masks == self.masks[twins])
        same &= tree.is_leaf == self.tree.is_leaf[twins]
        is_rebuilt = np.bincount(owners, ~same, len(voxels)) > 0
        is_rebuilt |= keys.among(voxels, keys.distinct(self.tree.voxels[matching_cells(self.tree, tree) < 0]))

        # The samples of a cell depend on that cell alone.
        cells = surface.samples.cells
        counts = np.bincount(cells, minlength=len(twins)) * ~is_rebuilt[owners]
        now = np.flatnonzero(counts[cells])
        before = ranges(np.searchsorted(self.cells, twins), counts)
        owners = owners[cells[now]]
        drifts = {}
        for name, stresses in self.stresses.items():
            new = surface.readings[name].von_mises[now]
            old = stresses[before]
            weights = old * (old / (old.max(initial=0.0) + TINY)) ** 2
            scale = float((weights @ new + TINY) / (weights @ old + TINY))
            moved = np.bincount(owners, (new - scale * old) ** 2, len(voxels))
            sizes = np.bincount(owners, (scale * old) ** 2, len(voxels))
            drifts[name] = Drift(voxels, scale, np.where(is_rebuilt, np.inf, np.sqrt(moved) / (np.sqrt(sizes) + TINY)))
        return drifts
