"""From the model's solids to the grid's features: each is tessellated alone, and only when it changes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, rows_of
from ..model.design import Tool
from ..model.material import Material
from ..voxels import faceting
from ..voxels.feature import Feature, Nature, Shape, shape_of
from ..voxels.mesh import Mesh
from ..voxels.subdivision import Origins, subdivided
from .frame import Frame


class Facets(NamedTuple):
    """A tool's triangles."""

    exact: Mesh  # in mm, with its points on the CAD surface and the solid's own face numbers
    origins: Origins  # of the shape's triangles in `exact`
    shape: Shape  # as the grid has it: subdivided, balanced, in voxels, with the model's face ids
    sagitta: float  # the most that the triangles stray from the surface, in voxels


@dataclass(frozen=True, eq=False)
class Tooling:
    tools: tuple[Tool, ...]
    facets: tuple[Facets, ...]
    features: tuple[Feature, ...]
    materials: tuple[Material, ...]
    smooth: frozenset[int]  # the faces with the finest facets
    twins: Ints  # (N, 2): ids of curved faces of different tools that lie on one surface


def materials_of(tools: tuple[Tool, ...]) -> tuple[Material, ...]:
    return tuple(dict.fromkeys(tool.material for tool in tools if tool.nature == "add" and tool.material))


class Tessellator:
    """Remembers the last design's triangles.

    `angle` is the most that the normal turns across a triangle. It turns by a quarter of that on the `smooth` faces,
    and wherever facets would be longer than `length` (in voxels).
    """

    def __init__(self, frame: Frame, angle: float, length: float = np.inf) -> None:
        self._frame, self._angle, self._length = frame, angle, length
        self.smooth: frozenset[int] = frozenset()
        self._facets: dict[tuple, Facets] = {}
        self._shared: dict[tuple, list[tuple[int, int, bool]]] = {}
        self._sagittas: dict[tuple, float] = {}

    def tooling(self, tools: tuple[Tool, ...], deflection: float) -> Tooling:
        """`deflection` (mm) bounds the sagittas."""
        twins, clashes = [], []
        for early, late, mine, theirs, opposed in self._shared_faces(tools):
            twins.append((tools[early].face_ids[mine], tools[late].face_ids[theirs]))
            if opposed:
                clashes.append((early, late, mine, theirs))
        fine = {index for clash in clashes for index in clash[:2]}
        known, self._sagittas = self._sagittas, {}
        settings = [self._settings(tool, index in fine, deflection, known) for index, tool in enumerate(tools)]
        # Two tessellations of one surface weave through each other. Where they should cancel, as a shaft and its
        # bore do, that would leave slivers and gaps; so the later one is made to reach past the earlier.
        growths: list[dict[int, float]] = [{} for _ in tools]
        for early, late, mine, theirs in clashes:
            reach = _sagitta_on(tools[early], settings[early], mine) + _sagitta_on(tools[late], settings[late], theirs)
            reach = 0.75 * reach + growths[early].get(mine, 0.0)
            growths[late][theirs] = max(growths[late].get(theirs, 0.0), reach)
        old, self._facets, materials = self._facets, {}, materials_of(tools)
        facets, features = [], []
        for tool, setting, growth in zip(tools, settings, growths, strict=True):
            inwards, smooth = (
                bool(growth) and tool.nature == "intersect",
                self.smooth.intersection(tool.face_ids.tolist()),
            )
            key = (tool.solid, tool.face_ids.tobytes(), setting, tuple(growth.items()), inwards, smooth)
            self._facets[key] = old.get(key) or self._place(tool, setting, growth)
            facets.append(self._facets[key])
            material = materials.index(tool.material) if tool.nature == "add" else 0
            features.append(Feature(tool.name, Nature[tool.nature.upper()], material, facets[-1].shape))
        return Tooling(
            tools, tuple(facets), tuple(features), materials, self.smooth, np.array(twins, np.int64).reshape(-1, 2)
        )

    def _settings(self, tool: Tool, fine: bool, deflection: float, known: dict) -> tuple[float, float | None]:
        angle = self._angle / 2 if fine else self._angle
        key = (tool.solid, angle)
        self._sagittas[key] = known[key] if key in known else _sagitta(tool.solid.mesh(angle))
        return angle, (deflection if self._sagittas[key] > deflection else None)

    def _place(self, tool: Tool, setting: tuple[float, float | None], growth: dict[int, float]) -> Facets:
        exact, offsets = tool.solid.mesh(*setting), np.zeros(len(tool.face_ids))
        offsets[list(growth)] = list(growth.values())
        lengths = np.where(np.isin(tool.face_ids, list(self.smooth)), 0.0, self._length * self._frame.size)
        lengths[tool.solid.planar] = np.inf  # their triangles are exact
        mesh, origins = subdivided(exact, tool.solid.planar, 0.3 * self._angle, lengths)
        mesh = faceting.balanced(mesh, tool.solid.planar, -offsets if tool.nature == "intersect" else offsets)
        placed = mesh._replace(points=self._frame.to_grid(mesh.points), faces=tool.face_ids[mesh.faces])
        shape = shape_of(placed)
        return Facets(
            exact,
            rows_of(origins, shape.order),
            shape,
            (_sagitta(exact) + offsets.max()) / self._frame.size,
        )

    def _shared_faces(self, tools: tuple[Tool, ...]) -> list[tuple[int, int, int, int, bool]]:
        """Two tools, a face of each on one curved surface, and whether they put material on opposite sides of it."""
        boxes = np.array([tool.solid.bounds for tool in tools])
        meet = (boxes[:, None, 0] <= boxes[None, :, 1]).all(axis=-1)
        old, self._shared, found = self._shared, {}, []
        for early, late in np.argwhere(np.triu(meet & meet.T, 1)).tolist():
            one, other = tools[early], tools[late]
            key = (one.solid, other.solid)
            self._shared[key] = old[key] if key in old else self._compare(one, other)
            alike = (one.nature == "cut") == (other.nature == "cut")
            found += [(early, late, mine, theirs, agree != alike) for mine, theirs, agree in self._shared[key]]
        return found

    def _compare(self, one: Tool, other: Tool) -> list[tuple[int, int, bool]]:
        """The pairs of faces on one surface, and whether their normals agree."""
        found = []
        for mine, theirs in one.solid.shared_surfaces(other.solid):
            (a, a_normals), (b, b_normals) = self._samples(one, mine), self._samples(other, theirs)
            i, j = np.unravel_index(((a[:, None] - b) ** 2).sum(axis=-1).argmin(), (len(a), len(b)))
            found.append((mine, theirs, bool(a_normals[i] @ b_normals[j] > 0)))
        return found

    def _samples(self, tool: Tool, face: int) -> tuple[Floats, Floats]:
        mesh = tool.solid.mesh(self._angle)
        chosen = np.flatnonzero(mesh.faces == face)
        chosen = chosen[:: len(chosen) // 300 + 1]
        return mesh.points[mesh.triangles[chosen]].reshape(-1, 3), mesh.normals[chosen].reshape(-1, 3)


def _sagitta(mesh: Mesh) -> float:
    return float(abs(faceting.sagittas(mesh)).max())


def _sagitta_on(tool: Tool, setting: tuple[float, float | None], face: int) -> float:
    mesh = tool.solid.mesh(*setting)
    return float(abs(faceting.sagittas(mesh)[mesh.faces == face]).max())
