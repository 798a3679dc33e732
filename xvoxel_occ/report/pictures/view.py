"""Choosing where to look from."""

from itertools import product

import numpy as np

from ...arrays import Floats
from ..surface import Surface

_SAMPLES = 12_000  # random points of the surface by which a view is judged
_CELLS = 48  # along the height of the coarse depth map that tells which of them are hidden
# Off the axes and off the diagonals, so that edges of a box do not line up.
_AZIMUTHS = [quarter + turn for quarter in (270, 180, 0, 90) for turn in (28, 62)]
_ELEVATIONS = {28: 1.0, 48: 0.85, -28: 0.6, -48: 0.5}  # with how natural each looks


def best_view(surface: Surface, top: float, peak: Floats, aspect: float) -> Floats:
    """The rows right, up and towards the eye of a view with z up that shows much of the part, its stress and its peak.

    `top` is the stress at the end of the colour scale, and `aspect` the frame's width over its height.
    """
    corners = surface.points[surface.triangles]
    sides = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(sides, axis=1)
    random = np.random.default_rng(0)
    chosen = random.choice(len(areas), _SAMPLES, p=areas / areas.sum())
    weights = random.dirichlet(np.ones(3), _SAMPLES)
    points = np.einsum("sc,scx->sx", weights, corners[chosen])
    normals = sides[chosen] / areas[chosen, None]
    stress_weights = (
        np.minimum((weights * surface.von_mises[surface.triangles[chosen]]).sum(axis=1) / top, 1.0) ** 2 + 1e-9
    )
    around_peak = np.argsort(np.linalg.norm(points - peak, axis=1))[:12]

    def score(angles: tuple[int, int]) -> float:
        axes = _axes(*angles)
        seen = points @ axes.T
        seen -= seen.min(axis=0)
        size = max(seen[:, 0].max() / aspect, seen[:, 1].max())
        facing = normals @ axes[2]
        shown = np.where(_in_front(seen, size / _CELLS), np.maximum(facing, 0.0), 0.0)
        interest = np.sqrt(shown.mean()) / size * np.sqrt(shown @ stress_weights / stress_weights.sum())
        return float(interest * (1 + np.mean(shown[around_peak] > 0.15)) * _ELEVATIONS[angles[1]])

    views = list(product(_AZIMUTHS, _ELEVATIONS))
    scores = np.array([score(angles) for angles in views])
    return _axes(*views[int(np.argmax(scores >= 0.95 * scores.max()))])  # of equals, the most usual


def _axes(azimuth: float, elevation: float) -> Floats:
    around, above = np.radians([azimuth, elevation])
    eye = np.array([np.cos(around) * np.cos(above), np.sin(around) * np.cos(above), np.sin(above)])
    right = np.array([-np.sin(around), np.cos(around), 0.0])
    return np.array([right, np.cross(eye, right), eye])


def _in_front(seen: Floats, cell: float) -> np.ndarray:
    """Whether each point is among the nearest to the eye in its square of the picture."""
    column, row = (seen[:, :2] / cell).astype(int).T
    nearest = np.zeros((column.max() + 1, row.max() + 1))
    np.maximum.at(nearest, (column, row), seen[:, 2])
    return seen[:, 2] > nearest[column, row] - 3 * cell
