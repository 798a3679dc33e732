"""What became of each face, between two versions that lie in one place."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..arrays import Ints
from ..cad.surfaces import PLANE
from ..errors import XVoxelError
from .overlaps import Overlaps, overlaps_of
from .pairing import Pairing
from .version import Version

State = Literal["same", "trimmed", "moved", "added", "removed"]

# A face with less than this share of its area may have passed the rest on to another.
_SHRUNK = 0.6
# Two versions are of one part if more than this share of either surface has a counterpart.
_IN_COMMON = 0.6
# A face is unchanged if its area agrees to this share.
_SAME_AREA = 0.01
# Its centre must also agree, to this share of the part's size.
_SAME_CENTRE = 1e-3
# A face can take over from another if their mean normals are nearer than this.
_FACING = 0.3
# An overlap of less than this share of a face is an error of the sampling.
_NOISE = 0.02


class GroupLink(NamedTuple):
    """Old groups, and the new ones that they became. A trimmed one has its old surface, but another outline."""

    state: State
    old: tuple[int, ...]
    new: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Match:
    """Links between the face groups of two versions."""

    old: Version
    new: Version
    overlaps: Overlaps
    pairing: Pairing

    @classmethod
    def of(cls, old: Version, new: Version) -> "Match":
        overlaps = overlaps_of(old, new)
        pairing = Pairing(old, new, *_on_one_surface(old, new, overlaps))
        pairing.run()
        return cls(old, new, overlaps, pairing)

    @cached_property
    def links(self) -> list[GroupLink]:
        """All links. Those with both an old and a new side come first, by their numbers in the pairing."""
        olds = self.pairing.olds
        news = self.pairing.news
        pairs = [(_where(olds == link), _where(news == link)) for link in range(olds.max() + 1)]
        return [
            *(GroupLink(self._state(link, *pair), *pair) for link, pair in enumerate(pairs)),
            *(GroupLink("added", (), (group,)) for group in _where(news < 0)),
            *(GroupLink("removed", (group,), ()) for group in _where(olds < 0)),
        ]

    def _state(self, link: int, mine: tuple[int, ...], theirs: tuple[int, ...]) -> State:
        """Edges are where surfaces meet. So a face between the same surfaces is the same, however they are stored."""
        old = self.old
        new = self.new
        pairing = self.pairing
        if link >= pairing.first_moved:
            return "moved"
        before = {*pairing.olds[old.touching[list(mine)].any(axis=0)], link}
        after = {*pairing.news[new.touching[list(theirs)].any(axis=0)], link}
        is_between = before == after and min(before) >= 0 and max(before) < pairing.first_moved
        is_alike = abs(new.areas[list(theirs)].sum() / old.areas[list(mine)].sum() - 1) < _SAME_AREA
        is_there = np.linalg.norm(old.centre_of(mine) - new.centre_of(theirs)) < _SAME_CENTRE * old.size
        return "same" if is_between and is_alike and is_there else "trimmed"

    def groups(self, *states: State) -> tuple[list[int], list[int]]:
        """The old groups and the new groups that are in these states."""
        links = [link for link in self.links if link.state in states]
        return [group for link in links for group in link.old], [group for link in links for group in link.new]

    @property
    def is_one_part(self) -> bool:
        """Whether most of the surface of either version has a counterpart."""
        sides = (self.old, self.pairing.olds), (self.new, self.pairing.news)
        return any(version.areas[numbers >= 0].sum() > _IN_COMMON * version.areas.sum() for version, numbers in sides)

    def successors(self, faces: Collection[int]) -> list[int]:
        """The new faces that stand for just these old ones. An error is a clause of the caller's sentence."""
        links = {int(self.pairing.olds[group]) for group in self.old.groups_of(faces)}
        if -1 in links:
            raise XVoxelError("its face is no longer there")
        whole = {link for link in links if {*self.old.part.faces(self.links[link].old)} <= {*faces}}
        if any(not rivals <= whole for link in links for rivals in self._rivals(link)):
            raise XVoxelError("its face is one of several alike, and it is not clear which went where")
        if any(map(self._is_recounted, links)):
            raise XVoxelError("its face is one of a pattern that has another count, and none is in its place now")
        if any(map(self._is_shared_out, links)):
            raise XVoxelError("much of its face has passed to another, or has come from one")
        found = [face for link in whole for face in self.new.part.faces(self.links[link].new)]
        return sorted([*found, *(face for link in links - whole for face in self._portion(link, faces))])

    @cached_property
    def _ambiguities(self) -> list[set[int]]:
        """Sets of links that may be mixed up among themselves."""
        moved = (link for link, each in enumerate(self.links) if each.state == "moved")
        return [{link, *rivals} for link in moved if (rivals := self.pairing.rivals(link))]

    def _rivals(self, link: int) -> Iterator[set[int]]:
        return (links for links in self._ambiguities if link in links)

    def _is_recounted(self, number: int) -> bool:
        link = self.links[number]
        old = self.old.patterns
        new = self.new.patterns
        group = link.old[0]
        successor = link.new[0]
        return (
            link.state == "moved" and old.has_moved(group, new, successor) and old.is_recounted(group, new, successor)
        )

    def _is_shared_out(self, number: int) -> bool:
        """Whether much of a face has passed to another, as when it is lowered except for a rim."""
        link = self.links[number]
        pairing = self.pairing
        sides = [(self.old, list(link.old), pairing.olds), (self.new, list(link.new), pairing.news)]
        (small, groups, numbers), (large, others, _) = sorted(sides, key=lambda side: side[0].areas[side[1]].sum())
        if small.areas[groups].sum() > _SHRUNK * large.areas[others].sum():
            return False
        near = small.touching[groups].any(axis=0)
        near |= small.touching[near].any(axis=0)
        alike = np.linalg.norm(small.mean_normals - large.mean_normals[others[0]], axis=1) < _FACING
        alike &= (small.kinds == large.kinds[others[0]]) & (small.senses == large.senses[others[0]])
        return bool((near & alike & (numbers < 0)).any())

    def _portion(self, link: int, faces: Collection[int]) -> list[int]:
        """Where only some faces of a link are asked for, the new faces must be divided along the same lines."""
        if self.links[link].state == "moved" and (patches := self._shifted_patches(link, faces)):
            return patches
        within = np.zeros(len(self.new.face_areas))
        beside = np.zeros_like(within)
        for (mine, theirs), area in self.overlaps.items():
            if self.pairing.olds[self.old.group_of[mine]] == link:
                areas = within if mine in faces else beside
                areas[theirs] += area
        found = np.flatnonzero(within > _NOISE * (within + beside))
        if not len(found) or (beside[found] > _NOISE * within[found]).any():
            raise XVoxelError("its face has become one with another")
        return list(found.tolist())

    def _shifted_patches(self, link: int, faces: Collection[int]) -> list[int]:
        """On a plane that has moved along its normal, a patch is the one face of the same size above it."""
        old = self.old
        new = self.new
        _, mine, theirs = self.links[link]
        if old.kinds[mine[0]] != PLANE:
            return []
        candidates = np.array(new.part.faces(theirs))
        normal = old.axes[mine[0]]
        found: list[int] = []
        for face in {*faces}.intersection(old.part.faces(mine)):
            gaps = np.linalg.norm(np.cross(new.face_centres[candidates] - old.face_centres[face], normal), axis=1)
            fits = (gaps < old.loose_tolerance) & np.isclose(
                new.face_areas[candidates], old.face_areas[face], _SAME_AREA
            )
            if fits.sum() != 1:
                return []
            found += candidates[fits].tolist()
        return found


def _where(chosen: np.ndarray) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())


def _on_one_surface(old: Version, new: Version, overlaps: Overlaps) -> tuple[Ints, Ints]:
    """For the groups of each version, the number of the set that overlaps make of them, or -1."""
    faces = np.array(list(overlaps), np.int64).reshape(-1, 2)
    count = len(old) + len(new)
    ends = old.group_of[faces[:, 0]], len(old) + new.group_of[faces[:, 1]]
    labels = connected_components(coo_matrix((np.ones(len(faces)), ends), shape=(count, count)), directed=False)[1]
    numbers = np.full(count, -1)
    linked = np.bincount(labels)[labels] > 1
    numbers[linked] = np.unique(labels[linked], return_inverse=True)[1]
    return numbers[: len(old)], numbers[len(old) :]
