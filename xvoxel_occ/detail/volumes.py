"""How much material each feature adds or removes. No Boolean runs: points of its tool are classified."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..arrays import Bools, Floats
from ..cad.solid import Solid
from ..domain.sizing import box_of
from ..model.feature_tree import FeatureTree, Tool
from ..voxels.facets import distance
from .features import active

# In radians. The facets then miss under 1 % of a cylinder's volume.
_FACET_ANGLE = 0.2
# So many points give a volume to about 1 %.
_SAMPLE_COUNT = 8000
# The positive root of x^4 = x + 1. Multiples of its inverse powers fill the unit cube evenly.
_ROOT = 1.2207440846057595
_SAMPLE_POINTS = (0.5 + np.arange(1, _SAMPLE_COUNT + 1)[:, None] * _ROOT ** -np.arange(1.0, 4.0)) % 1

Inside = Callable[[Solid, Floats], Bools]


def volumes_of(tree: FeatureTree) -> dict[str, float]:
    """Each feature counts at its place in the list, so the part of a drill that is in the air does not count."""

    @cache
    def field(solid: Solid) -> distance.Hierarchy:
        mesh = solid.mesh(_FACET_ANGLE)
        return distance.build(mesh.points[mesh.triangles])[0]

    def inside(solid: Solid, points: Floats) -> Bools:
        found = ((points >= solid.bounds[0]) & (points <= solid.bounds[1])).all(axis=1)
        if found.any():
            found[found] = distance.are_inside(field(solid), points[found])
        return found

    volumes = {}
    before = tuple[Tool, ...]()
    for recipe in active(tree):
        built = tree.built[recipe.name]
        if recipe.nature == "modify":
            volumes[recipe.name] = abs(built.tool.solid.volume - built.stages.solid.volume)
            before = ()
        else:
            volumes[recipe.name] = _changed(built.tool, before, inside)
        before = (*before, built.tool)
    return volumes


def _changed(tool: Tool, before: tuple[Tool, ...], inside: Inside) -> float:
    """The volume that a tool adds to, or removes from, the part that the tools before it give."""
    if not any(each.nature == "add" for each in before):
        return tool.solid.volume if tool.nature == "add" else 0.0
    low, high = tool.solid.bounds
    body = box_of(before)
    if tool.nature == "intersect":
        low, high = body
    elif tool.nature == "cut":
        low = np.maximum(low, body[0])
        high = np.minimum(high, body[1])
    if (high <= low).any():
        return 0.0
    points = low + _SAMPLE_POINTS * (high - low)
    points = points[inside(tool.solid, points) != (tool.nature == "intersect")]
    material = np.zeros(len(points), bool)
    for each in before:
        within = inside(each.solid, points)
        material = material | within if each.nature == "add" else material & (within == (each.nature == "intersect"))
    changed = ~material if tool.nature == "add" else material
    # If the points cover the whole tool, its exact volume is known, and only the share is estimated.
    if tool.nature != "intersect" and np.allclose([low, high], tool.solid.bounds, 0, 1e-6):
        return tool.solid.volume * float(changed.mean() if len(points) else 1.0)
    return float(np.prod(high - low) * changed.sum() / _SAMPLE_COUNT)
