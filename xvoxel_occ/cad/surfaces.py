"""The exact surfaces under a shape's faces, as arrays."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepGProp import BRepGProp_Face
from OCP.BRepTools import BRepTools
from OCP.GeomAbs import GeomAbs_Cone, GeomAbs_Cylinder, GeomAbs_Plane, GeomAbs_Sphere, GeomAbs_Torus
from OCP.gp import gp_Pnt, gp_Vec
from OCP.ShapeAnalysis import ShapeAnalysis_Surface

from ..arrays import Bools, Floats, Ints
from ..voxels.facets.patch import Patch
from .topology import Shape, overlapping, overlapping_pairs, quick_box

# The kinds of surface. All but the last are analytic: a formula gives the distance from them.
PLANE = 0
CYLINDER = 1
CONE = 2
SPHERE = 3
TORUS = 4
FREE_FORM = 5

# Surfaces that are closer than this, in mm, are one.
TOLERANCE = 1e-5
# In an exported file, the surfaces under the two halves of a bore agree only this well, in mm.
LOOSE_TOLERANCE = 1e-4
# Surfaces that touch at a point are one only if the cosine between their normals is above this.
_SAME_NORMAL = 0.999

# Uneven, so that no symmetry of a surface can make the samples agree with another surface by chance.
_SAMPLES = np.array(list(product((0.47, 0.06, 0.91), (0.52, 0.08, 0.93))))
SAMPLE_COUNT = len(_SAMPLES)


def dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i", first, second)


def unit(vectors: Floats) -> Floats:
    """Zero vectors stay zero."""
    return vectors / np.maximum(np.sqrt(dot(vectors, vectors)), 1e-300)[..., None]


def evaluate(face: Shape, uv: Floats) -> tuple[Floats, Floats]:
    """Points and outward unit normals at surface parameters (N, 2). The normal is zero at a pole."""
    values = np.array(_evaluate(face, uv.tolist())).reshape(-1, 6)
    return values[:, :3], unit(values[:, 3:])


def _evaluate(face: Shape, uv: list[list[float]]) -> list[tuple[float, ...]]:
    surface = BRepGProp_Face(face)
    point = gp_Pnt()
    normal = gp_Vec()
    values = []
    for u, v in uv:
        surface.Normal(u, v, point, normal)
        values.append(point.Coord() + normal.Coord())
    return values


def project(face: Shape, points: Floats) -> Floats:
    """The parameters (N, 2) of the nearest points on the face's untrimmed surface."""
    surface = ShapeAnalysis_Surface(BRep_Tool.Surface_s(face))
    return np.array([surface.ValueOfUV(gp_Pnt(*point), 1e-9).Coord() for point in points.tolist()]).reshape(-1, 2)


def feet_on(face: Shape, points: Floats) -> tuple[Floats, Floats]:
    """The nearest points on the face's untrimmed surface, and the outward normals. Of a mesh, only planes go on."""
    if not isinstance(face, Patch):
        return evaluate(face, project(face, points))
    feet, normals = face.feet(points)
    return points - dot(points - feet, normals)[:, None] * normals if face.kind == PLANE else feet, normals


def parameter_box(face: Shape) -> Floats:
    """The lowest (u, v) of the face, and the highest."""
    return np.array(BRepTools.UVBounds_s(face)).reshape(2, 2).T


def _describe(face: Shape) -> tuple[float, ...]:
    """Kind, origin, axis, radius, and a cone's half angle or a torus's minor radius."""
    adaptor = BRepAdaptor_Surface(face, False)
    kind = adaptor.GetType()

    def row(code: int, surface: Any, radius: float = 0.0, second: float = 0.0) -> tuple[float, ...]:
        frame = surface.Position()
        return (code, *frame.Location().Coord(), *frame.Direction().Coord(), radius, second)

    if kind == GeomAbs_Plane:
        return row(PLANE, adaptor.Plane())
    if kind == GeomAbs_Cylinder:
        cylinder = adaptor.Cylinder()
        return row(CYLINDER, cylinder, cylinder.Radius())
    if kind == GeomAbs_Cone:
        cone = adaptor.Cone()
        return row(CONE, cone, cone.RefRadius(), cone.SemiAngle())
    if kind == GeomAbs_Sphere:
        sphere = adaptor.Sphere()
        return row(SPHERE, sphere, sphere.Radius())
    # A torus that crosses its own axis has an inner and an outer surface, and no one formula for the distance.
    if kind == GeomAbs_Torus and (torus := adaptor.Torus()).MajorRadius() > torus.MinorRadius():
        return row(TORUS, torus, torus.MajorRadius(), torus.MinorRadius())
    return (FREE_FORM, *[0.0] * 8)


@dataclass(frozen=True, eq=False)
class Surfaces:
    """One row for each of F faces."""

    faces: list[Shape]
    kind: Ints
    origin: Floats  # (F, 3)
    axis: Floats  # (F, 3)
    radius: Floats
    second: Floats  # a cone's half angle, a torus's minor radius
    sense: Floats  # 1 where outward is along a plane's axis or away from a round surface's centre, else -1
    boxes: Floats  # (F, 2, 3), loose around splines
    samples: Floats  # (F, 9, 3): on the surface, though not always on the trimmed face; the first is central
    normals: Floats  # (F, 9, 3): outward, at the samples

    @classmethod
    def of(cls, faces: list[Shape]) -> "Surfaces":
        rows = np.array([_describe(face) for face in faces]).reshape(-1, 9)
        spans = np.array([BRepTools.UVBounds_s(face) for face in faces]).reshape(-1, 1, 2, 2)
        uv = (spans[..., 0] + _SAMPLES * (spans[..., 1] - spans[..., 0])).tolist()
        values = np.array([_evaluate(*pair) for pair in zip(faces, uv, strict=True)]).reshape(-1, SAMPLE_COUNT, 6)
        boxes = np.array([quick_box(face) for face in faces]).reshape(-1, 2, 3)
        kind = rows[:, 0].astype(np.int64)
        sense = np.ones(len(faces))
        geometry = rows[:, 1:4], rows[:, 4:7], rows[:, 7], rows[:, 8]
        found = cls(faces, kind, *geometry, sense, boxes, values[..., :3], unit(values[..., 3:]))
        sense[dot(found.measure(np.arange(len(faces)), found.samples[:, 0])[1], found.normals[:, 0]) < 0] = -1
        return found

    def taken(self, rows: Ints, faces: list[Shape], reshaped: Ints | None = None) -> "Surfaces":
        """Some of the rows, for `faces` with the same surfaces and outer wires; but for those that are `reshaped`."""
        columns = [getattr(self, each.name)[rows] for each in fields(self)[1:]]
        if reshaped is not None and len(reshaped):
            new = Surfaces.of([faces[face] for face in reshaped])
            for column, each in zip(columns, fields(self)[1:], strict=True):
                column[reshaped] = getattr(new, each.name)
        return Surfaces(faces, *columns)

    def measure(self, index: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Outward distance (N,) and normal (N, 3) of each point from the surface of its face, if that is analytic."""
        kind = self.kind[index]
        axis = self.axis[index]
        radius = self.radius[index]
        second = self.second[index]
        offset = points - self.origin[index]
        height = dot(offset, axis)
        across = offset - height[:, None] * axis
        reach = np.sqrt(dot(across, across))
        # Every kind is a line or a circle in the half plane of (reach, height), turned about the axis.
        circular = (kind == SPHERE) | (kind == TORUS)
        from_centre = reach - np.where(kind == SPHERE, 0.0, radius)
        spoke = np.maximum(np.hypot(from_centre, height), 1e-300)
        out = np.where(circular, from_centre / spoke, np.cos(second) * (kind != PLANE))
        up = np.where(circular, height / spoke, np.where(kind == PLANE, 1.0, -np.sin(second)))
        distance = from_centre * out + height * up - circular * np.where(kind == SPHERE, radius, second)
        # Beyond its apex a cone opens the other way.
        beyond = (kind == CONE) & (radius * out - height * up < 0)
        if beyond.any():
            distance = np.where(beyond, 2 * reach * out - distance, distance)
            up = np.where(beyond, -up, up)
        normal = (out / np.maximum(reach, 1e-300))[:, None] * across + up[:, None] * axis
        return distance * self.sense[index], normal * self.sense[index, None]


def coincidence(first: Surfaces, mine: Ints, second: Surfaces, theirs: Ints, tolerance: float = TOLERANCE) -> Ints:
    """For pairs of faces: 1 if they lie on one surface and face the same way, -1 if opposite ways, else 0."""
    sides = np.zeros(len(mine), np.int64)
    forward = second.kind[theirs] != FREE_FORM
    backward = ~forward & (first.kind[mine] != FREE_FORM)
    sides[forward] = _on_analytic(first, mine[forward], second, theirs[forward], tolerance)
    sides[backward] = _on_analytic(second, theirs[backward], first, mine[backward], tolerance)
    for pair in np.flatnonzero(~forward & ~backward):
        one = (first, mine[pair])
        other = (second, theirs[pair])
        side = _on_free_form(*one, *other, tolerance)
        sides[pair] = (_on_free_form(*other, *one, tolerance) or 0) if side is None else side
    return sides


def _on_analytic(sampled: Surfaces, mine: Ints, analytic: Surfaces, theirs: Ints, tolerance: float) -> Ints:
    count = SAMPLE_COUNT
    if not len(mine):
        return np.zeros(0, np.int64)
    distance, normal = analytic.measure(np.repeat(theirs, count), sampled.samples[mine].reshape(-1, 3))
    agreement = dot(normal[::count], sampled.normals[mine, 0])
    on: Bools = (np.abs(distance).reshape(-1, count).max(axis=1) < tolerance) & (np.abs(agreement) > _SAME_NORMAL)
    return np.where(on, np.sign(agreement), 0).astype(np.int64)


def _on_free_form(sampled: Surfaces, mine: int, other: Surfaces, theirs: int, tolerance: float) -> int | None:
    """None if too few samples lie over the other surface to tell: a spline ends, where a cylinder does not."""
    face = other.faces[theirs]
    hits = 0
    side = 0
    for sample, normal in zip(sampled.samples[mine], sampled.normals[mine], strict=True):
        if not overlapping(np.array([[sample, sample]]), other.boxes[theirs, None], tolerance)[0, 0]:
            continue
        (foot,), (facing,) = feet_on(face, sample[None])
        gap = np.linalg.norm(sample - foot)
        height = abs((sample - foot) @ facing)
        if gap < tolerance and abs(normal @ facing) > _SAME_NORMAL:
            hits += 1
            side = int(np.sign(normal @ facing))
        elif height > 0.99 * gap:
            return 0
    return side if hits >= 2 else None


def shared(
    first: Surfaces,
    second: Surfaces,
    allowed: Callable[[Ints, Ints], Bools] | None = None,
    tolerance: float = TOLERANCE,
) -> tuple[Ints, Ints, Ints]:
    """The allowed pairs of faces that lie on one surface with overlapping boxes, and their `coincidence`."""
    mine, theirs = overlapping_pairs(first.boxes, second.boxes, tolerance)
    if allowed is not None:
        wanted = allowed(mine, theirs)
        mine = mine[wanted]
        theirs = theirs[wanted]
    sides = coincidence(first, mine, second, theirs, tolerance)
    return mine[sides != 0], theirs[sides != 0], sides[sides != 0]
