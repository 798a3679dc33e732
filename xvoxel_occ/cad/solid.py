"""One feature's shape."""

from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..voxels.facets.mesh import Mesh
from .healing import healed
from .meshing.tessellation import ParametricMesh, tessellate
from .normal_offsets import normal_offsets
from .surfaces import LOOSE_TOLERANCE, PLANE, Surfaces, coincidence, shared
from .topology import Shape, area_of, edge_sides, faces_of, solids_of, tight_box, volume_of

_MESHES_KEPT = 4  # a solve, a picture and recognition each ask for their own fineness


class Solid:
    """Valid solids that do not overlap. Immutable, so everything about it is worked out once, on demand."""

    def __init__(self, shape: Shape) -> None:
        """Wrap a shape that is known to be sound; `of` takes any."""
        self.shape = shape
        self._tessellations: dict[tuple[float, float | None], ParametricMesh] = {}
        self._areas: dict[int, float] = {}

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
    def _edges_by_sides(self) -> dict[frozenset[int], list[Shape]]:
        found: dict[frozenset[int], list[Shape]] = {}
        for edge, sides in self.edges:
            found.setdefault(frozenset(sides), []).append(edge)
        return found

    def edges_between(self, face: int, other: int) -> list[Shape]:
        return self._edges_by_sides.get(frozenset((face, other)), [])

    @cached_property
    def neighbours(self) -> list[set[int]]:
        """For each face, the faces that share an edge with it."""
        found: list[set[int]] = [set() for _ in self.surfaces.faces]
        for _, sides in self.edges:
            for face in sides:
                found[face].update(side for side in sides if side != face)
        return found

    @cached_property
    def neighbour_pairs(self) -> Ints:
        """(N, 2): each two faces that share an edge, the lower number first."""
        pairs = [(face, other) for face, others in enumerate(self.neighbours) for other in others if face < other]
        return np.array(pairs, np.int64).reshape(-1, 2)

    def continued(self, pairs: Ints) -> Ints:
        """Those of the pairs (N, 2) of faces in which one continues the other's surface."""
        return pairs[coincidence(self.surfaces, pairs[:, 0], self.surfaces, pairs[:, 1], LOOSE_TOLERANCE) == 1]

    def area(self, face: int) -> float:
        if face not in self._areas:
            self._areas[face] = area_of(self.surfaces.faces[face])
        return self._areas[face]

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

    @property
    def body_count(self) -> int:
        return len(solids_of(self.shape))

    def numbers_in(self, other: "Solid") -> Ints | None:
        """If this solid was made by taking faces out of the other: the number that each of its faces has there."""
        return None

    def is_built_like(self, other: "Solid") -> bool:
        """Whether faces of the same numbers are of one kind, and meet alike."""
        return np.array_equal(self.surfaces.kind, other.surfaces.kind) and self.neighbours == other.neighbours

    def mesh(self, angle: float, deflection: float | None = None) -> Mesh:
        """Closed triangles, along whose edges the normal turns by `angle` radians; inside splines, twice that.

        `deflection` also limits the distance of a chord from the surface, in mm.
        """
        return self.tessellation(angle, deflection).mesh

    def tessellation(self, angle: float, deflection: float | None) -> ParametricMesh:
        """The `mesh`, with the surface parameters of its corners."""
        key = (angle, deflection)
        if key not in self._tessellations:
            if len(self._tessellations) == _MESHES_KEPT:
                del self._tessellations[next(iter(self._tessellations))]
            self._tessellations[key] = self._tessellate(angle, deflection)
        return self._tessellations[key]

    def _tessellate(self, angle: float, deflection: float | None) -> ParametricMesh:
        return tessellate(self.shape, self.surfaces, angle, deflection)

    def shared_surfaces(self, other: "Solid") -> list[tuple[int, int]]:
        """Pairs of curved faces (mine, theirs) that lie on one surface and whose boxes overlap."""
        mine, theirs, _ = shared(self.surfaces, other.surfaces, lambda a, b: ~self.planar[a] & ~other.planar[b])
        return list(zip(mine.tolist(), theirs.tolist(), strict=True))

    def normal_offsets(self, moved: "Solid", mesh: Mesh) -> Floats:
        """How far outward a slightly different solid's surface lies from a mesh's corners and edge middles: (T, 6)."""
        if moved is self:
            return np.zeros((len(mesh.triangles), 6))
        uv = next((each.uv for each in self._tessellations.values() if each.mesh.triangles is mesh.triangles), None)
        return normal_offsets(self.surfaces, moved.surfaces, mesh, uv)
