"""Struts to kept material that the design leaves unconnected.

Stiffness alone gives no reason to reach a bore that carries nothing. Also, under a light load, a voxel's polynomial
passes enough force across a gap of a cell or two.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Floats
from .design_space import DesignSpace
from .passive_region import PassiveRegion, add_wall

# A filtered value that is well inside the surface, so that a thin thread does not count as a joint.
_SURELY_SOLID = 0.55
# The cost of a step through solid. It is not zero, so that the shorter of two ways wins.
_COST_IN_SOLID = 0.01
# A step costs more in a cell that is only partly within the part, but at most as much as with this share.
_LEAST_VOLUME = 0.1


def with_struts(space: DesignSpace, passive: PassiveRegion, radius: float, filtered: Floats) -> PassiveRegion:
    """The passive region with struts of this radius, in cells, along the paths that need the least new material."""
    grid = space.grid
    cells = space.cells
    links = space.links
    missing = np.where(passive.shares >= 0.5, 0.0, np.maximum(_SURELY_SOLID - filtered, 0.0))[cells]
    solid = sparse.diags_array(1.0 * (missing == 0))
    bodies = connected_components(solid @ links @ solid > 0, directed=False)[1]
    wanted = np.unique(bodies[passive.anchor_lumps])
    if len(wanted) < 2:
        return passive
    places = np.transpose(np.unravel_index(grid.places[cells], grid.shape)).astype(np.float64)
    starts, ends = (links + links @ links).nonzero()  # diagonal steps too
    unit_costs = (_COST_IN_SOLID + missing) / np.maximum(grid.volumes[cells], _LEAST_VOLUME)
    costs = np.linalg.norm(places[starts] - places[ends], axis=1) * (unit_costs[starts] + unit_costs[ends])
    graph = sparse.csr_array((costs, (starts, ends)), links.shape)
    reached = np.zeros(len(cells), np.bool_)
    struts = []
    sizes = np.bincount(bodies)
    while len(left := wanted[~np.isin(wanted, bodies[reached])]):
        distances, predecessors, _ = dijkstra(
            graph, indices=np.flatnonzero(reached), return_predecessors=True, min_only=True
        )
        distances[~np.isin(bodies, left)] = np.inf
        if np.isinf(distances.min()):  # the first body in this piece of the design space
            reached |= bodies == left[sizes[left].argmax()]
            continue
        path = [int(distances.argmin())]
        while predecessors[path[-1]] >= 0:
            path.append(predecessors[path[-1]])
        reached |= np.isin(bodies, bodies[path])
        # A running mean smooths the staircase of the path. Its segments go to `add_wall` as triangles without area.
        line = ndimage.uniform_filter1d(places[[path[0], *path, path[-1]]], 3, axis=0, mode="nearest")
        struts.append(np.stack([line[:-1], line[1:], line[1:]], axis=1))
    heights = passive.heights.copy()
    for strut in struts:
        add_wall(grid, heights, strut, radius, filled=False)
    return replace(passive, heights=heights)
