"""From the model's solids to the grid's features: each is tessellated alone, and only when it changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Floats, Ints, rows_of
from ..cad.clearances import Clearance, clearances
from ..cad.solid import Solid
from ..cad.topology import enclosing, overlapping_pairs
from ..model.design import Tool
from ..model.material import Material
from ..voxels import keys
from ..voxels.facets import faceting
from ..voxels.facets.covering import Cover, shifts_under
from ..voxels.facets.mesh import Mesh
from ..voxels.facets.smoothing import SMOOTH_REACH, smoothed
from ..voxels.facets.subdivision import Origins, subdivided
from ..voxels.feature import FacetedShape, GridFeature, Nature, shape_of
from .close_faces import SAGITTAS_PER_WALL, Pair, Tuck, batches_of, separation_of
from .frame import Frame

# A face's least radius of curvature is this many sagittas. Around a shaft, the facets of a small fillet would otherwise
# shift it sideways, and its stress would be off by a few per cent.
_SAGITTAS_PER_RADIUS = 24
# The same for the derivative of that stress, in which large terms cancel.
_SAGITTAS_FOR_GRADIENTS = 160
# The most that this may divide a solid's sagitta by. It takes eight times the facets around an axis.
_FINEST_FOR_FILLETS = 64
# Times the square of the angle: the sagitta at a hot spot, in its cells. At default settings the facets on the finest
# cells then bend by 0.02 radians, and change the stress by about half a per cent.
_SMOOTH_SAGITTA = 1 / 16

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_Setting = tuple[Solid, float | None]  # a solid, and the deflection that it is tessellated with


class Facets(NamedTuple):
    """A tool's triangles."""

    exact: Mesh  # in mm, with its points on the CAD surface and the solid's own face numbers
    origins: Origins  # of the shape's triangles in `exact`
    shape: FacetedShape  # as the grid has it: subdivided, balanced, in voxels, with the model's face ids
    sagitta: float  # the most that the triangles stray from the surface, in voxels


@dataclass(frozen=True, eq=False)
class Tessellation:
    tools: tuple[Tool, ...]
    facets: tuple[Facets, ...]
    features: tuple[GridFeature, ...]
    materials: tuple[Material, ...]
    smooth: frozenset[int]  # the keys of the cells around which the facets are finer
    twins: Ints  # (N, 2): ids of curved faces of different tools that lie on one surface
    notes: tuple[str, ...]  # about the gaps and walls that are too thin for any facets


def materials_of(tools: tuple[Tool, ...]) -> tuple[Material, ...]:
    return tuple(dict.fromkeys(tool.material for tool in tools if tool.nature == "add" and tool.material))


class _Outline(NamedTuple):
    """What a solid's triangles at the usual angle tell of it."""

    sagittas: Floats  # (F,), mm
    deflection: float  # the greatest sagitta that leaves its rounded edges their shape


class Tessellator:
    """Remembers the last design's triangles.

    `angle` is the most that the normal turns across a triangle. It turns by a quarter of that wherever facets would
    be longer than `length` (in voxels). Around the `smooth` cells, facets are as fine as those cells need.
    """

    def __init__(self, frame: Frame, angle: float, length: float = np.inf) -> None:
        self._frame = frame
        self._angle = angle
        self._length = length
        self._sagittas_per_radius = _SAGITTAS_PER_RADIUS
        self.smooth: frozenset[int] = frozenset()
        self._facets: dict[tuple, Facets] = {}
        self._outlines: dict[Solid, _Outline] = {}
        self._sagittas: dict[tuple[Solid, float | None], Floats] = {}
        self._clearances: dict[tuple[Solid, Solid], list[Clearance]] = {}

    def prepare_for_gradients(self) -> None:
        """From now on fillets get the facets that the derivative of their stress needs."""
        self._sagittas_per_radius = _SAGITTAS_FOR_GRADIENTS
        self._outlines = {}

    def tessellation(self, tools: tuple[Tool, ...], deflection: float) -> Tessellation:
        """`deflection` (mm) bounds the sagittas."""
        solids = [tool.solid for tool in tools]
        self._outlines = _kept(self._outlines, solids, self._outline)
        settings = [(solid, self._deflection_for(solid, deflection)) for solid in solids]
        self._sagittas = _kept(self._sagittas, settings, lambda setting: _face_sagittas(*setting, self._angle))
        separation = separation_of(tools, self._close_pairs(solids), [self._sagittas[each] for each in settings])
        old = self._facets
        self._facets = {}
        materials = materials_of(tools)
        facets = []
        features = []
        for tool, setting, limits, tucks in zip(tools, settings, separation.sagittas, separation.tucks, strict=True):
            covers = tuple((tuck.face, tuck.shift, settings[tuck.late], tuck.late_face) for tuck in tucks)
            smooth = self._smooth_cells_on(tool)
            key = (setting, tool.face_ids.tobytes(), limits.tobytes(), covers, smooth)
            self._facets[key] = old.get(key) or self._place(tool, setting, limits, smooth, tucks, settings)
            facets.append(self._facets[key])
            material = materials.index(tool.material) if tool.nature == "add" else 0
            features.append(GridFeature(tool.name, Nature[tool.nature.upper()], material, facets[-1].shape))
        return Tessellation(
            tools, tuple(facets), tuple(features), materials, self.smooth, separation.twins, separation.notes
        )

    def _outline(self, solid: Solid) -> _Outline:
        """Around a shaft, the facets of a small fillet could stray by more than its radius, and fold over."""
        mesh = solid.mesh(self._angle)
        sagittas = _face_sagittas(solid, None, self._angle)
        corners = mesh.points[mesh.triangles]
        chords = np.linalg.norm(corners[:, [1, 2, 0]] - corners, axis=2)
        turns = np.linalg.norm(mesh.normals[:, [1, 2, 0]] - mesh.normals, axis=2)
        allowed = (chords / np.maximum(turns, 1e-300)).min(axis=1) / self._sagittas_per_radius
        folds = abs(faceting.sagittas(mesh)).max(axis=1) > allowed
        areas = np.linalg.norm(faceting.area_vectors(corners), axis=1)
        # A few such triangles at a degenerate corner of a spline do not count.
        faces = np.bincount(mesh.faces, areas * folds) > 0.25 * np.bincount(mesh.faces, areas)
        wanted = [np.median(allowed[folds & (mesh.faces == face)]) for face in np.flatnonzero(faces)]
        least = max(min(wanted, default=np.inf), sagittas.max() / _FINEST_FOR_FILLETS)
        return _Outline(sagittas, float(2.0 ** np.floor(np.log2(least))))

    def _deflection_for(self, solid: Solid, deflection: float) -> float | None:
        """None if the angle alone gives facets that are fine enough."""
        outline = self._outlines[solid]
        deflection = min(deflection, outline.deflection)
        return deflection if outline.sagittas.max() > deflection else None

    def _close_pairs(self, solids: list[Solid]) -> list[Pair]:
        reaches = {solid: SAGITTAS_PER_WALL * self._outlines[solid].sagittas for solid in solids}
        margins = np.array([reaches[solid].max() for solid in solids])
        boxes = np.array([solid.bounds for solid in solids]) + margins[:, None, None] * np.array([[-1.0], [1.0]])
        curved = np.flatnonzero(margins > 0)
        pairs = curved[np.column_stack(overlapping_pairs(boxes[curved], boxes[curved], 0.0))]
        near = pairs[pairs[:, 0] <= pairs[:, 1]].tolist()

        def measured(pair: tuple[Solid, Solid]) -> list[Clearance]:
            one, other = pair
            return clearances(one.surfaces, reaches[one], other.surfaces, reaches[other])

        self._clearances = _kept(self._clearances, [(solids[early], solids[late]) for early, late in near], measured)
        return [
            Pair(early, late, each)
            for early, late in near
            for each in self._clearances[solids[early], solids[late]]
            if early != late or (each.first < each.second and not each.agree)
        ]

    def _boxes(self, cells: Iterable[int]) -> tuple[Floats, Floats]:
        """The cells' centres and sizes, in mm."""
        packed = np.array(list(cells), np.int64)
        return self._frame.to_world(keys.centers(packed)), self._frame.size * 0.5 ** keys.level_of(packed)

    def _smooth_cells_on(self, tool: Tool) -> tuple[int, ...]:
        """Those that can change the tool's facets."""
        if not self.smooth or tool.solid.planar.all():
            return ()
        cells = np.array(sorted(self.smooth))
        centers, sizes = self._boxes(cells)
        low, high = tool.solid.bounds
        gaps = np.maximum(low - centers, centers - high).max(axis=1)
        return tuple(cells[gaps < SMOOTH_REACH * sizes].tolist())

    def _covers(self, setting: _Setting, tucks: list[Tuck], settings: list[_Setting]) -> tuple[list[Cover], Ints]:
        """One for each batch of tucks; and for each face, the first face of its batch, by which the covers know it."""
        own = setting[0].surfaces.boxes
        reaches = []
        boxes = []
        for face, shift, late, late_face in tucks:
            over = settings[late]
            reaches.append(2 * (self._sagittas[setting][face] + self._sagittas[over][late_face]) + abs(shift))
            boxes.append(enclosing(np.array([own[face], over[0].surfaces.boxes[late_face]])))
        covers = []
        labels = np.arange(len(own))
        for batch in batches_of(tucks, reaches, np.array(boxes)):
            first = tucks[batch[0]]
            labels[[tucks[each].face for each in batch]] = first.face
            solid, deflection = settings[first.late]
            mesh = solid.mesh(self._angle, deflection)
            triangles = mesh.triangles[np.isin(mesh.faces, [tucks[each].late_face for each in batch])]
            covers.append(Cover(first.face, first.shift, mesh.points[triangles], reaches[batch[0]]))
        return covers, labels

    def _place(
        self,
        tool: Tool,
        setting: _Setting,
        limits: Floats,
        smooth: tuple[int, ...],
        tucks: list[Tuck],
        settings: list[_Setting],
    ) -> Facets:
        exact = tool.solid.mesh(self._angle, setting[1])
        planar = tool.solid.planar
        lengths = np.where(planar, np.inf, self._length * self._frame.size)
        limits = np.where(limits < self._sagittas[setting], limits, np.inf)
        mesh, origins = subdivided(exact, planar, 0.3 * self._angle, lengths, limits)
        mesh, origins = smoothed(mesh, origins, planar, *self._boxes(smooth), _SMOOTH_SAGITTA * self._angle**2)
        covers, labels = self._covers(setting, tucks, settings)
        mesh, origins, shifts = shifts_under(mesh._replace(faces=labels[mesh.faces]), origins, planar, covers)
        mesh = mesh._replace(faces=exact.faces[origins.triangles])
        mesh = faceting.balanced(mesh, planar, shifts)
        shape = shape_of(mesh._replace(points=self._frame.to_grid(mesh.points), faces=tool.face_ids[mesh.faces]))
        stray = self._sagittas[setting].max() + abs(shifts).max()
        return Facets(exact, rows_of(origins, shape.order), shape, float(stray / self._frame.size))


def _kept(old: dict[_Key, _Value], wanted: list[_Key], make: Callable[[_Key], _Value]) -> dict[_Key, _Value]:
    """The values of the wanted keys, of which only the new ones are made."""
    return {key: old[key] if key in old else make(key) for key in dict.fromkeys(wanted)}


def _face_sagittas(solid: Solid, deflection: float | None, angle: float) -> Floats:
    mesh = solid.mesh(angle, deflection)
    sagittas = np.zeros(len(solid.planar))
    np.maximum.at(sagittas, mesh.faces, abs(faceting.sagittas(mesh)).max(axis=1))
    return sagittas
