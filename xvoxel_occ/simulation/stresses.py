"""Where stress and displacement peak, and whether the peak is one that converges."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, end_to_end
from ..fcm import quadrature, samples
from ..fcm.samples import Readings, Samples, take
from ..voxels import distance
from ..voxels.borders import Borders, borders_of
from ..voxels.polygons import OUTSIDE, VOID
from .singularities import singular_edges
from .solution import Case, Solution

_COARSE, _FINE = 3, 9  # sample bins along a cell: everywhere, and in the cells nearest to a peak
_CLOSER_LOOKS, _CLOSE = 12, 0.9  # how many cells, and the share of the peak that they must reach
_SLIVER = 0.06  # of a cell's volume
_HUGGING = 0.85  # the sliver's centre, from the cell's middle (0) to the side (1)
_ZONE = 0.35  # of the wall thickness: the reach of a singular edge
_SHAKY = 0.07  # traction over stress, both as root mean squares
_POLLUTED = 0.5  # of a cell: how far its polynomial spreads the singularity


@dataclass(frozen=True, eq=False)
class Skin:
    """What all load cases share."""

    solution: Solution

    @cached_property
    def samples(self) -> Samples:
        tree = self.solution.site.tree
        return samples.samples_in(tree, np.flatnonzero(tree.is_leaf & (tree.cells["faces"] != 0)), _COARSE)

    @cached_property
    def facing(self) -> Ints:
        return samples.facing(self.solution.site.tree.keys, self.samples)

    @cached_property
    def hosts(self) -> Ints:
        """The leaf whose polynomial is read for each: a sliver's own is held by too little material to be trusted."""
        tree, exponents = self.solution.site.tree, self.solution.made.basis.exponents
        volumes, hosts = tree.cells["volume"].copy(), np.arange(len(tree.cells))
        cells, others, axes = np.concatenate([tree.links, tree.links[:, [1, 0, 2]]]).T
        pairs = np.flatnonzero(
            (volumes[cells] < _SLIVER) & (volumes[others] > 2 * volumes[cells]) & tree.is_leaf[others]
        )
        # The neighbour's polynomial holds only a little way beyond it, so the sliver must hug their common side.
        firsts = (np.eye(3, dtype=np.int64)[:, None] == exponents).all(axis=2).argmax(axis=1)
        offsets = tree.moments[tree.cells["moments"][cells[pairs]], :, firsts[axes[pairs]]].sum(axis=1)
        pairs = pairs[offsets * np.sign(others[pairs] - cells[pairs]) > _HUGGING * volumes[cells[pairs]]]
        pairs = pairs[np.argsort(volumes[others[pairs]])]
        hosts[cells[pairs]] = others[pairs]  # the fullest comes last, and stays
        return hosts[hosts[hosts]]  # a corner's sliver goes by an edge's and a side's

    @cached_property
    def borders(self) -> Borders:
        tree = self.solution.site.tree
        return borders_of(tree.rows, quadrature.pieces_in(tree, np.arange(tree.root_count)).rows)

    @cached_property
    def zone(self) -> float:
        cells = self.solution.site.tree.cells[: self.solution.site.tree.root_count]
        return _ZONE * 2 * cells["volume"].sum() / cells["area"].sum()

    def read(self, case: Case, at: Samples, materials: Ints | None = None) -> Readings:
        """A sample whose piece is -1 is inside the part, and needs `materials`."""
        made, tree, is_free = case.made, case.made.tree, np.ones(len(self.solution.site.tree.rows) + 1, np.bool_)
        for points in (made.held.points, *(applied.points for applied in case.loading.applied)):
            is_free[points.pieces] = False
        is_free[-1] = False
        free = is_free[at.pieces] & (tree.rows[at.pieces, OUTSIDE] == VOID if len(made.lame) > 1 else True)
        if materials is None:
            materials = quadrature.materials_of(tree, at.pieces) if len(made.lame) > 1 else np.zeros_like(at.pieces)
        at = at._replace(cells=self.hosts[at.cells])
        return samples.read(tree, made.basis, case.field, np.take(made.lame, materials, axis=0), at, free)

    @cached_property
    def singular_edges(self) -> Floats:
        return singular_edges(self.solution, self.borders)

    @cached_property
    def _singular_field(self) -> distance.Hierarchy:
        return distance.build(self.singular_edges[:, [0, 1, 1]])[0]

    def are_clear(self, points: Floats, reaches: Floats) -> Bools:
        """Which points are at least this far from all singular edges."""
        if len(self.singular_edges) == 0:
            return np.ones(len(points), np.bool_)
        return distance.distances_to(self._singular_field, points, reaches.max(initial=0.0)) >= reaches


@dataclass(frozen=True, eq=False)
class Summits:
    """The highest sample of each of the cells near a maximum, highest first."""

    at: Samples
    values: Floats

    @property
    def top(self) -> float:
        return float(self.values[0])


@dataclass(frozen=True, eq=False)
class Peaks:
    skin: Skin
    case: Case

    @cached_property
    def readings(self) -> Readings:
        return self.skin.read(self.case, self.skin.samples)

    @cached_property
    def _shaky(self) -> Bools:
        """The cells whose polynomial leaves much traction on a free face."""
        cells, count = self.skin.samples.cells, len(self.case.made.tree.cells)
        doubts, stresses = (
            np.bincount(cells, values**2, count) for values in (self.readings.doubt, self.readings.von_mises)
        )
        return doubts > _SHAKY**2 * stresses

    def are_regular(self, at: Samples) -> Bools:
        """Which samples are clear of singular edges, and of the error that those spread through the cells nearby."""
        tree, zone = self.case.made.tree, self.skin.zone
        sizes, radii = 0.5 ** tree.levels[at.cells], samples.hollow_radii(tree.rows, at.pieces)
        # A notch that is smaller than the zone must not hide in it.
        reaches = np.maximum(np.minimum(zone, radii), _POLLUTED * np.minimum(sizes, radii))
        return self.skin.are_clear(
            at.places[:, :3], np.where(self._shaky[at.cells] & (radii > 4 * zone), 2, 1) * reaches
        )

    @cached_property
    def displacement(self) -> Summits:
        return self.summits("displacement")

    @cached_property
    def stress(self) -> Summits:
        return self.summits("von_mises")

    @cached_property
    def regular_stress(self) -> Summits:
        return self.summits("von_mises", regular=True)

    @cached_property
    def is_singular(self) -> bool:
        return self.stress.top > 0 and not self.are_regular(take(self.stress.at, np.array([0])))[0]

    @cached_property
    def is_undecided(self) -> bool:
        """Whether the peak counts as singular only because its cell is too coarse to tell it from an edge nearby."""
        at = take(self.stress.at, np.array([0]))
        reach = np.minimum(self.skin.zone, samples.hollow_radii(self.case.made.tree.rows, at.pieces))
        return self.is_singular and bool(self.skin.are_clear(at.places[:, :3], reach)[0])

    def summits(self, quantity: str, regular: bool = False, scales: Floats | None = None) -> Summits:
        """`scales` has a factor for each material."""
        coarse = self.hottest(quantity, regular, scales, _CLOSE)
        closer = samples.samples_in(self.case.made.tree, np.sort(coarse.at.cells[:_CLOSER_LOOKS]), _FINE)
        both = end_to_end([coarse.at, closer])
        return self._highest(both, getattr(self.skin.read(self.case, both), quantity), regular, scales, _CLOSE)

    def hottest(self, quantity: str, regular: bool, scales: Floats | None, share: float) -> Summits:
        """The cells whose samples reach this share of the highest."""
        return self._highest(self.skin.samples, getattr(self.readings, quantity), regular, scales, share)

    def _highest(self, at: Samples, values: Floats, regular: bool, scales: Floats | None, share: float) -> Summits:
        if scales is not None:
            values = values * scales[quadrature.materials_of(self.case.made.tree, at.pieces)]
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
        return Summits(take(at, hot), values[hot])


def most_stressed(cases: Iterable[Peaks]) -> Peaks:
    return max(cases, key=lambda peaks: peaks.stress.top)
