"""Cylinders through points, and cones, spheres and tori about a known axis. Each faces away from its centre."""

import numpy as np

from ...arrays import Floats
from ..surfaces import CONE, CYLINDER, SPHERE, TORUS, dot, unit
from .geometry import Geometry

_ITERATIONS = 4
# Any three rings lie on a torus, so it takes more to tell.
_FEWEST_RINGS = 4
# Points are on different rings if they are this many tolerances apart.
_APART = 10
# Radians. A cone that is nearer than this to a plane or a cylinder is left to be one.
_LEAST_TAPER = 1e-3


def meridian(origin: Floats, axis: Floats, points: Floats) -> Floats:
    """(..., 2): each point's distance from an axis, and its height along it."""
    heights = dot(points - origin, axis)
    return np.stack([np.linalg.norm(points - origin - heights[..., None] * axis, axis=-1), heights], axis=-1)


def cylinder_through(points: Floats, frame: Floats, tolerance: float) -> Geometry:
    """By least squares, from a start along the first column of the orthonormal `frame`.

    An axis that lies along x, y or z as far as the points can tell is put there.
    """
    middle = points.mean(axis=0)
    centre, radius = _circle((points - middle) @ frame[:, 1:])
    origin = middle + frame[:, 1:] @ centre
    axis = frame[:, 0]
    for _ in range(_ITERATIONS):  # of Gauss and Newton
        across = np.linalg.svd(axis[None])[2][1:]
        reaches, heights = meridian(origin, axis, points).T
        directions = unit((points - origin) @ across.T)
        rates = np.column_stack([directions, directions * heights[:, None], np.ones(len(points))])
        step = np.linalg.lstsq(rates, reaches - radius)[0]
        origin = origin + step[:2] @ across
        axis = unit(axis + step[2:4] @ across)
        radius += float(step[4])
    nearest = np.eye(3)[np.abs(axis).argmax()]
    is_along = np.linalg.norm(np.cross(nearest, axis)) * np.ptp(points @ axis) < tolerance
    return Geometry.one(CYLINDER, origin, nearest if is_along else axis, radius)


def revolved_through(points: Floats, origin: Floats, axis: Floats, tolerance: float) -> Geometry | None:
    """The surface about this axis whose meridian is a line or a circle, if the points lie on one."""
    flat = meridian(origin, axis, points)
    middle = flat.mean(axis=0)
    along, across = np.linalg.eigh((flat - middle).T @ (flat - middle))[1].T[::-1]
    if np.abs((flat - middle) @ across).max() < tolerance:
        if np.abs(along).min() < _LEAST_TAPER or np.ptp(flat @ along) < _APART * tolerance:
            return None
        return Geometry.one(CONE, origin + middle[1] * axis, axis, middle[0], float(np.arctan(along[0] / along[1])))
    centre, radius = _circle(flat - middle)
    if np.abs(np.linalg.norm(flat - middle - centre, axis=1) - radius).max() > tolerance:
        return None
    if (np.diff(np.sort(flat @ along)) > _APART * tolerance).sum() + 1 < _FEWEST_RINGS:
        return None
    reach, height = middle + centre
    if abs(reach) < _APART * tolerance:
        return Geometry.one(SPHERE, origin + height * axis, axis, radius)
    return Geometry.one(TORUS, origin + height * axis, axis, reach, radius) if reach > 0 else None


def _circle(points: Floats) -> tuple[Floats, float]:
    """The centre and the radius, by algebraic least squares. The points (N, 2) lie about the origin."""
    found = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), dot(points, points))[0]
    return np.asarray(found[:2], np.float64), float(np.sqrt(found[2] + found[:2] @ found[:2]))
