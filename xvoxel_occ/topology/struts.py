"""Struts to kept material that the design leaves afloat.

Stiffness alone gives no reason to reach a bore that carries nothing. And under a light load, a voxel's polynomial
passes enough force across a gap of a cell or two.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Floats
from .design_space import DesignSpace
from .passive_region import PassiveRegion, add_wall

_SURE = 0.55  # a filtered value that is well inside the surface, so that a thread does not count as a joint
_FREE = 0.01  # the cost of a step through solid


def joined(space: DesignSpace, reserve: PassiveRegion, radius: float, means: Floats) -> PassiveRegion:
    """The reserve with struts of this radius, in cells, along the ways that need the least new material."""
    lattice = space.lattice
    cells = space.cells
    links = space.links
    lacks = np.where(reserve.shares >= 0.5, 0.0, np.maximum(_SURE - means, 0.0))[cells]
    solid = sparse.diags_array(1.0 * (lacks == 0))
    bodies = connected_components(solid @ links @ solid > 0, directed=False)[1]
    wanted = np.unique(bodies[reserve.seats])
    if len(wanted) < 2:
        return reserve
    places = np.transpose(np.unravel_index(lattice.places[cells], lattice.shape)).astype(np.float64)
    starts, ends = (links + links @ links).nonzero()  # diagonal steps too
    prices = (_FREE + lacks) / np.maximum(lattice.volumes[cells], 0.1)
    costs = np.linalg.norm(places[starts] - places[ends], axis=1) * (prices[starts] + prices[ends])
    graph = sparse.csr_array((costs, (starts, ends)), links.shape)
    reached = np.zeros(len(cells), np.bool_)
    struts = []
    sizes = np.bincount(bodies)
    while len(left := wanted[~np.isin(wanted, bodies[reached])]):
        spent, before, _ = dijkstra(graph, indices=np.flatnonzero(reached), return_predecessors=True, min_only=True)
        spent[~np.isin(bodies, left)] = np.inf
        if np.isinf(spent.min()):  # the first body in this piece of the design space
            reached |= bodies == left[sizes[left].argmax()]
            continue
        path = [int(spent.argmin())]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        reached |= np.isin(bodies, bodies[path])
        line = ndimage.uniform_filter1d(places[[path[0], *path, path[-1]]], 3, axis=0, mode="nearest")
        struts.append(np.stack([line[:-1], line[1:], line[1:]], axis=1))
    heights = reserve.heights.copy()
    for strut in struts:
        add_wall(lattice, heights, strut, radius, filled=False)
    return replace(reserve, heights=heights)
