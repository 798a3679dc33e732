"""The places at which the stress may peak, and the cells that each of them needs.

They come from the geometry, since a notch that the cells have not seen shows no high stress: each face has a seed in
each leaf, however small the face is, and each singular edge has seeds along it and at its ends.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import TINY, Bools, Floats, Ints, end_to_end, rows_of
from ...domain.options import Options
from ...domain.subdivision import cells_at, deepest_level
from ...fcm import quadrature, samples
from ...fcm.samples import Samples
from ...recovery.singular_edges import exponents_of
from ...recovery.stress_averages import Criterion
from ...recovery.surface_stress import SurfaceStress
from ...voxels import keys, polygons
from ...voxels.locate import locate
from ...voxels.tree import CellTree
from .. import marking

# Where singular edges meet, the exponent is up to this much above theirs.
_CORNER_EXPONENT = 0.1
# Two seeds may face each other if the cosine between their normals is below this.
_FACING = -0.3
# In radians: a notch ends where a ridge that is sharper than this runs across it.
_RIDGE = -0.35
# In radii of a notch: the length of its ends.
_END_LENGTH = 1.5
# Added to a face's number for the group of its ends.
_ENDS = 1 << 30


class Seeds(NamedTuple):
    cells: Ints
    pieces: Ints
    places: Floats  # (N, 6), as of samples
    groups: Ints  # a number that the seeds of one face, of one edge or of one corner share
    on_edge: Bools  # on a singular edge
    lengths: Floats  # below which the stress stops growing: a notch's radius, or a ball's; infinite on a plain face
    exponents: Floats  # of that growth
    levels: Ints  # on which the solution has a say there
    graded: Bools  # whether the cells have been graded towards it
    resolved: Bools  # whether the cells are fine enough to read the stress
    readings: Floats  # the grid's own stress
    residuals: Floats  # the mean traction that is left on its faces within a cell; infinite if one is loaded or held

    @property
    def positions(self) -> Floats:
        return self.places[:, :3]

    @property
    def is_plain(self) -> Bools:
        """Whether its stress can simply be read off the surface."""
        return self.resolved & ~self.on_edge

    def centers(self, which: Ints, level: int) -> Floats:
        """Seen from cells that are much larger than a notch, all its seeds are at its centre of curvature."""
        radii = np.where(self.on_edge[which], 0.0, self.lengths[which])
        return (
            self.positions[which]
            + np.minimum(np.maximum(0.5**level - radii, 0), radii)[:, None] * self.places[which, 3:]
        )

    def are_alike(self, one: Ints, other: Ints) -> Bools:
        """Whether two seeds are of one group, and do not face each other as the two sides of a hole do."""
        normals = self.places[one, 3:]
        cosines = (normals * self.places[other, 3:]).sum(axis=1)
        in_front = (normals * (self.positions[other] - self.positions[one])).sum(axis=1) > 0
        return (self.groups[one] == self.groups[other]) & ~(in_front & (cosines < _FACING) & ~self.on_edge[one])

    def take(self, which: Ints) -> "Seeds":
        return rows_of(self, which)

    def sample(self, index: int) -> Samples:
        return Samples(self.cells[[index]], self.pieces[[index]], self.places[[index]])


class _Patches(NamedTuple):
    """Each is the part of one face in one leaf."""

    at: Samples
    owners: Ints  # the patch of each sample
    middles: Floats
    faces: Ints
    radii: Floats  # of its concave curvature
    turns: Floats  # the angle through which its whole face turns


@dataclass(frozen=True, eq=False)
class SeedFinder:
    surface: SurfaceStress
    criterion: Criterion
    options: Options
    voxels: Ints | None = None  # sorted: the only ones that get seeds

    def wanted_levels(self, lengths: Floats, on_edge: Bools | bool) -> Ints:
        """A ball's mean is an energy, and does with cells twice as large as the stress on a notch needs."""
        sizes = self.options.notch_cell * np.where(on_edge, 2, 1) * lengths
        return np.ceil(-np.log2(np.clip(sizes, 0.5**self.deepest, 1))).astype(np.int64)

    @cached_property
    def deepest(self) -> int:
        """One level is left for the error estimate."""
        return deepest_level(self.surface.solution.domain.tree) - 1 if self.options.adaptive else 0

    def seeds(self, case: str) -> Seeds:
        seeds = end_to_end([self._on_faces(case), self._on_edges(case)])
        patches = self._patches
        counts = np.bincount(patches.owners, minlength=len(patches.faces))
        squares = np.bincount(patches.owners, self._readings[case][1] ** 2, len(patches.faces))
        middles = KDTree(patches.middles)
        for level in np.unique(seeds.levels[~seeds.is_plain]).tolist():
            own = np.flatnonzero(~seeds.is_plain & (seeds.levels == level))
            pairs = KDTree(seeds.positions[own]).sparse_distance_matrix(middles, 0.5**level, output_type="ndarray")
            pairs = pairs[
                seeds.on_edge[own[pairs["i"]]] | (seeds.groups[own[pairs["i"]]] % _ENDS == patches.faces[pairs["j"]])
            ]
            totals = np.bincount(pairs["i"], counts[pairs["j"]], len(own))
            means = np.bincount(pairs["i"], squares[pairs["j"]], len(own)) / np.maximum(totals, 1)
            seeds.residuals[own] = np.where(totals > 0, np.sqrt(means), np.inf)
        return seeds

    def counted(self, case: str) -> tuple[Samples, Floats]:
        """The samples whose stress counts, and that stress."""
        at = samples.take(self._patches.at, self._clear)
        return at, self._readings[case][0][self._clear]

    def _on_faces(self, case: str) -> Seeds:
        patches = self._patches
        readings = self._readings[case][0]
        order = self._clear[np.argsort(-readings[self._clear], kind="stable")]
        # A notch has a seed in each half of a leaf's length, so that its highest place is known before it is refined.
        levels = self.surface.solution.domain.tree.levels[patches.at.cells[order]] + 1
        octants = keys.octant_of(cells_at(patches.at.places[order, :3], levels))
        is_notch = self.wanted_levels(patches.radii[patches.owners[order]], False) >= levels
        _, firsts, parts = np.unique(
            8 * patches.owners[order] + octants * is_notch, return_index=True, return_inverse=True
        )
        # Single readings are wild on coarse cells. So a notch's seed has their mean, and lies amid the high ones.
        means = np.bincount(parts, readings[order]) / np.bincount(parts)
        weights = (readings[order] / (means[parts] + TINY)) ** 2 + TINY
        positions = patches.at.places[order, :3]
        middles = np.stack([np.bincount(parts, weights * along) for along in positions.T], axis=1)
        gaps = np.linalg.norm(positions - (middles / np.bincount(parts, weights)[:, None])[parts], axis=1)
        by_gap = np.lexsort((gaps * is_notch, parts))
        chosen = order[by_gap[np.searchsorted(parts[by_gap], np.arange(len(means)))]]
        owners = patches.owners[chosen]
        seeds = self._seeds(
            samples.take(patches.at, chosen),
            patches.faces[owners],
            False,
            patches.radii[owners],
            exponents_of(patches.turns[owners]),
            np.where(is_notch[firsts], means, readings[chosen]),
        )
        if not self.options.adaptive:
            return seeds
        # Within a cell of a singular edge, or of a notch that is not resolved, a reading is mostly their error. Their
        # own seeds stand for such places.
        sizes = 0.5**seeds.levels
        distances = self.surface.singular_edges.feet_of(seeds.positions, 1.0).distances
        if not seeds.resolved.all():
            distances = np.minimum(distances, KDTree(seeds.positions[~seeds.resolved]).query(seeds.positions)[0])
        is_notch = self.wanted_levels(seeds.lengths, False) >= np.maximum(seeds.levels, 1)
        return self._with_ends(seeds.take(np.flatnonzero(is_notch | (distances >= sizes))))

    def _with_ends(self, seeds: Seeds) -> Seeds:
        """The ends of a notch are groups of their own. The stress is plane there, which can raise its peak by 12 %."""
        domain = self.surface.solution.domain
        edges = domain.edges
        radii = samples.concave_radii(domain.tree.rows, edges.pieces.ravel()).reshape(-1, 2)
        segments, sides = np.nonzero((edges.angles < _RIDGE)[:, None] & (edges.curvatures < -0.5 / radii) & (radii < 1))
        faces = quadrature.faces_of(domain.tree, edges.pieces[segments, sides])
        # A fourth coordinate keeps the faces apart.
        apart = 1 + 2 * np.ptp(seeds.positions) if len(seeds.groups) else 1.0
        ends = KDTree(np.column_stack([edges.segments[segments].mean(axis=1), apart * faces]))
        distances = ends.query(np.column_stack([seeds.positions, apart * seeds.groups]))[0]
        reaches = np.maximum(_END_LENGTH * np.minimum(seeds.lengths, 1), 0.5 ** (seeds.levels + 1))
        return seeds._replace(groups=np.where(distances < reaches, seeds.groups + _ENDS, seeds.groups))

    def _on_edges(self, case: str) -> Seeds:
        at, groups, exponents = self._along_edges
        lengths = np.full(len(groups), self.criterion.farthest)
        return self._seeds(at, groups, True, lengths, exponents, self._read(case, at)[0])

    def _seeds(
        self, at: Samples, groups: Ints, on_edge: bool, lengths: Floats, exponents: Floats, readings: Floats
    ) -> Seeds:
        solution = self.surface.solution
        resolved = marking.resolved_levels(solution.refinement, at.places[:, :3])
        # A leaf may have only a few functions of its own.
        levels = np.maximum(resolved, solution.domain.tree.levels[at.cells] - self.options.adaptive)
        is_resolved = resolved >= self.wanted_levels(lengths, on_edge)
        return Seeds(
            at.cells,
            at.pieces,
            at.places,
            groups,
            np.full(len(groups), on_edge),
            lengths,
            exponents,
            levels,
            (resolved > 0) & (resolved == levels),
            is_resolved,
            readings,
            np.zeros_like(readings),
        )

    def _read(self, case: str, at: Samples) -> tuple[Floats, Floats]:
        """The stress, and the traction that is left."""
        scales = np.array(self.criterion.scales)[quadrature.materials_of(self.surface.solution.domain.tree, at.pieces)]
        solved = self.surface.solution.cases[case]
        readings = self.surface.read(solved, at)
        residuals = np.where(self.surface.are_free(solved, at.pieces), scales * readings.traction_residual, np.inf)
        return scales * readings.von_mises, residuals

    @cached_property
    def _readings(self) -> dict[str, tuple[Floats, Floats]]:
        return {name: self._read(name, self._patches.at) for name in self.surface.solution.cases}

    @cached_property
    def _clear(self) -> Ints:
        at = self._patches.at
        distances = self.surface.singular_edges.feet_of(at.places[:, :3], self.criterion.farthest).distances
        near = np.flatnonzero(np.isfinite(distances))
        clear = np.ones(len(distances), np.bool_)
        clear[near] = distances[near] >= self.criterion.reaches(self.surface.solution.domain.tree, at.pieces[near])
        return np.flatnonzero(clear)

    @cached_property
    def _patches(self) -> _Patches:
        tree = self.surface.solution.domain.tree
        leaves = tree.leaves_in(self.voxels)
        pieces = quadrature.pieces_in(tree, leaves)
        faces = quadrature.faces_of(tree, pieces.rows)
        turns = _turns_of_faces(tree)
        count = max(len(turns), int(faces.max(initial=0)) + 1)
        turns = np.pad(turns, (0, count - len(turns)))
        names, owners = np.unique(pieces.cells * count + faces, return_inverse=True)
        middles, areas = polygons.middles_of(tree.rows, pieces.rows)
        normals = tree.rows[pieces.rows, :3]
        curvatures = np.bincount(owners, areas / samples.concave_radii(tree.rows, pieces.rows))
        totals = np.maximum(np.bincount(owners, areas), TINY)
        centroids = np.stack([np.bincount(owners, areas * along) / totals for along in middles.T], axis=1)
        with np.errstate(divide="ignore"):
            radii = totals / curvatures
        at = self.surface.samples
        if self.voxels is not None:
            at = samples.take(at, np.flatnonzero(keys.among(at.cells, leaves)))
        sampled = np.searchsorted(names, at.cells * count + quadrature.faces_of(tree, at.pieces))
        missed = np.isfinite(radii) & (np.bincount(sampled, minlength=len(names)) == 0)
        extra = np.flatnonzero(missed[owners])
        more = Samples(pieces.cells[extra], pieces.rows[extra], np.hstack([middles[extra], normals[extra]]))
        owners = np.concatenate([sampled, owners[extra]])
        return _Patches(end_to_end([at, more]), owners, centroids, names % count, radii, turns[names % count])

    @cached_property
    def _along_edges(self) -> tuple[Samples, Ints, Floats]:
        """Two points in each leaf's length of each edge, and the corners; with their groups and exponents."""
        solution = self.surface.solution
        edges = self.surface.singular_edges
        found = []
        segments = edges.segments
        sources = np.arange(len(segments))
        while True:
            middles = segments.mean(axis=1)
            levels = marking.leaf_levels(solution.refinement, middles) + 1
            long = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) > 0.5**levels
            found.append((middles[~long], sources[~long], cells_at(middles[~long], levels[~long])))
            if not long.any():
                break
            halves = [np.stack([segments[long, end], middles[long]], axis=1) for end in range(2)]
            segments = np.concatenate(halves)
            sources = np.tile(sources[long], 2)
        points, sources, boxes = map(np.concatenate, zip(*found, strict=True))
        kept = np.unique(np.stack([edges.edges[sources], boxes], axis=1), axis=0, return_index=True)[1]
        points = np.concatenate([points[kept], edges.corners])
        groups = np.concatenate([2 * edges.edges[sources[kept]], 2 * np.arange(len(edges.corners)) + 1])
        at_corners = edges.exponents[edges.feet_of(edges.corners, np.inf).segments] + _CORNER_EXPONENT
        exponents = np.concatenate([edges.exponents[sources[kept]], at_corners])
        places = locate(solution.domain.tree, points, 2 * solution.domain.slack)
        is_wanted = keys.among(places.cells, solution.domain.tree.leaves_in(self.voxels))
        on = np.flatnonzero(is_wanted & (places.pieces >= 0) & (places.gaps <= 2 * solution.domain.slack))
        at = Samples(places.cells, places.pieces, np.hstack([points, places.normals]))
        return samples.take(at, on), -1 - groups[on], exponents[on]


def _turns_of_faces(tree: CellTree) -> Floats:
    """By id, the angle through which each face turns: that of an arc whose normals have a mean of the same length."""
    pieces = quadrature.pieces_in(tree, np.arange(tree.root_count)).rows
    faces = quadrature.faces_of(tree, pieces)
    areas = polygons.middles_of(tree.rows, pieces)[1]
    sums = np.stack([np.bincount(faces, areas * along) for along in tree.rows[pieces, :3].T], axis=1)
    flatness = np.linalg.norm(sums, axis=1) / np.maximum(np.bincount(faces, areas), TINY)
    return np.sqrt(24 * np.maximum(1 - flatness, 0))
