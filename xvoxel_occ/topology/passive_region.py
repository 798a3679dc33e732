"""What stays solid: kept features, and walls behind kept, loaded and supported faces."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..cad.recognition.removal import tools_of
from ..cad.solid import Solid
from ..domain.domain import is_on_edges
from ..errors import XVoxelError
from ..model.design import Placed
from ..model.faces.regions import Region, region_of
from ..model.handles import SelectionHandle
from ..model.imported import Imported
from ..model.model import Feature, Model, selection_on, state_of
from ..study.study import feature_in, selection_in
from ..voxels import polygons
from ..voxels.facets import distance
from .design_grid import DesignGrid
from .design_space import DesignSpace

# In cells. Heights are known only within this distance of a surface, which is enough to contour it.
BAND = 3.0
# In cells. It is added to the tolerance of the facets, which is zero for flat faces.
_LEAST_TOLERANCE = 0.02
# In cells. So much stays solid around a kept solid, so that the surface passes outside its corners.
_SOLID_MARGIN = 0.9


class KeptItem(NamedTuple):
    label: str
    geometry: Solid | Region


@dataclass(frozen=True, eq=False)
class PassiveRegion:
    grid: DesignGrid
    heights: Floats  # a box of how far each place is inside the passive material, in cells
    anchors: Floats  # (K, 3), mm: points on the faces and in the solids themselves, not just in their walls
    anchor_lumps: Ints  # the lumps that hold the anchors
    tolerance: float  # mm: how far the anchors may miss the surface

    @cached_property
    def shares(self) -> Floats:
        """(N,): about how much of each cell it fills."""
        return np.clip(0.5 + self.grid.at_cells(self.heights), 0.0, 1.0)


def kept_items(model: Model, keep: Any) -> list[KeptItem]:
    """`keep` has features, their names, selections, or anything that a study file may say for faces."""
    items = keep if isinstance(keep, Iterable) and not isinstance(keep, str | dict) else [keep]
    try:
        return [each for item in items for each in _resolved(model, item)]
    except XVoxelError as error:
        raise XVoxelError(f"In keep: {error}") from error


def _resolved(model: Model, item: Any) -> list[KeptItem]:
    if isinstance(item, str | dict):
        selection = selection_in(model, "faces", item)
    elif isinstance(item, Feature | SelectionHandle):
        selection = selection_on(model, item)
    else:
        raise XVoxelError(f"{item!r:.60} is neither a feature nor a selection. Give those, or features' names.")
    tree = state_of(model).tree
    label = f"the kept {selection.label}"
    if (
        not isinstance(item, SelectionHandle)
        and selection.features
        and tree.recipe(selection.features[0]).nature == "add"
    ):
        return [KeptItem(label, tree.built[selection.features[0]].tool.solid)]
    found = [KeptItem(label, region_of(selection, tree, label, False))]
    if isinstance(tree.imported, Imported) and state_of(model).recognised(name := feature_in(item)):
        catalog = tree.imported.catalog
        members = [catalog.features[each] for each in catalog.patterns.get(name, [name])]
        found += [KeptItem(label, Solid.of(shape)) for nature, shape in tools_of(members) if nature == "add"]
    return found


def passive_region_of(space: DesignSpace, kept: list[KeptItem], wall: float) -> PassiveRegion:
    """The kept items, and the faces under loads and supports. `wall` is in cells."""
    design = space.design
    grid = space.grid
    domain = space.domain
    conditions: list[Placed] = [*design.loads, *design.masses, *design.supports]
    heights = np.full(grid.shape, -BAND)
    found = []
    for label, geometry in (
        *kept,
        *(KeptItem(each.label, each.region) for each in conditions if each.region is not None),
    ):
        if isinstance(geometry, Solid):
            mesh = geometry.mesh(0.2, grid.frame.size / 10)
            corners = mesh.points[mesh.triangles]
            thickness = _SOLID_MARGIN
            filled = True
        else:
            corners = _corners(space, geometry, label)
            thickness = wall
            filled = False
        inside = add_wall(grid, heights, grid.frame.to_grid(corners), thickness, filled)
        found += [corners.mean(axis=1), grid.frame.to_world(inside)]
    anchors = np.concatenate(found)
    tolerance = 2 * domain.slack * domain.frame.size + _LEAST_TOLERANCE * grid.frame.size
    return PassiveRegion(grid, heights, anchors, space.lumps_at(anchors, tolerance), tolerance)


def _corners(space: DesignSpace, region: Region, label: str) -> Floats:
    """(T, 3, 3) in mm: what the part has of some faces, or edges as triangles without area."""
    domain = space.domain
    if is_on_edges(region):
        domain.points(region, label)  # refuses what is not on the part
        return region.segments[:, [0, 1, 1]]
    rows, pieces, _ = domain.cover(region, label)
    return domain.frame.to_world(rows[polygons.fans(rows, pieces.rows)[0], :3])


def add_wall(grid: DesignGrid, heights: Floats, corners: Floats, wall: float, filled: bool) -> Floats:
    """Raise the heights around triangles, and if they are `filled` within them. Return the places within."""
    reach = wall + BAND
    low = corners.min(axis=(0, 1)) - reach
    high = corners.max(axis=(0, 1)) + reach
    places = grid.nearby[((grid.nearby > low) & (grid.nearby < high)).all(axis=1)]
    field = distance.build(corners)[0]
    points = places.astype(np.float64)
    at = tuple(places.T)
    gaps = np.minimum(distance.distances_to(field, points, reach), reach)
    if filled:
        gaps[distance.are_inside(field, points)] *= -1
    heights[at] = np.maximum(heights[at], wall - gaps)
    return points[gaps < 0]
