"""Closing the gaps between triangles: duplicate vertices, cracks, T-joints and small holes."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats, Ints
from ...voxels.facets.faceting import area_vectors
from ..surfaces import dot
from ..topology import component_labels
from .sides import edge_numbers, ends_of, following, maxima

# Of the diagonal, in the order of trial: a wide one would close small faces where a narrow one is enough.
_CRACK_WIDTHS = (1e-7, 1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3)
# T-joints are closed once no more than this share of the sides are open, and up to a width that is so many times less.
_FEW_OPEN = 0.5
_JOINT_LAG = 30
# A hole is filled if it has no more sides than this, and if all such holes have no more than this share of the area.
_MOST_HOLE_SIDES = 24
_LARGEST_HOLES = 2e-3
# With more open sides than this, the vertices have not been welded yet, and a search for T-joints would take long.
_MOST_OPEN_SIDES = 50_000


class Mending:
    """Triangles that have been closed as far as is safe, and what was done to them."""

    def __init__(self, points: Floats, triangles: Ints, noise: float) -> None:
        """`noise` is how far the file's precision may have moved a point."""
        self.points, numbers = _distinct_rows(points + 0.0)
        self.triangles = numbers[triangles]
        self.sources = np.arange(len(triangles))  # the file's triangle that each one is a part of, or lies next to
        self.noise = np.full(len(self.points), noise)  # how far each point may be from its true place
        self.widest_crack = 0.0
        self.holes: list[float] = []  # the areas of those that were filled
        self._drop_collapsed()
        self.duplicates = self._drop_duplicates()
        size = float(np.linalg.norm(np.ptp(self.points, axis=0)))
        for share in _CRACK_WIDTHS:
            if not len(self.open_sides()):
                return
            while self._weld(share * size):
                pass
            # While most vertices are still apart, one that lies near another triangle's side does so by chance.
            is_welded = len(self.open_sides()) < _FEW_OPEN * self.triangles.size or share == _CRACK_WIDTHS[-1]
            while is_welded and self._split_at_joints(share * size / _JOINT_LAG):
                pass
        while self._split_at_joints(_CRACK_WIDTHS[-1] * size):
            pass
        self._fill_holes()

    def open_sides(self) -> Ints:
        edges, counts = edge_numbers(self.triangles)
        return np.flatnonzero(counts[edges] == 1)

    def _keep(self, kept: np.ndarray) -> None:
        self.triangles = self.triangles[kept]
        self.sources = self.sources[kept]

    def _add(self, triangles: list[tuple[int, int, int]], sources: list[int]) -> None:
        """They go to their sources' places, since the order tells touching bodies apart."""
        self.triangles = np.vstack([self.triangles, np.array(triangles, np.int64).reshape(-1, 3)])
        self.sources = np.append(self.sources, np.array(sources, np.int64))
        self._keep(np.argsort(self.sources, kind="stable"))

    def _drop_collapsed(self) -> None:
        self._keep((self.triangles != self.triangles[:, [1, 2, 0]]).all(axis=1))

    def _drop_duplicates(self) -> int:
        """Two bodies that touch may each have the same triangle. Then an even number meet at each of its edges."""
        _, numbers = _distinct_rows(np.sort(self.triangles, axis=1))
        is_repeat = np.ones(len(numbers), np.bool_)
        is_repeat[np.unique(numbers, return_index=True)[1]] = False
        if is_repeat.any() and np.bincount(numbers).min() == 1:
            edges, counts = edge_numbers(self.triangles)
            is_repeat &= (counts[edges] % 2 == 1).reshape(-1, 3).any(axis=1)
        self._keep(~is_repeat)
        return int(is_repeat.sum())

    def _weld(self, width: float) -> bool:
        """Vertices of open sides that are near each other go to the one that most triangles use. True if any did."""
        if not len(sides := self.open_sides()):
            return False
        vertices = np.unique([ends[sides] for ends in ends_of(self.triangles)])
        gaps, near = KDTree(self.points[vertices]).query(self.points[vertices], 4, distance_upper_bound=width)
        rows, columns = np.nonzero(np.isfinite(gaps))
        clusters = component_labels(len(vertices), rows, near[rows, columns])
        uses = np.bincount(self.triangles.ravel())[vertices]
        order = np.lexsort((-uses, clusters))
        targets = vertices[order[np.unique(clusters[order], return_index=True)[1]]][clusters]
        moves = np.linalg.norm(self.points[targets] - self.points[vertices], axis=1)
        self._note_moves(targets, moves)
        numbers = np.arange(len(self.points))
        numbers[vertices] = targets
        self.triangles = numbers[self.triangles]
        self._drop_collapsed()
        return bool(moves.any())

    def _note_moves(self, vertices: Ints, moves: Floats) -> None:
        self.noise = np.maximum(self.noise, maxima(vertices, moves, len(self.points)))
        self.widest_crack = max(self.widest_crack, float(moves.max(initial=0.0)))

    def _split_at_joints(self, width: float) -> bool:
        """Divide open sides at the vertices of other open sides that lie on them. Returns whether that closed any."""
        sides = self.open_sides()
        if not 0 < len(sides) <= _MOST_OPEN_SIDES:
            return False
        hosts, vertices, shares, gaps = self._joints(sides, width)
        # One side of a triangle is divided at a time.
        is_first = hosts == maxima(hosts // 3, hosts, len(self.triangles))[hosts // 3]
        order = np.flatnonzero(is_first)[np.lexsort((shares[is_first], hosts[is_first]))]
        if not len(order):
            return False
        corners = self.triangles.ravel()
        divided, starts = np.unique(hosts[order], return_index=True)
        triangles = []
        sources = []
        for side, joints in zip(divided, np.split(vertices[order], starts[1:]), strict=True):
            path = [corners[side], *joints, corners[following(side)]]
            apex = int(corners[following(following(side))])
            triangles += [(path[step], path[step + 1], apex) for step in range(len(path) - 1)]
            sources += [self.sources[side // 3]] * (len(path) - 1)
        before = self.triangles, self.sources
        self._keep(~np.isin(np.arange(len(self.triangles)), divided // 3))
        self._add(triangles, sources)
        if len(self.open_sides()) >= len(sides):
            self.triangles, self.sources = before
            return False
        self._note_moves(vertices[order], gaps[order])
        return True

    def _joints(self, sides: Ints, width: float) -> tuple[Ints, Ints, Floats, Floats]:
        """Pairs of a side and a vertex that has no nearer one; how far along the side that lies, and how far off."""
        firsts, lasts = (ends[sides] for ends in ends_of(self.triangles))
        candidates = np.union1d(firsts, lasts)
        starts = self.points[firsts]
        chords = self.points[lasts] - starts
        reaches = np.linalg.norm(chords, axis=1) / 2
        near = KDTree(self.points[candidates]).query_ball_point(starts + chords / 2, reaches)
        rows = np.repeat(np.arange(len(sides)), [len(each) for each in near])
        vertices = candidates[np.concatenate(near).astype(np.int64)]
        offsets = self.points[vertices] - starts[rows]
        shares = dot(offsets, chords[rows]) / dot(chords, chords)[rows]
        gaps = np.linalg.norm(offsets - shares[:, None] * chords[rows], axis=1)
        is_other = (self.triangles[sides[rows] // 3] != vertices[:, None]).all(axis=1)
        found = np.flatnonzero(is_other & (gaps < width))
        found = found[np.argsort(gaps[found])]
        found = found[np.unique(vertices[found], return_index=True)[1]]
        return sides[rows[found]], vertices[found], shares[found], gaps[found]

    def _fill_holes(self) -> None:
        """The smallest first, until their share of the area is used up."""
        sides = self.open_sides()
        if len(sides) > _MOST_OPEN_SIDES:
            return
        firsts, lasts = (ends[sides].tolist() for ends in ends_of(self.triangles))
        source_at = dict(zip(firsts + lasts, 2 * self.sources[sides // 3].tolist(), strict=True))
        lids = [_lid(self.points, loop) for loop in _loops(firsts, lasts) if len(loop) <= _MOST_HOLE_SIDES]
        allowed = _LARGEST_HOLES * np.linalg.norm(area_vectors(self.points[self.triangles]), axis=1).sum()
        triangles = []
        for area, lid in sorted(lids):
            if sum(self.holes) + area > allowed:
                break
            self.holes.append(area)
            triangles += lid
        self._add(triangles, [source_at[each[0]] for each in triangles])


def _distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, Ints]:
    """As `np.unique` along the first axis with its inverse, in a tenth of the time."""
    order = np.lexsort(rows.T)
    is_new = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))[: len(rows)]
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], numbers


def _loops(firsts: list[int], lasts: list[int]) -> Iterator[list[int]]:
    """The closed paths along these edges, whichever way each one runs."""
    others: dict[int, list[int]] = {}
    for first, last in zip(firsts, lasts, strict=True):
        others.setdefault(first, []).append(last)
        others.setdefault(last, []).append(first)
    for start in others:
        path = {start: None}  # an ordered set
        while others[here := next(reversed(path))]:
            step = others[here].pop()
            others[step].remove(here)
            if step in path:
                loop = [step]
                while next(reversed(path)) != step:
                    loop.append(path.popitem()[0])
                yield loop
            path[step] = None


def _lid(points: Floats, loop: list[int]) -> tuple[float, list[tuple[int, int, int]]]:
    """The triangles of least area that span a loop, by dynamic programming, and that area."""
    rim = points[loop]
    spokes = rim[None] - rim[:, None]
    areas = (np.linalg.norm(np.cross(spokes[:, :, None], spokes[:, None]), axis=3) / 2).tolist()

    @cache
    def best(first: int, last: int) -> tuple[float, list[tuple[int, int, int]]]:
        choices = (
            (
                best(first, middle)[0] + best(middle, last)[0] + areas[first][middle][last],
                [*best(first, middle)[1], *best(middle, last)[1], (loop[first], loop[middle], loop[last])],
            )
            for middle in range(first + 1, last)
        )
        return min(choices, default=(0.0, []))

    return best(0, len(loop) - 1)
