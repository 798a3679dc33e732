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
from ..model.design import Load, Support
from ..model.faces.regions import Region, region_of
from ..model.handles import SelectionHandle
from ..model.imported import Imported
from ..model.model import Feature, Model, selection_on, state_of
from ..study.study import feature_in, selection_in
from ..voxels import polygons
from ..voxels.facets import distance
from .design_grid import DesignGrid
from .design_space import DesignSpace

FAR = 3.0  # cells: heights are not followed further from the surface
_LEAST_SLACK = 0.02  # cells
_SKIN = 0.9  # cells: around a kept solid, so that the surface passes outside its corners


class Kept(NamedTuple):
    label: str
    what: Solid | Region


@dataclass(frozen=True, eq=False)
class PassiveRegion:
    lattice: DesignGrid
    heights: Floats  # a box of how far each place is inside the kept material, in cells
    anchors: Floats  # (K, 3), mm: points on the faces and in the solids themselves, not just in their walls
    seats: Ints  # the lumps that hold them
    slack: float  # mm: how far they may miss the surface

    @cached_property
    def shares(self) -> Floats:
        """(N,): about how much of each cell it fills."""
        return np.clip(0.5 + self.lattice.at_cells(self.heights), 0.0, 1.0)


def kept_of(model: Model, keep: Any) -> list[Kept]:
    """Features, their names, selections, and what a study file may say for faces."""
    items = keep if isinstance(keep, Iterable) and not isinstance(keep, str | dict) else [keep]
    try:
        return [each for item in items for each in _kept(model, item)]
    except XVoxelError as error:
        raise XVoxelError(f"In keep: {error}") from error


def _kept(model: Model, item: Any) -> list[Kept]:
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
        return [Kept(label, tree.built[selection.features[0]].tool.solid)]
    found = [Kept(label, region_of(selection, tree, label, False))]
    if isinstance(tree.imported, Imported) and state_of(model).recognised(name := feature_in(item)):
        catalog = tree.imported.catalog
        members = [catalog.features[each] for each in catalog.patterns.get(name, [name])]
        found += [Kept(label, Solid.of(shape)) for nature, shape in tools_of(members) if nature == "add"]
    return found


def reserve_of(space: DesignSpace, kept: list[Kept], wall: float) -> PassiveRegion:
    """`wall` is in cells."""
    design = space.design
    lattice = space.lattice
    domain = space.domain
    conditions: list[Load | Support] = [*design.loads, *design.supports]
    heights = np.full(lattice.shape, -FAR)
    found = []
    for label, what in (*kept, *(Kept(each.label, each.region) for each in conditions if each.region is not None)):
        if isinstance(what, Solid):
            mesh = what.mesh(0.2, lattice.frame.size / 10)
            corners = mesh.points[mesh.triangles]
            thickness = _SKIN
            filled = True
        else:
            corners = _corners(space, what, label)
            thickness = wall
            filled = False
        inside = add_wall(lattice, heights, lattice.frame.to_grid(corners), thickness, filled)
        found += [corners.mean(axis=1), lattice.frame.to_world(inside)]
    anchors = np.concatenate(found)
    slack = 2 * domain.slack * domain.frame.size + _LEAST_SLACK * lattice.frame.size
    return PassiveRegion(lattice, heights, anchors, space.lumps_at(anchors, slack), slack)


def _corners(space: DesignSpace, region: Region, label: str) -> Floats:
    """(T, 3, 3) in mm: what the part has of some faces, or edges as triangles without area."""
    domain = space.domain
    domain.points(region, label)  # refuses what is not on the part
    if is_on_edges(region):
        return region.segments[:, [0, 1, 1]]
    return domain.frame.to_world(domain.tree.rows[polygons.fans(domain.tree.rows, domain.pieces(region).rows)[0], :3])


def add_wall(lattice: DesignGrid, heights: Floats, corners: Floats, wall: float, filled: bool) -> Floats:
    """Raise the heights around triangles, and if they are `filled` within them. Return the places within."""
    reach = wall + FAR
    low = corners.min(axis=(0, 1)) - reach
    high = corners.max(axis=(0, 1)) + reach
    places = lattice.nearby[((lattice.nearby > low) & (lattice.nearby < high)).all(axis=1)]
    field = distance.build(corners)[0]
    points = places.astype(np.float64)
    at = tuple(places.T)
    gaps = np.minimum(distance.distances_to(field, points, reach), reach)
    if filled:
        gaps[distance.are_inside(field, points)] *= -1
    heights[at] = np.maximum(heights[at], wall - gaps)
    return points[gaps < 0]
