"""How the features' surfaces move with one parameter, from the exact surfaces of a design rebuilt nearby."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..domain.domain import Domain
from ..errors import XVoxelError
from ..model.design import Design
from ..voxels.facets import distance
from ..voxels.facets.subdivision import Origins

# The largest motion of a step is at least this many voxels, which is well above the tolerance of flush faces.
_LEAST = 4e-5
# It is at most this many, so that the motion is linear.
_MOST = 1e-3
# A step aims at the middle between the two.
_BEST = 2e-4
_NEXT = [1, 2, 0]
# In voxels: how far beyond its own motion a moved face is looked for, since the two sets of facets differ.
_NEAR = 0.05
# Less than this share of the fastest speed is round-off.
_STILL = 1e-5

Variable = tuple[str, int | None]  # a parameter, and its component if it is a vector


@dataclass(frozen=True, eq=False)
class NormalVelocity:
    variable: Variable
    step: float  # of the parameter; negative if the design cannot be built above its value
    moved: Design
    speeds: dict[int, Floats]  # for each tool that moves: (T, 3) along its own normals, in voxels, ordered as its shape
    faces: Ints  # the ids of the faces that move

    @property
    def fastest(self) -> float:
        return float(max((abs(speeds).max() for speeds in self.speeds.values()), default=0.0))


def stepped(design: Design, variable: Variable, step: float) -> Design:
    name, component = variable
    value = design.parameters[name]
    if isinstance(value, tuple):
        return design.changed({name: tuple(x + step * (index == component) for index, x in enumerate(value))})
    return design.changed({name: value + step})


def normal_velocity_of(design: Design, domain: Domain, variable: Variable) -> NormalVelocity:
    name, component = variable
    value, low, high = (
        number[component or 0] if isinstance(number, tuple) else number
        for number in (design.parameters[name], *design.limits.get(name, (None, None)))
    )
    assert value is not None
    scale = high - low if low is not None and high is not None and high > low else abs(value) or 1.0
    step = _BEST * min(domain.frame.size, scale) * (-1 if high is not None and value >= high else 1)
    try:
        motion = _motion(design, domain, variable, step)
    except XVoxelError:
        motion = _motion(design, domain, variable, -step)
    reach = abs(motion.step) * motion.fastest
    if reach == 0 or _LEAST <= reach <= _MOST:
        return motion
    return _motion(design, domain, variable, float(np.sign(motion.step) * min(abs(step) * _BEST / reach, 0.01 * scale)))


def _motion(design: Design, domain: Domain, variable: Variable, step: float) -> NormalVelocity:
    moved = stepped(design, variable, step)
    speeds = {}
    faces = [np.empty(0, np.int64)]
    for index, (tool, other, facets) in enumerate(
        zip(design.tools, moved.tools, domain.tessellation.facets, strict=True)
    ):
        if other.solid is not tool.solid:
            try:
                offsets = _on_facets(tool.solid.normal_offsets(other.solid, facets.exact), facets.origins)
            except XVoxelError as error:
                raise XVoxelError(f"Feature {tool.name!r}, parameter {variable[0]!r}: {error}") from error
            offsets /= domain.frame.size
            if abs(offsets).max() > 1e-11:
                speeds[index] = offsets / step
    fastest = max((abs(values).max() for values in speeds.values()), default=0.0)
    for index, values in speeds.items():
        faces.append(
            np.unique(domain.tessellation.facets[index].shape.faces[abs(values).max(axis=1) > _STILL * fastest])
        )
    return NormalVelocity(variable, step, moved, speeds, np.concatenate(faces))


def movers(domain: Domain, motions: list[NormalVelocity], steps: Floats, points: Floats) -> Bools:
    """Which of these steps, taken together, have a part in bringing a surface to some points in mm."""
    points = domain.frame.to_grid(points[:: len(points) // 200 + 1])
    found = np.zeros(len(motions), np.bool_)
    for tool in {tool for motion in motions for tool in motion.speeds}:
        field = domain.tessellation.facets[tool].shape.field
        triangles, weights = distance.nearest_triangles(field, points, np.inf)
        gaps = np.linalg.norm(np.einsum("kc,kca->ka", weights, field.corners[triangles]) - points, axis=1)
        mine = [index for index, motion in enumerate(motions) if tool in motion.speeds]
        moves = abs(np.array([steps[i] * (weights * motions[i].speeds[tool][triangles]).sum(axis=1) for i in mine]))
        reached = gaps < 2 * moves.sum(axis=0) + _NEAR
        found[mine] |= (moves > 0.1 * moves.sum(axis=0))[:, reached].any(axis=1)
    return found


def _on_facets(offsets: Floats, origins: Origins) -> Floats:
    """Linear values (T, 3) on the facets, from quadratic ones (T, 6) on the triangles that they were cut from.

    Each facet keeps the quadratic's mean, which its corners alone would miss by a share of its angle squared.
    """
    ends, middles = np.split(offsets, 2, axis=1)
    bulges = (4 * middles - 2 * (ends + ends[:, _NEXT]))[origins.triangles]
    at_corners, at_middles = (
        np.einsum("tab,tb->ta", weights * weights[..., _NEXT], bulges)
        for weights in (origins.weights, (origins.weights + origins.weights[:, _NEXT]) / 2)
    )
    return origins.interpolate(ends) + at_corners + (at_middles - at_corners).mean(axis=1, keepdims=True)
