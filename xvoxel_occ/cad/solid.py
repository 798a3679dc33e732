"""One feature's shape."""

from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from ..voxels.facets.mesh import Mesh
from .healing import healed
from .meshing.tessellation import ParametricMesh, tessellate
from .normal_offsets import normal_offsets
from .surfaces import PLANE, Surfaces, shared
from .topology import Shape, edge_sides, faces_of, tight_box, volume_of

_MESHES_KEPT = 4  # a solve, a picture and recognition each ask for their own fineness


class Solid:
    """Valid solids that do not overlap. Immutable, so everything about it is worked out once, on demand."""

    def __init__(self, shape: Shape) -> None:
        """Wrap a shape that is known to be sound; `of` takes any."""
        self.shape = shape
        self._tessellations: dict[tuple[float, float | None], ParametricMesh] = {}

    @classmethod
    def of(cls, shape: Shape) -> "Solid":
        return cls(healed(shape))

    @cached_property
    def surfaces(self) -> Surfaces:
        return Surfaces.of(faces_of(self.shape))

    @cached_property
    def edges(self) -> list[tuple[Shape, tuple[int, ...]]]:
        """Each edge, with the faces that meet there."""
        return edge_sides(self.surfaces.faces)

    @cached_property
    def neighbours(self) -> list[set[int]]:
        """For each face, the faces that share an edge with it."""
        found: list[set[int]] = [set() for _ in self.surfaces.faces]
        for _, sides in self.edges:
            for face in sides:
                found[face].update(side for side in sides if side != face)
        return found

    @cached_property
    def bounds(self) -> Floats:
        """The tight box, (2, 3)."""
        return tight_box(self.shape)

    @cached_property
    def planar(self) -> Bools:
        return np.asarray(self.surfaces.kind == PLANE)

    @cached_property
    def volume(self) -> float:
        return volume_of(self.shape, careful=True)

    def is_built_like(self, other: "Solid") -> bool:
        """Whether faces of the same numbers are of one kind, and meet alike."""
        return np.array_equal(self.surfaces.kind, other.surfaces.kind) and self.neighbours == other.neighbours

    def mesh(self, angle: float, deflection: float | None = None) -> Mesh:
        """Closed triangles, along whose edges the normal turns by `angle` radians; inside splines, twice that.

        `deflection` also limits the distance of a chord from the surface, in mm.
        """
        key = (angle, deflection)
        if key not in self._tessellations:
            if len(self._tessellations) == _MESHES_KEPT:
                del self._tessellations[next(iter(self._tessellations))]
            self._tessellations[key] = tessellate(self.shape, self.surfaces, angle, deflection)
        return self._tessellations[key].mesh

    def shared_surfaces(self, other: "Solid") -> list[tuple[int, int]]:
        """Pairs of curved faces (mine, theirs) that lie on one surface and whose boxes overlap."""
        mine, theirs, _ = shared(self.surfaces, other.surfaces, np.outer(~self.planar, ~other.planar))
        return list(zip(mine.tolist(), theirs.tolist(), strict=True))

    def normal_offsets(self, moved: "Solid", mesh: Mesh) -> Floats:
        """How far outward a slightly different solid's surface lies from a mesh's corners and edge middles: (T, 6)."""
        if moved is self:
            return np.zeros((len(mesh.triangles), 6))
        uv = next((each.uv for each in self._tessellations.values() if each.mesh.triangles is mesh.triangles), None)
        return normal_offsets(self.surfaces, moved.surfaces, mesh, uv)
