"""Whether the triangles of a solid that is not valid still tell clearly what is inside it."""

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from ..solid import Solid
from ..topology import Shape
from .arcs import open_outlines

_ANGLE = 0.2  # radians: that of a solve at the default accuracy
_RAYS = 64  # along each side of a square grid
_MOST_AMBIGUOUS = 1e-3  # of the volume; well under the error that the facets are allowed
# Orthonormal rows. The rays run along the last, which is parallel to no face of an ordinary part.
_FRAME = np.linalg.qr(np.array([[0.83, 0.31, 0.47], [-0.29, 0.91, 0.13], [0.37, -0.19, 0.79]]))[0].T


def encloses_volume(shape: Shape) -> bool:
    """Whether its triangles close, and wind either once or not at all around nearly every point."""
    if open_outlines(shape):
        return False
    try:
        mesh = Solid(shape).mesh(_ANGLE)
    except XVoxelError:
        return False
    corners = mesh.points[mesh.triangles] @ _FRAME.T
    low = corners.min(axis=(0, 1))
    high = corners.max(axis=(0, 1))
    corners = (corners - low) / (high - low)
    enclosed_once = 0.0
    ambiguous = 0.0
    places = (np.arange(_RAYS) + 0.5) / _RAYS
    for x in places:
        near = corners[(corners[..., 0].min(axis=1) < x) & (x < corners[..., 0].max(axis=1))]
        for y in places:
            lengths, windings = _stretches(near - (x, y, 0.0))
            enclosed_once += lengths[windings == 1].sum()
            ambiguous += lengths[(windings < 0) | (windings > 1)].sum()
    return bool(ambiguous < _MOST_AMBIGUOUS * enclosed_once)


def _stretches(corners: Floats) -> tuple[Floats, Floats]:
    """The lengths into which triangles (T, 3, 3) divide the z axis, and how often the surface winds around each."""
    following = corners[:, [1, 2, 0]]
    preceding = corners[:, [2, 0, 1]]
    weights = following[..., 0] * preceding[..., 1] - following[..., 1] * preceding[..., 0]
    is_hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
    areas = weights[is_hit].sum(axis=1)
    heights = (weights[is_hit] * corners[is_hit, :, 2]).sum(axis=1) / areas
    order = np.argsort(heights)
    return np.diff(heights[order]), np.cumsum(-np.sign(areas[order]))[:-1] * np.sign(np.linalg.det(_FRAME))
