"""Reading stress and displacement on the part's surface, and their greatest values on the grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, end_to_end, ranges
from ..domain.solution import CaseSolution, Solution
from ..fcm import quadrature, samples
from ..fcm.samples import Readings, Samples, take
from ..fcm.system import matching_cells
from ..voxels import keys
from ..voxels.polygons import OUTSIDE, VOID
from ..voxels.tree import CellTree
from .singular_edges import SingularEdges, singular_edges_of

# The sample bins along a cell. Three show the shape of a cubic.
_COARSE = 3
# The same in the cells that may hold a maximum, which is then missed by about a thousandth.
_FINE = 9
# At most so many cells are sampled finely.
_FINELY_SAMPLED = 12
# A cell may hold the maximum if its coarse samples reach this share of the highest.
_CLOSE = 0.9
# A cell with less than this share of material is a sliver.
_SLIVER = 0.06
# A sliver lies along a side if its centre is this far from the cell's middle (0) towards that side (1).
_HUGGING = 0.85


class LocalMaxima(NamedTuple):
    """The highest sample of each of the cells near a maximum, highest first."""

    at: Samples
    values: Floats

    @property
    def top(self) -> float:
        return float(self.values[0])


@dataclass(frozen=True, eq=False)
class SurfaceStress:
    """Of one solution."""

    solution: Solution
    earlier: tuple[CellTree, Samples] | None = None  # whose samples are used again where the cells are the same

    @cached_property
    def samples(self) -> Samples:
        tree = self.solution.domain.tree
        cells = np.flatnonzero(tree.is_leaf & (tree.cells["faces"] != 0))
        if self.earlier is None:
            return samples.samples_in(tree, cells, _COARSE)
        old_tree, old = self.earlier
        twins = matching_cells(tree, old_tree)[cells]
        is_kept = (twins >= 0) & old_tree.is_leaf[twins]
        new = samples.samples_in(tree, cells[~is_kept], _COARSE)
        # The new samples count as if they followed the old ones.
        starts = np.where(
            is_kept, np.searchsorted(old.cells, twins), len(old.cells) + np.searchsorted(new.cells, cells)
        )
        counts = np.where(is_kept, keys.occurrences(old.cells, twins), keys.occurrences(new.cells, cells))
        shifts = np.where(is_kept, tree.cells["first"][cells] - old_tree.cells["first"][twins], 0)
        at = take(end_to_end([old, new]), ranges(starts, counts))
        return Samples(np.repeat(cells, counts), at.pieces + np.repeat(shifts, counts), at.places)

    @cached_property
    def readings(self) -> dict[str, Readings]:
        """Of each load case, at the samples."""
        return {name: self.read(case, self.samples) for name, case in self.solution.cases.items()}

    @cached_property
    def singular_edges(self) -> SingularEdges:
        return singular_edges_of(self.solution)

    @cached_property
    def hosts(self) -> Ints:
        """The leaf whose polynomial is read for each: a sliver's own is held by too little material to be trusted."""
        tree = self.solution.domain.tree
        volumes = tree.cells["volume"].copy()
        hosts = np.arange(len(tree.cells))
        cells, others, axes = np.concatenate([tree.links, tree.links[:, [1, 0, 2]]]).T
        pairs = np.flatnonzero(
            (volumes[cells] < _SLIVER) & (volumes[others] > 2 * volumes[cells]) & tree.is_leaf[others]
        )
        # The neighbour's polynomial holds only a little way beyond it, so the sliver must hug their common side.
        offsets = tree.moments_of(cells[pairs], np.eye(3, dtype=np.int64)).sum(axis=1)[
            np.arange(len(pairs)), axes[pairs]
        ]
        pairs = pairs[offsets * np.sign(others[pairs] - cells[pairs]) > _HUGGING * volumes[cells[pairs]]]
        pairs = pairs[np.argsort(volumes[others[pairs]])]
        hosts[cells[pairs]] = others[pairs]  # the fullest comes last, and stays
        return hosts[hosts[hosts]]  # a corner's sliver goes by an edge's and a side's

    def are_free(self, case: CaseSolution, pieces: Ints) -> Bools:
        """Which pieces carry no traction. The number -1 stands for a point inside the part."""
        tree = case.discretisation.tree
        is_free = np.ones(len(tree.rows) + 1, np.bool_)
        dirichlet = case.discretisation.dirichlet
        is_free[dirichlet.points.pieces[dirichlet.holds]] = False
        for applied in case.applied:
            is_free[applied.points.pieces] = False
        is_free[-1] = False
        if len(case.discretisation.elasticity) > 1:
            return is_free[pieces] & (tree.rows[pieces, OUTSIDE] == VOID)
        return is_free[pieces]

    def read(self, case: CaseSolution, at: Samples, materials: Ints | None = None) -> Readings:
        """A sample whose piece is -1 is inside the part, and needs `materials`."""
        discretisation = case.discretisation
        tree = discretisation.tree
        free = self.are_free(case, at.pieces)
        if materials is None:
            materials = (
                quadrature.materials_of(tree, at.pieces)
                if len(discretisation.elasticity) > 1
                else np.zeros_like(at.pieces)
            )
        at = at._replace(cells=self.hosts[at.cells])
        gauges = samples.Gauges(materials, free, discretisation.elasticity.lateral)
        return samples.read(tree, discretisation.basis, discretisation.stiffness, case.field, at, gauges)

    def maxima(self, case: str, quantity: str) -> LocalMaxima:
        """Of the grid's own "displacement" or "von_mises"."""
        coarse = _highest(self.samples, getattr(self.readings[case], quantity))
        closer = samples.samples_in(self.solution.domain.tree, np.sort(coarse.at.cells[:_FINELY_SAMPLED]), _FINE)
        both = end_to_end([coarse.at, closer])
        return _highest(both, getattr(self.read(self.solution.cases[case], both), quantity))


class Surfaces:
    """Gives the surface of one solution after another. All who ask for the latest share its readings."""

    def __init__(self) -> None:
        self._latest: SurfaceStress | None = None

    def of(self, solution: Solution) -> SurfaceStress:
        last = self._latest
        if last is not None and last.solution is solution:
            return last
        is_sampled = last is not None and "samples" in vars(last)
        self._latest = SurfaceStress(
            solution, (last.solution.domain.tree, last.samples) if last and is_sampled else None
        )
        return self._latest


def _highest(at: Samples, values: Floats) -> LocalMaxima:
    hot = np.flatnonzero(values >= _CLOSE * values.max())
    hot = hot[np.argsort(-values[hot], kind="stable")]
    hot = hot[np.sort(np.unique(at.cells[hot], return_index=True)[1])]
    return LocalMaxima(take(at, hot), values[hot])
