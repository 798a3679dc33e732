"""Whether the points cover the solid, and whether the map keeps it a solid."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from ..arrays import Floats
from ..cad.points import contains
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..report.style import place
from ..voxels.facets.faceting import area_vectors
from .bezier import BezierMap

_SCATTERED = 4000  # points on the surface, beside the corners of its triangles
_MESH_ANGLE = 0.4  # radians: coarse, since the triangles only carry sample points
_FEWEST_POINTS = 8  # as many as a trilinear map has terms
_FLAT = 1e-6  # points whose least spread is below this share of their largest lie in one plane
_BATCH_ENTRIES = 10**7  # distances of points from the hull's planes that are in memory at once

# As shares of the solid's diagonal:
_OUTSIDE = 0.02  # a coarse mesh of a convex face leaves about this much of the part outside its hull
_FAR_OUTSIDE = 0.25  # so much cannot come from a coarse or a defeatured mesh
_APART = 0.15  # farther from every point, the map is not determined by them
_LARGER = 1.25  # points that span this much may be of an assembly, or in another unit
_FAR_LARGER = 5  # well below 10, the smallest ratio of two common units to mm

# The search for two points that the map takes to one place:
_NEIGHBOURS = 16  # of each image, from which Newton's method starts
_MOST_STARTS = 1200
_NEWTON_STEPS = 8
_MOST_SUSPECTS = 60  # the CAD kernel is slow to tell whether a point is inside the solid

_UNITS = "Check that both have the same place, and give the points' unit if it is not mm."


def surface_points(solid: Solid, count: int = _SCATTERED) -> Floats:
    """Points on the solid's triangles: their corners, which find small faces, and `count` that are spread evenly."""
    mesh = solid.mesh(_MESH_ANGLE)
    random = np.random.default_rng(0)
    corners = mesh.points[mesh.triangles]
    areas = np.linalg.norm(area_vectors(corners), axis=1)
    chosen = corners[random.choice(len(areas), count, p=areas / areas.sum())]
    return np.concatenate([mesh.points, np.einsum("nc,nca->na", random.dirichlet(np.ones(3), count), chosen)])


class _Extent(NamedTuple):
    low: Floats
    high: Floats

    @classmethod
    def of(cls, points: Floats) -> "_Extent":
        return cls(points.min(axis=0), points.max(axis=0))

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.high - self.low))

    def __str__(self) -> str:
        return f"from {place(self.low.tolist())} to {place(self.high.tolist())} mm"


def coverage_warnings(on_surface: Floats, points: Floats) -> list[str]:
    """Warnings of where the map is a guess. Raises if the points cannot be of this solid."""
    part = _Extent.of(on_surface)
    cloud = _Extent.of(points)
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) < _FEWEST_POINTS or spreads[-1] <= _FLAT * spreads[0]:
        raise XVoxelError(
            "The points are fewer than eight or lie in one plane, so they do not tell how a solid deforms. "
            "Give the nodes of a mesh of its volume or of its whole surface."
        )
    planes = ConvexHull(points, qhull_options="QJ").equations
    batches = np.array_split(on_surface, len(on_surface) * len(planes) // _BATCH_ENTRIES + 1)
    beyond = np.concatenate([(batch @ planes[:, :3].T + planes[:, 3]).max(axis=1) for batch in batches])
    both = f"The part reaches {part}, and the points {cloud}."
    if beyond.max() > _FAR_OUTSIDE * part.size or cloud.size > _FAR_LARGER * part.size:
        raise XVoxelError(f"The points do not cover the part, or are of something else. {both} {_UNITS}")
    found = []
    gaps = KDTree(points).query(on_surface)[0]
    if cloud.size > _LARGER * part.size:
        found.append(f"{both} {_UNITS}")
    if beyond.max() > _OUTSIDE * part.size:
        found.append(
            f"The part reaches {beyond.max():.3g} mm outside the points, at {place(on_surface[beyond.argmax()])}. "
            "The deformation is extrapolated there, and the errors do not cover that."
        )
    elif gaps.max() > _APART * part.size:
        found.append(
            f"No point is within {gaps.max():.3g} mm of the part at {place(on_surface[gaps.argmax()])}. "
            "The deformation is interpolated there, and the errors do not cover that. Give a finer mesh."
        )
    return found


def check_unfolded(mapping: BezierMap, solid: Solid, on_surface: Floats, jacobians: Floats) -> None:
    """Raise if the map turns material inside out, or pushes one stretch of the surface into another."""
    determinants = np.linalg.det(jacobians)
    if determinants.min() <= 0:
        raise XVoxelError(
            f"The deformation folds the part inside out at {place(on_surface[determinants.argmin()])}. "
            "Use a smaller scale."
        )
    points, partners = _colliding_points(mapping, on_surface, jacobians)
    if (inside := contains(solid, partners)).any():
        raise XVoxelError(
            f"The deformation pushes the part through itself: {place(points[inside][0])} and "
            f"{place(partners[inside][0])} go to one place. Use a smaller scale."
        )


def _colliding_points(mapping: BezierMap, on_surface: Floats, jacobians: Floats) -> tuple[Floats, Floats]:
    """Some points of the surface, and others that go to the same places.

    Newton's method starts from the points that the map has made neighbours.
    """
    images = mapping(on_surface)
    size = _Extent.of(on_surface).size
    others = KDTree(images).query(images, _NEIGHBOURS)[1].ravel()
    own = np.repeat(np.arange(len(on_surface)), _NEIGHBOURS)
    partners = on_surface[others] + np.einsum(
        "nab,nb->na", np.linalg.inv(jacobians)[others], images[own] - images[others]
    )
    apart = np.linalg.norm(partners - on_surface[own], axis=1) > 0.3 * np.linalg.norm(
        on_surface[others] - on_surface[own], axis=1
    )
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(apart & (own != others)))[:_MOST_STARTS]
    own = own[chosen]
    partners = partners[chosen]
    for _ in range(_NEWTON_STEPS if len(own) else 0):
        steps = np.einsum("nab,nb->na", np.linalg.pinv(mapping.jacobians(partners)), images[own] - mapping(partners))
        partners = np.clip(partners + steps, *_Extent.of(on_surface))
    meet = np.linalg.norm(mapping(partners) - images[own], axis=1) < 1e-7 * size
    found = np.flatnonzero(meet & (np.linalg.norm(partners - on_surface[own], axis=1) > 1e-4 * size))[:_MOST_SUSPECTS]
    return on_surface[own[found]], partners[found]
