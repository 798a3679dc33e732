"""From mended triangles to bodies: which way each shell faces, and which shells are cavities."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...voxels.facets import distance
from ...voxels.facets.faceting import area_vectors
from ..surfaces import unit
from ..topology import component_labels, diagonal
from .mending import Mending
from .sides import fans_of, twins_of

# If more than this share of a shell faces the other way, the file does not tell whether it is a cavity.
_MIXED = 0.25
# Points on a shell, to tell what it lies in.
_SAMPLES = 4000
# Of a shell's diagonal: how far beside its surface to look for material.
_BESIDE = 1e-5
# Of a shell's area. If less than this has material on both sides or on neither, that is a few folded slivers.
_MOST_BURIED = 2e-3


@dataclass(frozen=True, eq=False)
class Shell:
    """Connected triangles. If they close, they face away from what they enclose."""

    points: Floats
    triangles: Ints
    noise: Floats  # of each point
    sources: Ints  # the file's triangle that each one comes from
    are_turned: np.ndarray  # whether the file has each one the other way round
    rim: Floats  # (N, 3): the points on its open sides
    is_orientable: bool
    cavities: list["Shell"] = field(default_factory=list)

    @property
    def is_closed(self) -> bool:
        return not len(self.rim)

    @cached_property
    def box(self) -> Floats:
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    @cached_property
    def areas(self) -> Floats:
        return np.linalg.norm(area_vectors(self.points[self.triangles]), axis=1)

    @cached_property
    def volume(self) -> float:
        return _volume(self.points[self.triangles])

    @cached_property
    def turned_share(self) -> float:
        return float(self.areas @ self.are_turned / self.areas.sum())

    @cached_property
    def _hierarchy(self) -> distance.Hierarchy:
        return distance.build(self.points[self.triangles])[0]

    def _beside(self, side: int) -> Floats:
        """Points that are spread by area just outside it, or with a side of -1 just inside."""
        shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        chosen = np.searchsorted(np.cumsum(self.areas), shares * self.areas.sum())
        corners = self.points[self.triangles[chosen]]
        weights = np.random.default_rng(0).dirichlet(np.full(3, 2.0), _SAMPLES)
        step = max(_BESIDE * diagonal(self.box), 2 * self.noise.max())
        return np.einsum("nc,nca->na", weights, corners) + side * step * unit(area_vectors(corners))

    def holds(self, other: "Shell") -> bool:
        if (other.box[0] <= self.box[0]).any() or (other.box[1] >= self.box[1]).any():
            return False
        return bool(distance.are_inside(self._hierarchy, other._beside(1)).all())  # noqa: SLF001

    def buried_point(self) -> Floats | None:
        """A point at which it passes through itself, if much of it does."""
        outer = self._beside(1)
        is_wrong = distance.are_inside(self._hierarchy, outer) | ~distance.are_inside(self._hierarchy, self._beside(-1))
        return outer[is_wrong][0] if is_wrong.mean() > _MOST_BURIED else None


def _volume(corners: Floats) -> float:
    return float(np.linalg.det(corners - corners[0, 0]).sum() / 6)


def shell_numbers(mending: Mending) -> tuple[Ints, Ints]:
    """The number of each triangle's shell, and the twins of the sides."""
    twins = twins_of(mending.triangles)
    sides = np.flatnonzero(twins >= 0)
    return component_labels(len(mending.triangles), sides // 3, twins[sides] // 3), twins


def shells_of(mending: Mending, numbers: Ints, twins: Ints) -> list[Shell]:
    """In the order of their first triangles."""
    count = len(numbers)
    sides = np.flatnonzero(twins >= 0)
    corners = mending.triangles.ravel()
    # Each triangle is two nodes, as it is and turned over. Neighbours agree if they run opposite ways along their edge.
    disagree = corners[sides] == corners[twins[sides]]
    mine = np.append(sides // 3, sides // 3 + count)
    theirs = np.append(twins[sides] // 3 + count * disagree, twins[sides] // 3 + count * ~disagree)
    as_is, turned = component_labels(2 * count, mine, theirs).reshape(2, count)
    order = np.argsort(numbers, kind="stable")
    return [
        _shell(mending, members, as_is[members] > turned[members], as_is[members[0]] != turned[members[0]], twins)
        for members in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
    ]


def _shell(mending: Mending, members: Ints, are_turned: np.ndarray, is_orientable: bool, twins: Ints) -> Shell:
    given = mending.triangles[members]
    rim = mending.points[given[twins.reshape(-1, 3)[members] < 0]]
    if _volume(mending.points[np.where(are_turned[:, None], given[:, ::-1], given)]) < 0:
        are_turned = ~are_turned
    triangles = np.where(are_turned[:, None], given[:, ::-1], given)
    # Where a shell touches itself, each side of the contact gets vertices of its own.
    own_twins = twins_of(triangles)
    fans = fans_of(own_twins, own_twins >= 0) if is_orientable else triangles.ravel()
    _, firsts, numbers = np.unique(fans, return_index=True, return_inverse=True)
    vertices = triangles.ravel()[firsts]
    points = mending.points[vertices]
    sources = mending.sources[members]
    return Shell(points, numbers.reshape(-1, 3), mending.noise[vertices], sources, are_turned, rim, is_orientable)


def bodies_among(shells: list[Shell]) -> list[Shell]:
    """The shells that are no cavities, each with its own.

    A cavity lies in a body, and the file has it facing the other way than that body, or no clear way.
    """
    closed = sorted((each for each in shells if each.is_closed), key=lambda each: -each.volume)
    boxes = np.array([each.box for each in closed]).reshape(-1, 2, 3)
    cavities = set[Shell]()
    for number, shell in enumerate(closed):
        around = np.flatnonzero(((boxes[:number, 0] < shell.box[0]) & (boxes[:number, 1] > shell.box[1])).all(axis=1))
        host = next((closed[each] for each in around[::-1] if closed[each].holds(shell)), None)
        if host is None or host in cavities:
            continue
        shares = np.array([shell.turned_share, host.turned_share])
        if not ((shares < _MIXED).all() or (shares > 1 - _MIXED).all()):
            host.cavities.append(shell)
            cavities.add(shell)
    return [each for each in shells if each not in cavities]
