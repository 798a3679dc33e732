"""The normal speed of the part's boundary at given points, from the speeds of the features."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..domain.tessellation import Tessellation
from ..voxels.attributes import apply_all
from ..voxels.facets import distance, faceting
from ..voxels.polygons import FACE, FLUSH, TOLERANCE, VOID
from .normal_velocity import NormalVelocity

# In voxels: how far a point of the boundary may be from the triangle that it was cut from.
_REACH = 4 * TOLERANCE


class _OnTool(NamedTuple):
    """Some of the points, on one tool's triangles."""

    points: Ints
    corners: Ints  # (N, 3) into the flattened speeds
    weights: Floats  # (N, 3), negative where the tool's normal is against the boundary's

    def speeds(self, of_tool: Floats) -> Floats:
        return np.einsum("nc,nc->n", self.weights, of_tool.ravel()[self.corners])


class VelocitySamples:
    """Points (Q, 3) on pieces of boundary, whose headers are `headers` (Q, WIDTH)."""

    def __init__(self, tessellation: Tessellation, positions: Floats, headers: Floats) -> None:
        self._tessellation = tessellation
        self.positions = positions
        self.normals = headers[:, :3]
        self._faces = headers[:, FACE].astype(np.int64)
        self.flush = np.flatnonzero(headers[:, FLUSH] > 0)
        self._own: dict[int, _OnTool] = {}

    def _on_tool(self, tool: int, points: Ints) -> _OnTool:
        field = self._tessellation.facets[tool].shape.field
        triangles, weights = distance.nearest_triangles(field, self.positions[points], _REACH)
        normals = faceting.area_vectors(field.corners)
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        facing = np.einsum("qa,qa->q", normals[triangles], self.normals[points])
        on = np.flatnonzero((triangles >= 0) & (abs(facing) > 0.9))
        return _OnTool(points[on], 3 * triangles[on, None] + np.arange(3), weights[on] * np.sign(facing[on, None]))

    def shares(self, tool: int, weights: Floats) -> Floats:
        """(T, 3): what each of the tool's speeds adds to a weighted sum of speeds, away from flush faces."""
        if tool not in self._own:
            mine = np.isin(self._faces, self._tessellation.tools[tool].face_ids)
            mine[self.flush] = False
            self._own[tool] = self._on_tool(tool, np.flatnonzero(mine))
        on_tool = self._own[tool]
        size = self._tessellation.facets[tool].shape.faces.size
        shares = (on_tool.weights * weights[on_tool.points, None]).ravel()
        return np.bincount(on_tool.corners.ravel(), shares, 3 * size).astype(np.float64)

    @cached_property
    def _stack(self) -> list[tuple[_OnTool, Bools]]:
        """For each tool, the flush points that lie on it, and which of them all lie in it."""
        return [
            (self._on_tool(tool, self.flush), distance.are_inside(facets.shape.field, self.positions[self.flush]))
            for tool, facets in enumerate(self._tessellation.facets)
        ]

    def flush_speeds(self, motion: NormalVelocity, sign: float) -> Floats:
        """Where several tools' faces coincide: how fast the material behind each point grows, for a step of this sign.

        That is a Boolean of half-lines along the normal. At a seam, where both sides are alike, it is not positive.
        """
        count = len(self.flush)
        if count == 0 or not any(len(self._stack[tool][0].points) for tool in motion.speeds):
            return np.zeros(count)
        facings, places = np.zeros((2, len(self._stack), count))
        for tool, (on_tool, _) in enumerate(self._stack):
            where = np.searchsorted(self.flush, on_tool.points)
            facings[tool, where] = np.sign(on_tool.weights.sum(axis=1))
            if tool in motion.speeds:
                places[tool, where] = sign * on_tool.speeds(motion.speeds[tool])

        def material_at(depths: Floats, surfaces: Floats) -> Ints:
            material = np.full(depths.shape, VOID)
            for feature, (_, inside), facing, surface in zip(
                self._tessellation.features, self._stack, facings, surfaces, strict=True
            ):
                material = apply_all(material, feature, np.where(facing == 0, inside, facing * (surface - depths) > 0))
            return material

        stops = np.sort(np.vstack([np.zeros(count), places[list(motion.speeds)]]), axis=0)
        middles = (stops[1:] + stops[:-1]) / 2
        behind = material_at(np.full(count, -1.0), 0 * places)
        gained = 1.0 * (material_at(middles, places) == behind) - (material_at(middles, 0 * places) == behind)
        return (gained * np.diff(stops, axis=0)).sum(axis=0)
