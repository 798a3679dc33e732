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
_NEIGHBOURS = 16
_MOST_SUSPECTS = 60
# As shares of the solid's diagonal:
_OUTSIDE = 0.02
_FAR_OUTSIDE = 0.25
_APART = 0.15
_UNITS = "Check that both have the same place, and give the points' unit if it is not mm."


def surface_points(solid: Solid, count: int = _SCATTERED) -> Floats:
    """Points on the solid's triangles: their corners, which find small faces, and `count` that are spread evenly."""
    mesh = solid.mesh(0.4)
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


def coverage(skin: Floats, points: Floats) -> list[str]:
    """Warnings of where the map is a guess. Raises if the points cannot be of this solid."""
    part = _Extent.of(skin)
    cloud = _Extent.of(points)
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) < 8 or spreads[-1] <= 1e-6 * spreads[0]:
        raise XVoxelError(
            "The points are fewer than eight or lie in one plane, so they do not tell how a solid deforms. "
            "Give the nodes of a mesh of its volume or of its whole surface."
        )
    planes = ConvexHull(points, qhull_options="QJ").equations
    batches = np.array_split(skin, len(skin) * len(planes) // 10**7 + 1)
    beyond = np.concatenate([(batch @ planes[:, :3].T + planes[:, 3]).max(axis=1) for batch in batches])
    both = f"The part reaches {part}, and the points {cloud}."
    if beyond.max() > _FAR_OUTSIDE * part.size or cloud.size > 5 * part.size:
        raise XVoxelError(f"The points do not cover the part, or are of something else. {both} {_UNITS}")
    found = []
    gaps = KDTree(points).query(skin)[0]
    if cloud.size > 1.25 * part.size:
        found.append(f"{both} {_UNITS}")
    if beyond.max() > _OUTSIDE * part.size:
        found.append(
            f"The part reaches {beyond.max():.3g} mm outside the points, at {place(skin[beyond.argmax()])}. "
            "The deformation is extrapolated there, and the errors do not cover that."
        )
    elif gaps.max() > _APART * part.size:
        found.append(
            f"No point is within {gaps.max():.3g} mm of the part at {place(skin[gaps.argmax()])}. "
            "The deformation is interpolated there, and the errors do not cover that. Give a finer mesh."
        )
    return found


def check_unfolded(mapping: BezierMap, solid: Solid, skin: Floats, jacobians: Floats) -> None:
    """Raise if the map turns material inside out, or pushes one stretch of the surface into another."""
    determinants = np.linalg.det(jacobians)
    if determinants.min() <= 0:
        raise XVoxelError(
            f"The deformation folds the part inside out at {place(skin[determinants.argmin()])}. Use a smaller scale."
        )
    points, twins = _twins(mapping, skin, jacobians)
    if (inside := contains(solid, twins)).any():
        raise XVoxelError(
            f"The deformation pushes the part through itself: {place(points[inside][0])} and "
            f"{place(twins[inside][0])} go to one place. Use a smaller scale."
        )


def _twins(mapping: BezierMap, skin: Floats, jacobians: Floats) -> tuple[Floats, Floats]:
    """Some points of the skin, and others that go to the same places. Newton's method starts from new neighbours."""
    images = mapping(skin)
    size = _Extent.of(skin).size
    others = KDTree(images).query(images, _NEIGHBOURS)[1].ravel()
    own = np.repeat(np.arange(len(skin)), _NEIGHBOURS)
    twins = skin[others] + np.einsum("nab,nb->na", np.linalg.inv(jacobians)[others], images[own] - images[others])
    apart = np.linalg.norm(twins - skin[own], axis=1) > 0.3 * np.linalg.norm(skin[others] - skin[own], axis=1)
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(apart & (own != others)))[: 20 * _MOST_SUSPECTS]
    own = own[chosen]
    twins = twins[chosen]
    for _ in range(8 if len(own) else 0):
        steps = np.einsum("nab,nb->na", np.linalg.pinv(mapping.jacobians(twins)), images[own] - mapping(twins))
        twins = np.clip(twins + steps, *_Extent.of(skin))
    meet = np.linalg.norm(mapping(twins) - images[own], axis=1) < 1e-7 * size
    found = np.flatnonzero(meet & (np.linalg.norm(twins - skin[own], axis=1) > 1e-4 * size))[:_MOST_SUSPECTS]
    return skin[own[found]], twins[found]
