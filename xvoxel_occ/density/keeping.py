"""What stays solid: kept features, and walls behind kept, loaded and supported faces."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats
from ..cad.recognition.removal import tools_of
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..model.imported import Imported
from ..model.model import Feature, Model
from ..model.regions import Region, region_of
from ..model.selection import Selection
from ..simulation.regions import is_on_edges
from ..study.study import _select
from ..voxels import distance, polygons
from .space import DesignSpace

FAR = 3.0  # cells: heights are not followed further from the surface
_SKIN = 0.9  # cells: every cell that a kept solid reaches into has its centre this near


class Kept(NamedTuple):
    label: str
    what: Solid | Region


class Reserve(NamedTuple):
    heights: Floats  # a box of how far each place is inside the kept material, in cells
    cells: Bools  # (N,)
    tether: Floats  # (N,): adds up to 1 on each kept body that no load acts on


def kept_of(model: Model, keep: Any) -> list[Kept]:
    """Features, their names, selections, and what a study file may say for faces."""
    items = keep if isinstance(keep, Iterable) and not isinstance(keep, str | dict) else [keep]
    try:
        return [each for item in items for each in _kept(model, item)]
    except XVoxelError as error:
        raise XVoxelError(f"In keep: {error}") from error


def _kept(model: Model, item: Any) -> list[Kept]:
    if isinstance(item, str | dict):
        selection = _select(model, "faces", item)
    elif isinstance(item, Feature | Selection):
        selection = model._selection(item)
    else:
        raise XVoxelError(f"{item!r:.60} is neither a feature nor a selection. Give those, or features' names.")
    tree, label = model._tree, f"the kept {selection.label}"
    if not isinstance(item, Selection) and selection.features and tree.recipe(selection.features[0]).nature == "add":
        return [Kept(label, tree.built[selection.features[0]].tool.solid)]
    found = [Kept(label, region_of(selection, tree, label, False))]
    if isinstance(item, str) and isinstance(tree.latent, Imported) and model._recognised(name := item.strip().lower()):
        catalog = tree.latent.catalog
        members = [catalog.features[each] for each in catalog.patterns.get(name, [name])]
        found += [Kept(label, Solid.of(shape)) for nature, shape in tools_of(members) if nature == "add"]
    return found


def reserve_of(space: DesignSpace, kept: list[Kept], wall: float) -> Reserve:
    """`wall` is in cells."""
    design, lattice = space.design, space.lattice
    near = np.argwhere(lattice.depths < FAR)

    def heights_of(items: Iterable[Kept]) -> Floats:
        heights = np.full(lattice.shape, -FAR)
        for label, what in items:
            if isinstance(what, Solid):
                mesh = what.mesh(0.2, lattice.frame.size / 10)
                _raise(heights, near, lattice.frame.to_grid(mesh.points)[mesh.triangles], _SKIN, filled=True)
            else:
                _raise(heights, near, lattice.frame.to_grid(_corners(space, what, label)), wall, filled=False)
        return heights

    loaded = heights_of(Kept(load.label, load.region) for load in design.loads if load.region is not None)
    heights = np.maximum(loaded, heights_of([*kept, *(Kept(each.label, each.region) for each in design.supports)]))
    cells = lattice.at_cells(heights) > 0
    bodies = lattice.at_cells(ndimage.label(lattice.box(cells))[0])
    idle = cells & ~np.isin(bodies, bodies[lattice.at_cells(loaded) > 0])
    return Reserve(heights, cells, idle / np.maximum(np.bincount(bodies, lattice.volumes)[bodies], 1.0))


def _corners(space: DesignSpace, region: Region, label: str) -> Floats:
    """(T, 3, 3) in mm: what the part has of some faces, or edges as triangles without area."""
    site = space.site
    site.points(region, label)  # refuses what is not on the part
    if is_on_edges(region):
        return region.segments[:, [0, 1, 1]]
    return site.frame.to_world(site.tree.rows[polygons.fans(site.tree.rows, site.pieces(region).rows)[0], :3])


def _raise(heights: Floats, places: np.ndarray, corners: Floats, wall: float, filled: bool) -> None:
    """Add a wall around triangles, and if they are `filled` all that they enclose."""
    reach = wall + FAR
    low, high = corners.min(axis=(0, 1)) - reach, corners.max(axis=(0, 1)) + reach
    places = places[((places > low) & (places < high)).all(axis=1)]
    field, points, at = distance.build(corners)[0], places.astype(np.float64), tuple(places.T)
    gaps = np.minimum(distance.distances_to(field, points, reach), reach)
    if filled:
        gaps[distance.are_inside(field, points)] *= -1
    heights[at] = np.maximum(heights[at], wall - gaps)
