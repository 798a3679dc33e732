"""A first look at the part, to place the grid and choose its voxels."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from ..model.design import Tool
from ..voxels import polygons
from ..voxels.boundary import active_boundary
from ..voxels.facets import faceting
from ..voxels.history import History
from .frame import Frame
from .tessellation import Tessellator

NO_MATERIAL = "The part has no material. Add a feature, or check the features that cut and intersect."

# The part starts with about this many. Fewer would need more rounds of refinement, and more a slower first round.
_VOXELS = 150
# The most that a voxel's size may be in wall thicknesses, so that walls do not lock.
_THICKEST = 4.0
# Thin walls may raise their number to this, which still solves in seconds.
_MOST_VOXELS = 3000


@dataclass(frozen=True, eq=False)
class Survey:
    bounds: Floats  # (2, 3), mm
    volume: float
    area: float

    @property
    def thickness(self) -> float:
        return 2 * self.volume / self.area

    def voxels(self, size: float) -> float:
        """About how many voxels of this size hold material."""
        return max(self.volume / size**3 + 0.35 * self.area / size**2, float(np.ptp(self.bounds, axis=0).max()) / size)

    def size_for(self, voxels: float) -> float:
        sizes = np.ptp(self.bounds, axis=0).max() * np.geomspace(1e-4, 1, 400)
        return float(next(size for size in sizes if self.voxels(size) <= voxels))

    def default_size(self) -> float:
        size = max(min(self.size_for(_VOXELS), _THICKEST * self.thickness), self.size_for(_MOST_VOXELS))
        # Whole voxels along one side put both its end faces on grid planes.
        sides = np.ptp(self.bounds, axis=0)
        fits = sides / np.maximum(np.round(sides / size), 1)
        return float(fits[np.argmin(abs(np.log(fits / size)))])


def box_of(tools: tuple[Tool, ...]) -> Floats:
    """(2, 3): the box of the features that add material."""
    adds = np.array([tool.solid.bounds for tool in tools if tool.nature == "add"]).reshape(-1, 2, 3)
    if len(adds) == 0:
        raise XVoxelError(NO_MATERIAL)
    return np.array([adds[:, 0].min(axis=0), adds[:, 1].max(axis=0)])


def survey(tools: tuple[Tool, ...], angle: float) -> Survey:
    low, high = box_of(tools)
    if len(tools) == 1:
        mesh = tools[0].solid.mesh(angle)
        return _measure(mesh.points[mesh.triangles], np.array([low, high]))
    frame = Frame(low, float((high - low).max()) / 8)
    tessellation = Tessellator(frame, angle).tessellation(tools, np.inf)
    history, voxels = History().edited(tessellation.features)
    rows = active_boundary(history.attributes(voxels)).rows
    pieces = polygons.headers(rows, 0, len(rows))
    corners = frame.to_world(rows[polygons.fans(rows, pieces[rows[pieces, polygons.OUTSIDE] == polygons.VOID])[0], :3])
    if len(corners) == 0:
        raise XVoxelError(NO_MATERIAL)
    # Facets stray from curved faces, so take each bound from the tool that it belongs to, if there is one.
    bounds = np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
    exact = np.array([tool.solid.bounds for tool in tools]).reshape(-1, 1, 3)
    gaps = abs(exact - bounds)
    slack = np.repeat([facets.sagitta * frame.size for facets in tessellation.facets], 2)
    nearest = np.take_along_axis(np.broadcast_to(exact, gaps.shape), gaps.argmin(axis=0)[None], axis=0)[0]
    return _measure(corners, np.where(gaps.min(axis=0) <= slack[gaps.argmin(axis=0)] + 1e-9, nearest, bounds))


def _measure(corners: Floats, bounds: Floats) -> Survey:
    areas = faceting.area_vectors(corners)
    volume = float(np.einsum("ta,ta->", areas, corners[:, 0] - bounds[0])) / 3
    if volume <= 1e-12 * np.ptp(bounds, axis=0).prod():
        raise XVoxelError(NO_MATERIAL)
    return Survey(bounds, volume, float(np.linalg.norm(areas, axis=1).sum()))
