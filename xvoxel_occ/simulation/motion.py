"""How the features' surfaces move with one parameter, from the exact surfaces of a design rebuilt nearby."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..cad.offsets import normal_offsets, parameters_of
from ..errors import XVoxelError
from ..model.design import Design
from ..voxels.mesh import Mesh
from .regions import Site

# The largest motion of a step, in voxels: well above the tolerance of flush faces, and small enough to be linear.
_LEAST, _BEST, _MOST = 4e-5, 2e-4, 1e-3
_STILL = 1e-5  # of the fastest speed: less is round-off

Variable = tuple[str, int | None]  # a parameter, and its component if it is a vector


@dataclass(frozen=True, eq=False)
class Motion:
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


def motion_of(design: Design, site: Site, variable: Variable) -> Motion:
    name, component = variable
    value, low, high = (
        number[component or 0] if isinstance(number, tuple) else number
        for number in (design.parameters[name], *design.limits.get(name, (None, None)))
    )
    assert value is not None
    scale = high - low if low is not None and high is not None and high > low else abs(value) or 1.0
    step = _BEST * min(site.frame.size, scale) * (-1 if high is not None and value >= high else 1)
    try:
        motion = _motion(design, site, variable, step)
    except XVoxelError:
        motion = _motion(design, site, variable, -step)
    reach = abs(motion.step) * motion.fastest
    if reach == 0 or _LEAST <= reach <= _MOST:
        return motion
    return _motion(design, site, variable, float(np.sign(motion.step) * min(abs(step) * _BEST / reach, 0.01 * scale)))


def _motion(design: Design, site: Site, variable: Variable, step: float) -> Motion:
    moved, speeds, faces = stepped(design, variable, step), {}, [np.empty(0, np.int64)]
    for index, (tool, other, facets) in enumerate(zip(design.tools, moved.tools, site.tooling.facets, strict=True)):
        if other.solid is not tool.solid:
            offsets = facets.origins.interpolate(tool.solid.normal_offsets(other.solid, facets.exact)) / site.frame.size
            if abs(offsets).max() > 1e-11:
                speeds[index] = offsets / step
    fastest = max((abs(values).max() for values in speeds.values()), default=0.0)
    for index, values in speeds.items():
        faces.append(np.unique(site.tooling.facets[index].shape.faces[abs(values).max(axis=1) > _STILL * fastest]))
    return Motion(variable, step, moved, speeds, np.concatenate(faces))


class CloseUp:
    """Speeds that are exact at every vertex of some faces' subdivided facets, and not only at the coarse ones.

    Stress follows curvature, which is the speed's second derivative. Interpolation gathers that at the coarse edges.
    """

    def __init__(self, site: Site, faces: Ints) -> None:
        self._site, self._meshes = site, {}
        for index, (tool, facets) in enumerate(zip(site.tooling.tools, site.tooling.facets, strict=True)):
            shape, origins = facets.shape, facets.origins
            rows = np.flatnonzero(np.isin(shape.faces, faces) & (origins.weights.max(axis=2) < 1).any(axis=1))
            if len(rows):
                points = site.frame.to_world(shape.field.corners[rows].reshape(-1, 3))
                numbers = facets.exact.faces[origins.triangles[rows]]
                mesh = Mesh(points, np.arange(len(points)).reshape(-1, 3), shape.normals[rows], numbers)
                self._meshes[index] = rows, mesh, parameters_of(tool.solid.surfaces, mesh)

    def speeds(self, motion: Motion) -> dict[int, Floats]:
        speeds = dict(motion.speeds)
        for index in speeds.keys() & self._meshes.keys():
            rows, mesh, uv = self._meshes[index]
            old, new = (tools[index].solid.surfaces for tools in (self._site.tooling.tools, motion.moved.tools))
            speeds[index] = speeds[index].copy()
            speeds[index][rows] = normal_offsets(old, new, mesh, uv) / (self._site.frame.size * motion.step)
        return speeds
