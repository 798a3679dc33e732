"""A region of space that cuts a patch out of some faces, and that goes along when an edit moves them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from ...arrays import Floats
from ...cad.faceted import Faceted
from ...cad.interop import shape_of
from ...cad.solid import Solid
from ...cad.topology import nearest_point
from ...errors import XVoxelError
from ...voxels import clipping, polygons
from ...voxels.facets import distance, faceting
from ..feature_tree import FeatureTree
from ..tables import table
from ..units import quantity, vector
from .selection import Ids, Mark, faces_with

# In radians: the most that the normal turns across a facet of the region. Areas are then right to about 0.01 %.
_ANGLE = 0.05
# A sphere with this many vertices has such facets.
_SPHERE_VERTICES = 5000
# The same angle on the part, where facets only find points to follow. A solve at default settings needs them too.
_PART_ANGLE = 0.2
# In mm. A box without thickness, which was drawn on a flat face, gets this much to each side.
_FLAT_BOX = 1e-3
# The points of a patch that are followed through edits.
_FOLLOWED = 16
# A patch wraps around its face if the mean of its normals is shorter than this. That of half a bore is 0.64 long.
_WRAPPING = 0.9
# A face slides in itself along a direction if its normals have less than this share of it.
_SLIDING = 1e-3

_KEYS = ("center", "radius", "min", "max")
_FORMS = "a CadQuery solid, { center = [x, y, z], radius = r }, or { min = [x, y, z], max = [x, y, z] }"


class _Sample(NamedTuple):
    """A point of the patch."""

    mark: Mark
    face: int  # its id
    normal: Floats


@dataclass(frozen=True, eq=False)
class Within:
    corners: Floats  # (T, 3, 3) in mm: the region's closed surface, where it was given
    area: float  # that it cut out of the features' faces then
    samples: tuple[_Sample, ...]

    @classmethod
    def on(cls, corners: Floats, tree: FeatureTree, ids: Ids) -> "Within":
        middles, normals, areas, faces = _patch(corners, tree, ids)
        samples = []
        shares = (np.arange(_FOLLOWED) + 0.5) / _FOLLOWED
        for piece in np.searchsorted(np.cumsum(areas), shares * areas.sum()) if len(areas) else ():
            own = frozenset([int(faces[piece])])
            solid, face = faces_with(tree.tools, own)[0]
            if not isinstance(solid, Faceted):  # no edit moves a mesh
                point = nearest_point(solid.surfaces.faces[face], middles[piece])
                samples.append(_Sample(Mark.on(tree, own, point), int(faces[piece]), normals[piece]))
        return cls(corners, float(areas.sum()), tuple(samples))

    def corners_in(self, tree: FeatureTree) -> Floats:
        return self.corners + self.shift_in(tree)

    def shift_in(self, tree: FeatureTree) -> Floats:
        """How far the edits since it was given have moved it."""
        samples = []
        places = []
        faces = []
        for sample in self.samples:
            hosts = faces_with(tree.tools, tree.expanded({sample.face}))
            if hosts and (place := sample.mark.now(tree)) is not None:
                samples.append(sample)
                places.append(place)
                faces.append(hosts[0])
        return _shift(samples, places, faces)

    def shift_onto(self, solid: Solid, faces: Sequence[int]) -> Floats:
        """How far it must move to lie on these faces of another version of the part."""
        places = []
        hosts = []
        for sample in self.samples:
            feet = np.array([nearest_point(solid.surfaces.faces[face], sample.mark.point) for face in faces])
            nearest = int(np.linalg.norm(feet - sample.mark.point, axis=1).argmin())
            places.append(feet[nearest])
            hosts.append((solid, faces[nearest]))
        return _shift(self.samples, places, hosts)

    def area_in(self, tree: FeatureTree, ids: Ids) -> float:
        return float(_patch(self.corners_in(tree), tree, ids)[2].sum())


def _shift(samples: Sequence[_Sample], places: Sequence[Floats], faces: Sequence[tuple[Solid, int]]) -> Floats:
    """The least translation that keeps the samples on their faces. A band around a shaft stays when that thickens."""
    if not samples:
        return np.zeros(3)
    wraps = np.linalg.norm(np.mean([sample.normal for sample in samples], axis=0)) < _WRAPPING
    rows = []
    moves = []
    for sample, place, (solid, face) in zip(samples, places, faces, strict=True):
        _, shares, directions = np.linalg.svd(solid.surfaces.normals[face])
        across = directions[shares > _SLIDING * shares[0]]
        swelling = across @ sample.normal * (wraps and not solid.planar[face])
        rows.append(np.column_stack([across, swelling]))
        moves.append(across @ (place - sample.mark.point))
    return np.linalg.lstsq(np.concatenate(rows), np.concatenate(moves), rcond=_SLIDING)[0][:3]


def _patch(corners: Floats, tree: FeatureTree, ids: Ids) -> tuple[Floats, Floats, Floats, Floats]:
    """The middles, normals, areas and face ids of the polygons that the region cuts out of the features' faces."""
    streams = []
    slack = 0.0
    for tool in tree.tools:
        if not ids.isdisjoint(tool.face_ids.tolist()):
            mesh = tool.solid.mesh(_PART_ANGLE)
            own = np.isin(tool.face_ids[mesh.faces], list(ids))
            triangles = mesh.points[mesh.triangles[own]]
            streams.append(clipping.polygons_of(triangles, mesh.normals[own], tool.face_ids[mesh.faces[own]]))
            slack = max(slack, 2 * float(abs(faceting.sagittas(mesh)[own]).max(initial=0.0)))
    rows = np.concatenate(streams)
    patch = clipping.clipped(rows, polygons.headers(rows, 0, len(rows)), distance.build(corners)[0], slack)
    middles, areas = polygons.middles_of(patch.rows, patch.pieces)
    return middles, patch.rows[patch.pieces, :3], areas, patch.rows[patch.pieces, polygons.FACE]


def surface_of(given: Any, label: str) -> Floats:
    """The triangles (T, 3, 3) around the region that a user has given as `within`."""
    what = f"within of {label}"
    if not isinstance(given, Mapping):
        return _of_solid(given, what)
    spelt = {"center" if str(key).strip().lower() == "centre" else key: value for key, value in given.items()}
    entries = table(spelt, _KEYS, what)
    if entries.keys() == {"center", "radius"}:
        if not (radius := quantity(entries["radius"], "length", f"The radius in {what}")) > 0:
            raise XVoxelError(f"The radius in {what} is {entries['radius']!r}. Give a positive length.")
        return radius * _unit_sphere() + vector(entries["center"], "length", f"The center in {what}")
    if entries.keys() == {"min", "max"}:
        ends = np.sort([vector(entries[key], "length", f"{key} in {what}") for key in ("min", "max")], axis=0)
        ends += np.outer([-_FLAT_BOX, _FLAT_BOX], ends[0] == ends[1])
        return ends[0] + _hull(np.array(list(product((0.0, 1.0), repeat=3)))) * (ends[1] - ends[0])
    raise XVoxelError(f"{what} has {', '.join(entries) or 'no keys'}. Give {_FORMS}.")


def _of_solid(given: Any, what: str) -> Floats:
    try:
        solid = Solid.of(shape_of(given))
        mesh = solid.mesh(_ANGLE)
    except XVoxelError as error:
        raise XVoxelError(f"{what} is {given!r:.60}, which is no closed region. Give {_FORMS}.") from error
    mesh = faceting.balanced(mesh, solid.planar, np.zeros(mesh.triangles.shape))
    return mesh.points[mesh.triangles]


@cache
def _unit_sphere() -> Floats:
    """On Fibonacci's lattice, and with the volume of the true sphere."""
    steps = np.arange(_SPHERE_VERTICES)
    heights = (2 * steps + 1) / _SPHERE_VERTICES - 1
    turns = steps * np.pi * (3 - np.sqrt(5))
    radii = np.sqrt(1 - heights**2)
    corners = _hull(np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights]))
    return corners * np.cbrt(8 * np.pi / np.linalg.det(corners).sum())


def _hull(points: Floats) -> Floats:
    """The triangles around some points, counter-clockwise from outside."""
    hull = ConvexHull(points)
    corners = points[hull.simplices]
    inward = np.einsum("ta,ta->t", faceting.area_vectors(corners), hull.equations[:, :3]) < 0
    corners[inward] = corners[inward, ::-1]
    return corners
