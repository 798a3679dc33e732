"""The curves that are cylinders, and the cones, spheres and tori that share an axis with one.

The vertices of an export lie on its surfaces, however poor the triangles between them are. So a surface is fitted to
some facets, and then takes all further ones whose vertices are on it. A pin needs its axis, and a fillet its radius.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, end_to_end, ranges
from ..surfaces import CONE, CYLINDER, dot
from .facets import NOISE_MARGIN, Facets
from .fitting import cylinder_through, meridian, revolved_through
from .geometry import Geometry
from .sides import SHARP, maxima

# Of the radius. The edges that a CAD system draws on a cylinder miss it by up to this.
_EDGE_ERROR = 1e-4
# A surface that grows from a patch is allowed this share of that, or it would run on into the next one.
_PATCH_SHARE = 0.1
# Radians: the facets of a prism lie along its axis to within this, and so does a second axis that is the same.
_ALONG = 2e-3
# Radians: the triangles of an irregular mesh lean against the axis by less than this, as a root mean square.
_MOST_LEAN = 0.2
# Radians: its normals spread by more than this, in the same measure. A plane fits a cylinder that is large enough.
_LEAST_TURN = 0.02
# A facet that joins a cylinder strays from it by at most this many times as much as those that it has.
_DEEPER = 2.5
# A program that cuts meshes leaves vertices on the chords. They miss the fit by up to this share of the chords' depth.
_ON_CHORDS = 0.75
# Five numbers define a cylinder, so a few vertices lie on one by chance. A prism needs half as many.
_FEWEST_VERTICES = 16
# A patch of a prism has six lines at least, since a spline can pass for a circle over fewer.
_FEWEST_IN_PRISM = 12
# A patch of a torus, to reach over enough rings.
_FEWEST_IN_TORUS = 24
# A facet of more triangles is a true plane, even if a torus passes through all its vertices.
_LARGEST_FACET = 4
# So many patches are tried on one curve, and in all. Each takes about a millisecond.
_SEEDS_PER_CURVE = 40
_MOST_SEEDS = 1000
# Patches overlap, so no more than one in so many facets gets its own.
_LEAST_STRIDE = 4
# The axes of so many of the cylinders beside a curve are tried for it.
_MOST_AXES = 6


def round_faces(facets: Facets, curves: Ints, noise: Floats, deflection: float) -> tuple[Geometry, Ints]:
    """The surfaces, and the row of the one that each facet lies on, or -1.

    `curves` numbers the facets in the same way. `deflection` is how far the export let facets stray from their
    surfaces. Each curve is tried as a whole, and then in small patches, since round faces run into each other.
    """
    finder = _Finder(facets, curves, noise, deflection)
    order = np.argsort(curves, kind="stable")
    groups = [each for each in np.split(order, np.flatnonzero(np.diff(curves[order])) + 1) if curves[each[0]] >= 0]
    groups.sort(key=lambda each: -facets.areas[each].sum())
    for members in groups:
        finder.take_cylinder(finder.left(members), is_whole=True)
    for members, seed in finder.seeds(groups):
        patch = finder.patch_around(seed, _FEWEST_IN_TORUS)
        if not finder.take_revolved(patch if len(patch) else finder.left(members), members):
            is_prism = facets.sizes[seed] > 1
            finder.take_cylinder(finder.patch_around(seed, _FEWEST_IN_PRISM if is_prism else _FEWEST_VERTICES), False)
    return end_to_end([Geometry.free(0), *finder.found]), finder.numbers


class _Finder:
    def __init__(self, facets: Facets, curves: Ints, noise: Floats, deflection: float) -> None:
        sides = facets.sides
        self.found: list[Geometry] = []
        self.numbers = np.full(facets.count, -1)
        self._facets = facets
        self._curves = curves
        self._noise = noise
        self._deflection = deflection
        self._order = np.argsort(facets.numbers, kind="stable")
        self._starts = np.cumsum(facets.sizes) - facets.sizes
        pairs = facets.numbers[sides.owners], facets.numbers[sides.beyond]
        self._neighbours = sparse.csr_array((np.ones(len(pairs[0]), np.bool_), pairs), (facets.count, facets.count))
        self._axes: dict[tuple[int, int], list[Geometry]] = {}

    def left(self, members: Ints) -> Ints:
        """Those that lie on no surface yet."""
        return members[self.numbers[members] < 0]

    def seeds(self, groups: list[Ints]) -> Iterator[tuple[Ints, int]]:
        """Facets that are still left, each with all those of its curve."""
        count = 0
        for members in groups:
            left = self.left(members)
            for seed in left[:: max(len(left) // _SEEDS_PER_CURVE, _LEAST_STRIDE)].tolist():
                if self.numbers[seed] < 0 and count < _MOST_SEEDS:
                    count += 1
                    yield members, seed

    def patch_around(self, seed: int, vertices: int) -> Ints:
        """Facets of the seed's curve that have so many vertices; or none."""
        members = np.array([seed])
        while len(self._vertices(members)) < vertices:
            near = self.left(self._beside(members))
            if len(more := np.union1d(members, near[self._curves[near] == self._curves[seed]])) == len(members):
                return members[:0]
            members = more
        return members

    def _triangles(self, members: Ints) -> Ints:
        return self._order[ranges(self._starts[members], self._facets.sizes[members])]

    def _vertices(self, members: Ints) -> Ints:
        return np.unique(self._facets.sides.triangles[self._triangles(members)])

    def _beside(self, members: Ints) -> Ints:
        starts = self._neighbours.indptr[members].astype(np.int64)
        return np.unique(self._neighbours.indices[ranges(starts, self._neighbours.indptr[members + 1] - starts)])

    def _tolerance(self, members: Ints) -> float:
        return NOISE_MARGIN * float(self._noise[self._vertices(members)].max())

    def _greatest(self, members: Ints, values: Floats) -> Floats:
        """For each facet, of the values (T, 3) of its triangles."""
        owners = np.repeat(np.arange(len(members)), self._facets.sizes[members])
        return maxima(owners, values.max(axis=1, initial=0), len(members))

    def _fit(self, surface: Geometry, members: Ints) -> tuple[Floats, Floats, Floats]:
        """For each facet: how far its vertices miss a surface, and its sides' middles; and its cosine to it."""
        corners = self._facets.sides.corners[self._triangles(members)]
        points = np.stack([corners, (corners + corners[:, [1, 2, 0]]) / 2]).reshape(-1, 3)
        at_vertices, at_middles = np.abs(surface.measure(np.zeros(len(points), np.int64), points)[0]).reshape(2, -1, 3)
        normals = surface.measure(np.zeros(len(members), np.int64), self._facets.centres[members])[1]
        cosines = dot(normals, self._facets.normals[members])
        return self._greatest(members, at_vertices), self._greatest(members, at_middles), cosines

    def _facing(self, surface: Geometry, members: Ints) -> Geometry:
        """The surface, with its outside where the facets have theirs."""
        return surface._replace(sense=np.sign([self._fit(surface, members)[2] @ self._facets.areas[members]]))

    def _grown(self, members: Ints, are_on: Callable[[Ints], Bools]) -> Ints:
        """Gives the next number to these facets and all that continue them, and returns them."""
        taken = [members]
        while len(members):
            self.numbers[members] = len(self.found)
            near = self._beside(members)
            near = near[self.numbers[near] != len(self.found)]
            members = near[are_on(near)]
            taken.append(members)
        return np.concatenate(taken)

    def take_cylinder(self, members: Ints, is_whole: bool) -> None:
        """If these facets are a cylinder, record it. They are a whole curve, or a patch of one."""
        if len(members) < 3 or (cylinder := self._cylinder(members)) is None:
            return
        gaps, depths, cosines = self._fit(cylinder, members)
        tolerance = self._tolerance(members)
        must_be_exact = not is_whole or len(self._vertices(members)) < _FEWEST_IN_PRISM
        if cosines.min() < np.cos(SHARP) or (gaps.max() > tolerance and must_be_exact):
            return
        tolerance += _EDGE_ERROR * cylinder.radius[0] * (1 if is_whole else _PATCH_SHARE)
        if gaps.max() > tolerance:
            is_prism = np.abs(self._facets.normals[members] @ cylinder.axis[0]).max() < _ALONG
            if not is_prism or gaps.max() > _ON_CHORDS * depths.max():
                return
            tolerance += gaps.max()

        levels = self._levels(cylinder, members)
        depth = depths.max()

        def are_on(near: Ints) -> Bools:
            """A flat on a shaft has its vertices on the cylinder too. A single triangle is no flat."""
            nonlocal depth
            own_gaps, own_depths, own_cosines = self._fit(cylinder, near)
            widest = cylinder.radius[0] * (1 - np.cos(SHARP / 2))
            deepest = np.maximum(_DEEPER * depth, widest * (self._facets.sizes[near] == 1))
            # What a cut has left of a side of the prism is as far from the axis as the whole ones.
            is_remnant = np.abs(self._levels(cylinder, near) - np.median(levels)) < tolerance
            is_remnant &= np.abs(self._facets.normals[near] @ cylinder.axis[0]) < _ALONG
            is_near = own_gaps < tolerance + is_remnant * depths.max()
            found = (self.numbers[near] < 0) & is_near & (own_depths < deepest) & (own_cosines > np.cos(SHARP))
            depth = own_depths[found].max(initial=depth)
            return found

        taken = self._grown(members, are_on)
        self.found.append(cylinder if is_whole else self._cylinder(taken) or cylinder)

    def _levels(self, cylinder: Geometry, members: Ints) -> Floats:
        """The distance of each facet's plane from a point of the axis."""
        return dot(self._facets.centres[members] - cylinder.origin[0], self._facets.normals[members])

    def _cylinder(self, members: Ints) -> Geometry | None:
        """Its axis is about the direction that the facets' normals lack."""
        normals = self._facets.normals[members]
        weights = self._facets.areas[members] / self._facets.areas[members].sum()
        spreads, frame = np.linalg.eigh(normals.T @ (weights[:, None] * normals))
        vertices = self._vertices(members)
        if spreads[0] > min(_MOST_LEAN**2, spreads[1] / 4) or spreads[1] < _LEAST_TURN**2:
            return None
        if len(vertices) * (2 if spreads[0] < _ALONG**2 else 1) < _FEWEST_VERTICES:
            return None
        return self._facing(
            cylinder_through(self._facets.sides.points[vertices], frame, self._tolerance(members)), members
        )

    def take_revolved(self, members: Ints, curve: Ints) -> bool:
        """If these facets of a curve are a cone, a sphere or a torus, record it, and say so."""
        points = self._facets.sides.points[self._vertices(members)]
        if len(points) < _FEWEST_IN_PRISM:
            return False
        tolerance = self._tolerance(members)
        fits = (revolved_through(points, each.origin[0], each.axis[0], tolerance) for each in self._axes_for(curve))
        if (found := next(filter(None, fits), None)) is None:
            return False
        # A small patch fixes the surface only near itself, so it is fitted again as it grows.
        while True:
            surface = self._facing(found, members)
            taken = self._grown(members, partial(self._are_on, surface, 2 * tolerance))
            points = self._facets.sides.points[self._vertices(taken)]
            better = revolved_through(points, surface.origin[0], surface.axis[0], 2 * tolerance)
            if len(taken) == len(members) or better is None:
                self.found.append(surface)
                return True
            found = better
            members = taken

    def _axes_for(self, curve: Ints) -> list[Geometry]:
        """The largest round faces beside a curve, and the largest of all."""
        key = int(curve[0]), len(self.found)
        if key not in self._axes:
            near = np.unique(self.numbers[self._beside(curve)])
            rows = dict.fromkeys([*near[near >= 0][:_MOST_AXES].tolist(), *range(len(self.found))[:1]])
            self._axes = {key: [self.found[row] for row in rows]}
        return self._axes[key]

    def _are_on(self, surface: Geometry, tolerance: float, near: Ints) -> Bools:
        """A strip of a torus may have passed for a cylinder across its axis, and is taken back."""
        gaps, depths, cosines = self._fit(surface, near)
        are_free = np.array([row < 0 or self._is_across(self.found[row], surface) for row in self.numbers[near]], bool)
        flat = meridian(surface.origin[0], surface.axis[0], self._facets.sides.corners[self._triangles(near)])
        # A plane that a ring bounds has all its vertices on that ring.
        spans = self._greatest(near, np.linalg.norm(flat - flat[:, [1, 2, 0]], axis=2))
        is_small = (self._facets.sizes[near] <= _LARGEST_FACET) | (surface.kind[0] == CONE)
        is_small &= depths < _DEEPER * self._deflection
        return are_free & is_small & (gaps < tolerance) & (spans > 2 * tolerance) & (cosines > 0)

    @staticmethod
    def _is_across(other: Geometry, surface: Geometry) -> bool:
        return bool(other.kind[0] == CYLINDER and np.linalg.norm(np.cross(other.axis[0], surface.axis[0])) > _ALONG)
