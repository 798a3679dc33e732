"""What of a solid's surface lies in the way of a ray or of a tool, judged by its triangles."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...voxels.facets.faceting import area_vectors, sagittas
from ..solid import Solid
from ..surfaces import dot, unit
from ..topology import overlapping

# Radians: that of a solve at the default accuracy, so that the part is usually tessellated only once.
MESH_ANGLE = 0.2
# Inside a triangle the surface may bulge by more than over the middles of its sides, but not by this many times.
_BULGE_PER_SAGITTA = 2.0
_PARALLEL_TO_RAY = 1e-12  # a ray along which a box or a triangle has less extent than this misses it, or stays in it


class Obstacles:
    """`slack` (mm) is how far the solid's edges may miss their surfaces."""

    def __init__(self, solid: Solid, slack: float) -> None:
        self.slack = slack
        mesh = solid.mesh(MESH_ANGLE)
        order = np.argsort(mesh.faces, kind="stable")
        self.faces = mesh.faces[order]
        self.corners = mesh.points[mesh.triangles[order]]
        self.normals = mesh.normals[order]
        self.bulges = _BULGE_PER_SAGITTA * np.abs(sagittas(mesh)).max(axis=1)[order]
        self._starts = np.searchsorted(self.faces, np.arange(len(solid.planar) + 1))
        meshed = np.flatnonzero(np.diff(self._starts))
        reach = (self.bulges + slack)[:, None]
        self._boxes = np.zeros((len(solid.planar), 2, 3))
        self._boxes[meshed, 0] = np.minimum.reduceat(self.corners.min(axis=1) - reach, self._starts[meshed])
        self._boxes[meshed, 1] = np.maximum.reduceat(self.corners.max(axis=1) + reach, self._starts[meshed])

    def on(self, faces: Ints) -> Ints:
        """The numbers of the triangles of these faces."""
        counts = self._starts[faces + 1] - self._starts[faces]
        return np.asarray(np.arange(counts.sum()) + np.repeat(self._starts[faces + 1] - np.cumsum(counts), counts))

    def near(self, box: Floats, ignored: Ints) -> Ints:
        """The triangles of the faces whose boxes meet this one, other than the ignored faces."""
        is_near = overlapping(box[None], self._boxes, 0.0)[0]
        is_near[ignored] = False
        return self.on(np.flatnonzero(is_near))

    def free_distance(self, starts: Floats, directions: Floats) -> float:
        """How far the rays all run before one enters material, by the Möller-Trumbore test."""
        directions = np.broadcast_to(directions, starts.shape)
        first, second, third = self.corners[self.on(self._faces_in_way(starts, directions))].transpose(1, 0, 2)
        one = second - first
        other = third - first
        normals = np.cross(one, other)
        rays, rows = np.nonzero(directions @ normals.T < -_PARALLEL_TO_RAY)
        facing = -dot(normals[rows], directions[rays])
        offsets = starts[rays] - first[rows]
        turned = np.cross(offsets, directions[rays]) / facing[:, None]
        u = dot(other[rows], turned)
        v = -dot(one[rows], turned)
        distances = dot(offsets, normals[rows]) / facing
        hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (distances > -self.slack)
        return max(float(distances[hit].min(initial=np.inf)), 0.0)

    def _faces_in_way(self, starts: Floats, directions: Floats) -> Ints:
        rates = np.where(np.abs(directions) < _PARALLEL_TO_RAY, _PARALLEL_TO_RAY, directions)
        times = (self._boxes - starts[:, None, None]) / rates[:, None, None]
        enter = times.min(axis=2).max(axis=2)
        leave = times.max(axis=2).min(axis=2)
        return np.flatnonzero((leave >= np.maximum(enter, -self.slack)).any(axis=0))

    def are_beside(self, rows: Ints, points: Floats, margin: float, direction: Floats) -> Bools:
        """Whether a plane parts the surface over each triangle from the convex hull of the points, by this margin.

        The planes that are tried are the triangle's own, and those across the axes and across `direction`.
        """
        corners = self.corners[rows]
        margins = margin + self.bulges[rows]
        axes = np.vstack([np.eye(3), direction])
        mine = corners @ axes.T
        theirs = points @ axes.T
        gaps = np.maximum(mine.min(axis=1) - theirs.max(axis=0), theirs.min(axis=0) - mine.max(axis=1))
        are_apart = gaps.max(axis=1) > margins
        rest = np.flatnonzero(~are_apart)
        normals = unit(area_vectors(corners[rest]))
        heights = normals @ points.T - dot(normals, corners[rest, 0])[:, None]
        are_apart[rest] = np.maximum(heights.min(axis=1), -heights.max(axis=1)) > margins[rest]
        return np.asarray(are_apart)
