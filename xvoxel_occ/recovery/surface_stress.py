"""Where stress and displacement peak, and whether the peak is one that converges."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, end_to_end
from ..domain.solution import CaseSolution, Solution
from ..fcm import quadrature, samples
from ..fcm.samples import Readings, Samples, take
from ..voxels.facets import distance
from ..voxels.polygons import OUTSIDE, VOID
from .singular_edges import singular_edges

# sample bins along a cell: everywhere, and in the cells nearest to a peak
_COARSE = 3
_FINE = 9
# how many cells, and the share of the peak that they must reach
_CLOSER_LOOKS = 12
_CLOSE = 0.9
_SLIVER = 0.06  # of a cell's volume
_HUGGING = 0.85  # the sliver's centre, from the cell's middle (0) to the side (1)
_ZONE = 0.35  # of the wall thickness: the reach of a singular edge
_SHAKY = 0.07  # traction over stress, both as root mean squares
_POLLUTED = 0.5  # of a cell: how far its polynomial spreads the singularity


@dataclass(frozen=True, eq=False)
class SurfaceSamples:
    """What all load cases share."""

    solution: Solution

    @cached_property
    def samples(self) -> Samples:
        tree = self.solution.domain.tree
        return samples.samples_in(tree, np.flatnonzero(tree.is_leaf & (tree.cells["faces"] != 0)), _COARSE)

    @cached_property
    def facing(self) -> Ints:
        return samples.facing(self.solution.domain.tree.keys, self.samples)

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

    @property
    def zone(self) -> float:
        return _ZONE * self.solution.domain.thickness

    def read(self, case: CaseSolution, at: Samples, materials: Ints | None = None) -> Readings:
        """A sample whose piece is -1 is inside the part, and needs `materials`."""
        discretisation = case.discretisation
        tree = case.discretisation.tree
        is_free = np.ones(len(self.solution.domain.tree.rows) + 1, np.bool_)
        for points in (discretisation.dirichlet.points, *(applied.points for applied in case.load_case.applied)):
            is_free[points.pieces] = False
        is_free[-1] = False
        free = is_free[at.pieces] & (
            tree.rows[at.pieces, OUTSIDE] == VOID if len(discretisation.elasticity) > 1 else True
        )
        if materials is None:
            materials = (
                quadrature.materials_of(tree, at.pieces)
                if len(discretisation.elasticity) > 1
                else np.zeros_like(at.pieces)
            )
        at = at._replace(cells=self.hosts[at.cells])
        gauges = samples.Gauges(materials, free, discretisation.elasticity.lateral)
        return samples.read(tree, discretisation.basis, discretisation.stiffness, case.field, at, gauges)

    @cached_property
    def singular_edges(self) -> Floats:
        return singular_edges(self.solution, self.solution.domain.edges)

    @cached_property
    def _singular_field(self) -> distance.Hierarchy:
        return distance.build(self.singular_edges[:, [0, 1, 1]])[0]

    def are_clear(self, points: Floats, reaches: Floats) -> Bools:
        """Which points are at least this far from all singular edges."""
        if len(self.singular_edges) == 0:
            return np.ones(len(points), np.bool_)
        return distance.distances_to(self._singular_field, points, reaches.max(initial=0.0)) >= reaches


@dataclass(frozen=True, eq=False)
class LocalMaxima:
    """The highest sample of each of the cells near a maximum, highest first."""

    at: Samples
    values: Floats

    @property
    def top(self) -> float:
        return float(self.values[0])


@dataclass(frozen=True, eq=False)
class Peaks:
    surface: SurfaceSamples
    case: CaseSolution

    @cached_property
    def readings(self) -> Readings:
        return self.surface.read(self.case, self.surface.samples)

    @cached_property
    def _shaky(self) -> Bools:
        """The cells whose polynomial leaves much traction on a free face."""
        cells = self.surface.samples.cells
        count = len(self.case.discretisation.tree.cells)
        residuals, stresses = (
            np.bincount(cells, values**2, count)
            for values in (self.readings.traction_residual, self.readings.von_mises)
        )
        return residuals > _SHAKY**2 * stresses

    def are_regular(self, at: Samples) -> Bools:
        """Which samples are clear of singular edges, and of the error that those spread through the cells nearby."""
        tree = self.case.discretisation.tree
        zone = self.surface.zone
        sizes = 0.5 ** tree.levels[at.cells]
        radii = samples.concave_radii(tree.rows, at.pieces)
        # A notch that is smaller than the zone must not hide in it.
        reaches = np.maximum(np.minimum(zone, radii), _POLLUTED * np.minimum(sizes, radii))
        return self.surface.are_clear(
            at.places[:, :3], np.where(self._shaky[at.cells] & (radii > 4 * zone), 2, 1) * reaches
        )

    @cached_property
    def displacement(self) -> LocalMaxima:
        return self.summits("displacement")

    @cached_property
    def stress(self) -> LocalMaxima:
        return self.summits("von_mises")

    @cached_property
    def regular_stress(self) -> LocalMaxima:
        return self.summits("von_mises", regular=True)

    @cached_property
    def is_singular(self) -> bool:
        return self.stress.top > 0 and not self.are_regular(take(self.stress.at, np.array([0])))[0]

    @cached_property
    def is_undecided(self) -> bool:
        """Whether the peak counts as singular only because its cell is too coarse to tell it from an edge nearby."""
        at = take(self.stress.at, np.array([0]))
        reach = np.minimum(self.surface.zone, samples.concave_radii(self.case.discretisation.tree.rows, at.pieces))
        return self.is_singular and bool(self.surface.are_clear(at.places[:, :3], reach)[0])

    def summits(self, quantity: str, regular: bool = False, scales: Floats | None = None) -> LocalMaxima:
        """`scales` has a factor for each material."""
        coarse = self.hottest(quantity, regular, scales, _CLOSE)
        closer = samples.samples_in(self.case.discretisation.tree, np.sort(coarse.at.cells[:_CLOSER_LOOKS]), _FINE)
        both = end_to_end([coarse.at, closer])
        return self._highest(both, getattr(self.surface.read(self.case, both), quantity), regular, scales, _CLOSE)

    def hottest(self, quantity: str, regular: bool, scales: Floats | None, share: float) -> LocalMaxima:
        """The cells whose samples reach this share of the highest."""
        return self._highest(self.surface.samples, getattr(self.readings, quantity), regular, scales, share)

    def _highest(self, at: Samples, values: Floats, regular: bool, scales: Floats | None, share: float) -> LocalMaxima:
        if scales is not None:
            values = values * scales[quadrature.materials_of(self.case.discretisation.tree, at.pieces)]
        top = floor = values.max(initial=0.0)
        while True:  # telling regular from singular takes time, so go down in steps
            floor = 0.6 * floor if floor > 1e-3 * top else 0.0
            hot = np.flatnonzero(values >= floor)
            hot = hot[self.are_regular(take(at, hot))] if regular else hot
            if floor <= share * values[hot].max(initial=0.0):
                break
        if len(hot) == 0:  # the part is so stubby that singular edges reach all of it
            return self._highest(at, values, False, None, share)
        hot = hot[values[hot] >= share * values[hot].max()]
        hot = hot[np.argsort(-values[hot], kind="stable")]
        hot = hot[np.sort(np.unique(at.cells[hot], return_index=True)[1])]
        return LocalMaxima(take(at, hot), values[hot])


def most_stressed(cases: Iterable[Peaks]) -> Peaks:
    return max(cases, key=lambda peaks: peaks.stress.top)
