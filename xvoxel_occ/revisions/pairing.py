"""Which old group a new one on another surface has come from.

A pair is made only on good evidence: a missed one ends in a refusal, but a wrong one would move a load.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..arrays import Bools, Floats, Ints
from ..cad.surfaces import FREE_FORM, PLANE, dot
from ..cad.topology import diagonal
from .version import Version, are_parallel, are_similar

# A group that has moved by less than this share of its size needs only one neighbour in common.
_CLOSE = 0.25
# When the whole part is stretched, this share of the way that it takes a group counts as the group's own motion.
_STRETCH = 0.2
# A pair is clear if every similar group is at least this many times as far.
_CLEAR = 1.5
# A group that has moved farther needs this many neighbours in common.
_LEAST_NEIGHBOURS = 3
# Those must also be this share of all the neighbours of the two groups.
_LEAST_SHARED = 0.5
# A plane may have fewer neighbours, if it shares all of them.
_ALL_SHARED = 0.99
# Having no neighbour in common costs as much as a motion by this share of the group's size.
_NEIGHBOUR_WEIGHT = 0.5
# A pair by neighbours is made only if every other pair costs this many times as much, plus the following.
_COST_FACTOR = 1.2
# This keeps two pairs that both cost almost nothing from being decided by rounding.
_COST_MARGIN = 0.01
# A piece may lie outside the box of the whole by this share of the part's size.
_OUTLINE_SLACK = 0.01


class Pairing:
    """`olds` and `news` give each group the number of its link, or -1. `run` links those that have moved."""

    def __init__(self, old: Version, new: Version, olds: Ints, news: Ints) -> None:
        self.old = old
        self.new = new
        self.olds = olds
        self.news = news
        self.first_moved = int(olds.max()) + 1

    def run(self) -> None:
        while (self.olds < 0).any() and (self.news < 0).any() and (self._by_shape() or self._by_neighbours()):
            pass
        for mine, theirs in ((self.old, self.new), (self.new, self.old)):
            self._join_fragments(mine, theirs)

    def _link(self, mine: int, theirs: int) -> None:
        link = self.olds.max() + 1
        self.olds[mine] = link
        self.news[theirs] = link

    def _stretched(self, points: Floats) -> Floats:
        """Old points, where they would be if the whole part had been stretched to its new box."""
        before = self.old.solid.bounds
        after = self.new.solid.bounds
        factors = np.ptp(after, axis=0) / np.ptp(before, axis=0)
        return np.where(np.abs(np.log2(factors)) <= 1, after[0] + (points - before[0]) * factors, points)

    @cached_property
    def gaps(self) -> Floats:
        """(S, T): the distances between centres, as they lie or after the stretch."""
        plain = self.old.centres
        stretched = self._stretched(self.old.centres)
        first, second = (cdist(each, self.new.centres) for each in (plain, stretched))
        return np.asarray(np.minimum(first, second + _STRETCH * np.linalg.norm(stretched - plain, axis=1)[:, None]))

    @cached_property
    def parallel(self) -> Bools:
        return are_parallel(self.old, self.new)

    @cached_property
    def similar(self) -> Bools:
        return are_similar(self.old, self.new)

    @cached_property
    def _similar_within(self) -> tuple[Bools, Bools]:
        """Which groups of the old version are similar to each other, and the same for the new."""
        return are_similar(self.old, self.old), are_similar(self.new, self.new)

    def _by_shape(self) -> bool:
        """Link whole clusters, such as a hole or a pocket, that slid over the faces round them by any distance."""
        olds = self.old.clusters(np.flatnonzero(self.olds < 0).tolist())
        news = self.new.clusters(np.flatnonzero(self.news < 0).tolist())
        far = 1e3 * self.old.size**2
        pairs = {}
        costs = np.full((len(olds), len(news)), far)
        for row, mine in enumerate(olds):
            for column, theirs in enumerate(news):
                if (partners := self._slid(mine, theirs)) is not None:
                    # Squares keep a row of holes in its order.
                    costs[row, column] = (self.gaps[mine, partners] ** 2).mean()
                    pairs[row, column] = partners
        found = [pair for pair in zip(*linear_sum_assignment(costs), strict=True) if pair in pairs]
        for row, column in found:
            for pair in zip(olds[row], pairs[row, column], strict=True):
                self._link(*pair)
        return bool(found)

    def _slid(self, mine: list[int], theirs: list[int]) -> list[int] | None:
        """The partner of each old group, if the new cluster is the old one shifted along the same faces."""
        old = self.old
        new = self.new
        if len(mine) != len(theirs) or not (similar := self.similar[np.ix_(mine, theirs)]).any(axis=1).all():
            return None
        hosts = set(self.olds[old.touching[mine].any(axis=0)]) & set(self.news[new.touching[theirs].any(axis=0)])
        if not hosts - {-1} or (len(mine) == 1 and old.kinds[mine[0]] == PLANE):
            return None
        # An old bore that a new one overlaps has been widened, and not slid to where one of its old size is.
        if len(mine) == 1 and self._is_resized(mine[0], theirs[0]):
            return None
        offsets = new.centres[theirs] - old.centres[mine, None]
        misses = np.where(similar, np.linalg.norm(offsets - offsets.mean(axis=(0, 1)), axis=2), np.inf)
        partners = [theirs[column] for column in misses.argmin(axis=1)]
        return partners if misses.min(axis=1).max() < old.loose_tolerance and len({*partners}) == len(mine) else None

    def _is_resized(self, mine: int, theirs: int) -> bool:
        resized = self._overlapping & ~self.similar
        rivals = resized[mine] & (self.news < 0), resized[:, theirs] & (self.olds < 0)
        return not self._overlapping[mine, theirs] and any(each.any() for each in rivals)

    @cached_property
    def _overlapping(self) -> Bools:
        """(S, T): round groups whose circles cross, or lie one in the other."""
        return np.asarray(self.parallel & (self.gaps < self.old.radii[:, :1] + self.new.radii[:, 0]))

    @cached_property
    def _drifts(self) -> Floats:
        """(S, T): how far the sides of the boxes are apart, in group sizes."""
        sizes = 0.5 * (diagonal(self.old.boxes)[:, None] + diagonal(self.new.boxes))
        plain = self.old.boxes
        stretched = self._stretched(self.old.boxes)
        first, second = (
            cdist(each.reshape(-1, 6), self.new.boxes.reshape(-1, 6), "chebyshev") for each in (plain, stretched)
        )
        return np.minimum(first, second + _STRETCH * np.abs(stretched - plain).max(axis=(1, 2))[:, None]) / sizes

    def _by_neighbours(self) -> bool:
        """Link single groups that are near their old places or between their old neighbours, if no rival is close."""
        old = self.old
        new = self.new
        mine = np.flatnonzero(self.olds < 0)
        theirs = np.flatnonzero(self.news < 0)
        links = self.olds.max() + 1
        around = [
            version.touching[groups].astype(np.float32) @ (numbers[:, None] == np.arange(links)) > 0
            for version, groups, numbers in ((old, mine, self.olds), (new, theirs, self.news))
        ]
        common = around[0].astype(np.float32) @ around[1].T
        pairs = np.ix_(mine, theirs)
        shares = common / np.maximum(
            old.touching[mine].sum(axis=1)[:, None] + new.touching[theirs].sum(axis=1) - common, 1
        )
        near = (
            (self._drifts[pairs] < _CLOSE)
            | self._overlapping[pairs]
            | ((common >= _LEAST_NEIGHBOURS) & (shares >= _LEAST_SHARED))
        )
        near |= (old.kinds[mine] == PLANE)[:, None] & (shares > _ALL_SHARED)  # such as the top of a boss
        costs = np.where(
            self.parallel[pairs] & near, np.minimum(self._drifts[pairs], 1) + _NEIGHBOUR_WEIGHT * (1 - shares), np.inf
        )
        taken = False
        for row in np.flatnonzero(np.isfinite(costs).any(axis=1)):
            column = costs[row].argmin()
            # The pieces of a face that was divided as it moved are no rivals.
            others = theirs[(theirs != theirs[column]) & ~self._pieces(old, mine[row], new, theirs[column])[theirs]]
            rivals = np.concatenate([costs[row, np.isin(theirs, others)], np.delete(costs[:, column], row)])
            is_clear = _COST_FACTOR * costs[row, column] + _COST_MARGIN < rivals.min(initial=np.inf)
            if is_clear and (common[row, column] or not links):
                self._link(mine[row], theirs[column])
                taken = True
        return taken

    def _pieces(self, one: Version, whole: int, other: Version, piece: int) -> Bools:
        """The groups on the surface of `piece` that lie within the outline of `whole`."""
        keys = other.keys(np.eye(4), other.centres[piece], other.size)
        heights = (other.centres - one.centres[whole]) @ one.axes[whole] * (one.kinds[whole] == PLANE)
        centres = other.centres - np.outer(heights, one.axes[whole])
        low, high = one.boxes[whole]
        slack = _OUTLINE_SLACK * one.size
        within = ((centres > low - slack) & (centres < high + slack)).all(axis=1)
        return np.asarray(
            within & (np.abs(keys - keys[piece]).max(axis=1) < one.tolerance) & (other.kinds != FREE_FORM)
        )

    def _join_fragments(self, one: Version, other: Version) -> None:
        """Where a face was divided as it moved, add its other pieces to its link."""
        mine, theirs = (self.olds, self.news) if one is self.old else (self.news, self.olds)
        for link in range(self.first_moved, mine.max() + 1) if (theirs < 0).any() else ():
            whole = int(np.argmax(mine == link))
            piece = int(np.argmax(theirs == link))
            theirs[(theirs < 0) & self._pieces(one, whole, other, piece)] = link

    def rivals(self, link: int) -> set[int]:
        """The links that a moved one may have been mixed up with; -1 stands for a group that has none."""
        old = self.old
        new = self.new
        mine = int(np.argmax(self.olds == link))
        theirs = int(np.argmax(self.news == link))
        gap = self.gaps[mine, theirs]
        shift = new.centres[theirs] - old.centres[mine]
        olds, news = self._similar_within
        found = {*self.news[(self.similar[mine] | news[theirs]) & (self.gaps[mine] < _CLEAR * gap)].tolist()}
        found |= {*self.olds[(self.similar[:, theirs] | olds[mine]) & (self.gaps[:, theirs] < _CLEAR * gap)].tolist()}
        for other in found - {link, -1}:
            start = int(np.argmax(self.olds == other))
            end = int(np.argmax(self.news == other))
            miss = new.centres[end] - old.centres[start] - shift
            # A group that stayed is a rival if it was passed, as in a row that moved on by its pitch.
            is_passed = max(self.gaps[mine, end], self.gaps[start, theirs]) < gap
            if dot(miss, miss) < old.loose_tolerance**2 or (other < self.first_moved and not is_passed):
                found.remove(other)
        return found - {link}
