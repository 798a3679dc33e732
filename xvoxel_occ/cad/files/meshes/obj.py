"""Wavefront OBJ. Only its vertices, its polygons, and the names of its objects and groups are used."""

import numpy as np
from manifold3d import triangulate

from ....arrays import Floats, Ints
from ....errors import XVoxelError
from ...surfaces import unit
from ..bodies import Names
from .triangles import Triangles, check_count, check_vertices, points_of, rounding_of, text_of


def read_obj(content: bytes) -> Triangles:
    text = text_of(content).replace("\\\n", " ")
    check_count(text.count("\nf "))
    check_vertices(text.count("\nv "))
    rows: list[str] = []
    polygons: list[list[int]] = []
    groups = []
    names: list[Names] = [("", "")]
    for number, line in enumerate(text.split("\n"), 1):
        key, *words = line.partition("#")[0].split() or [""]
        match key.lower():
            case "v":
                rows.append(" ".join(words[:3]))  # a weight or a colour may follow
            case "f":
                polygons.append(_polygon(words, len(rows), number))
                groups.append(len(names) - 1)
            case "o":
                names.append(("", " ".join(words)))
            case "g":
                names.append((" ".join(words), names[-1][1]))
            case "surf":
                raise XVoxelError("it holds spline surfaces, which are not read. Export it as polygons, or as STEP")
    counts = np.array([len(each) - 2 for each in polygons], np.int64)
    check_count(int(counts.sum()))
    if any(max(each) >= len(rows) for each in polygons):
        raise XVoxelError(f"a face names a vertex beyond the {len(rows):,} that the file has. Copy or export it again")
    points = points_of(rows)
    triangles = _triangles(points, polygons, counts)
    return Triangles(points, triangles, np.repeat(np.array(groups, np.int64), counts), names, rounding_of(points))


def _polygon(words: list[str], known: int, line: int) -> list[int]:
    """Vertices count from 1, or back from the last one so far."""
    try:
        numbers = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) < 3 or 0 in numbers or min(numbers) < -known:
        raise XVoxelError(f"line {line} is not a face of three vertices or more. Export it again")
    return [number - 1 if number > 0 else known + number for number in numbers]


def _triangles(points: Floats, polygons: list[list[int]], counts: Ints) -> Ints:
    """In the order of the polygons. A convex one is a fan."""
    triangles = np.empty((counts.sum(), 3), np.int64)
    starts = np.cumsum(counts) - counts
    for count in np.unique(counts).tolist():
        which = np.flatnonzero(counts == count)
        loops = np.array([polygons[each] for each in which])
        steps = np.arange(count)
        triangles[starts[which, None] + steps] = loops[:, np.column_stack([0 * steps, steps + 1, steps + 2])]
        if count == 1 or not np.isfinite(points).all():
            continue
        spokes = points[loops[:, 1:]] - points[loops[:, :1]]
        areas = np.cross(spokes[:, :-1], spokes[:, 1:])
        normals = unit(areas.sum(axis=1))
        for row in np.flatnonzero((np.einsum("pta,pa->pt", areas, normals) <= 0).any(axis=1) & normals.any(axis=1)):
            first = unit(np.cross(normals[row], np.eye(3)[np.abs(normals[row]).argmin()]))
            flat = points[loops[row]] @ np.column_stack([first, np.cross(normals[row], first)])
            triangles[starts[which[row]] + steps] = loops[row][triangulate([flat])]
    return triangles
