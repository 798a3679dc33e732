"""Springs that make the matrix of a loose part regular.

There is one for each loose motion, and no more. So they are statically determinate: loads that are in balance leave
them without force, and the strain is that of the loose part.
"""

import numpy as np
from scipy.linalg import qr

from ...arrays import Floats
from ...fcm import volume_points
from ...fcm.nitsche import Dirichlet
from ...fcm.quadrature import Points
from ...voxels import keys
from .rigid_motions import Bodies

# Leaves that are equally good are preferred by up to this share, so that an edit seldom moves an anchor.
_PREFERENCE = 0.1
# The wave vector by which that depends on their place. Any short waves in a skew direction would do.
_WAVE = np.array([12.9, 78.2, 37.7])


def anchors_of(bodies: Bodies, loose: Floats) -> Dirichlet | None:
    """In large, full leaves that lie far apart."""
    if not len(loose):
        return None
    domain = bodies.domain
    tree = domain.tree
    leaves = np.flatnonzero(tree.is_leaf)
    sizes = np.cbrt(tree.cells["volume"][leaves].clip(0)) * 0.5 ** tree.levels[leaves]
    centroids = volume_points.centroids_of(tree, leaves)
    merits = sizes * (1 + _PREFERENCE * np.sin(keys.centers(tree.keys[leaves]) @ _WAVE))
    velocities = bodies.velocities(loose, tree.roots[leaves], centroids) * merits[:, None]
    pivots = qr(velocities.reshape(len(loose), -1), mode="r", pivoting=True)[1]
    chosen, axes = np.divmod(np.sort(pivots[: len(loose)]), 3)
    count = len(chosen)
    none = np.zeros((count, 3))
    no_numbers = np.full(count, -1)
    points = Points(
        leaves[chosen], no_numbers, centroids[chosen], np.ones(count), none, none, np.zeros(count, np.int64)
    )
    projectors = np.eye(3)[axes, :, None] * np.eye(3)
    springs = np.full((count, 3), domain.elasticity.shear.max())
    return Dirichlet(points, projectors, none, np.zeros(count), springs, no_numbers)
