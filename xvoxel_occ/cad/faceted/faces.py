"""The faces that a closed mesh stands for: planes, round faces, and the smooth patches that remain."""

import numpy as np

from ...arrays import Bools, Floats, Ints, rows_of
from ...voxels.facets.faceting import sagittas
from ...voxels.facets.mesh import Mesh
from ..surfaces import FREE_FORM, PLANE, unit
from ..topology import component_labels
from .curves import MOST_BULGE, Bends, curve_bends, with_strays
from .facets import Facets, facets_of, flattened, plane_normals
from .geometry import Geometry
from .normals import fans_at, fitted_normals, mean_normals
from .round_faces import round_faces
from .sides import Sides, fans_of, following

# Two faces are tangent if their own normals differ along their border by less than this share of the facets' bend.
_TANGENT = 0.6
# Radians. Two curves that meet at less are one face, even if they are not tangent: the stress has no peak there.
_UNNOTICED = 0.09
# With fewer, there is no run of bends.
_FEWEST_FACETS = 3


def faces_of(points: Floats, triangles: Ints, noise: Floats) -> tuple[Mesh, Geometry]:
    """`noise` is how far each point may be from its true place."""
    sides = Sides(points, triangles)
    facets = facets_of(sides, noise)
    bends = curve_bends(facets)
    geometry, labels, normals = _surfaces(facets, bends, noise)
    kinds = geometry.kind[facets.numbers]
    is_curve = kinds == FREE_FORM
    is_smooth = sides.is_soft | ~is_curve[sides.owners]  # poor triangles on a round face can meet at any angle
    regions = sides.regions(is_smooth & sides.is_within(labels[facets.numbers]))
    normals, is_tangent = _with_curves(facets, regions, normals, is_curve)
    is_tangent |= _are_below(sides, regions, normals.reshape(-1, 3), np.full(len(is_tangent), _UNNOTICED))
    normals = _restrained(Mesh(points, triangles, normals, regions), sides, is_curve, MOST_BULGE * bends.tolerance)
    are_curves = is_curve[sides.owners] & is_curve[sides.beyond]
    faces = _parted_at_sharp_edges(sides, is_smooth & (sides.is_within(regions) | (is_tangent & are_curves)), is_curve)
    firsts = facets.numbers[np.unique(faces, return_index=True)[1]]
    flat = flattened(facets, geometry.axis, geometry.kind == PLANE)
    return Mesh(flat, triangles, normals, faces), rows_of(geometry, firsts)


def _surfaces(facets: Facets, bends: Bends, noise: Floats) -> tuple[Geometry, Ints, Floats]:
    """For each facet its surface, and a label that those of one surface share; and the corners' analytic normals."""
    sides = facets.sides
    rounds, on = round_faces(facets, _curves(facets, bends.are_curved), noise, bends.tolerance)
    curves = _curves(
        facets, bends.are_curved & (on[facets.numbers] < 0)[sides.owners] & sides.is_within(on[facets.numbers])
    )
    curves = with_strays(facets, curves, on < 0, bends)
    labels = np.select([on >= 0, curves >= 0], [on, facets.count + curves], 2 * facets.count + np.arange(facets.count))
    geometry = Geometry.free(facets.count)
    planes = (on < 0) & (curves < 0)
    geometry.kind[planes] = PLANE
    geometry.origin[planes] = facets.centres[planes]
    geometry.axis[planes] = plane_normals(facets, noise)[planes]
    for column, values in zip(geometry, rounds, strict=True):
        column[on >= 0] = values[on[on >= 0]]
    return geometry, labels, geometry.normals(facets.numbers, sides.corners)


def _curves(facets: Facets, joined: Bools) -> Ints:
    """For each facet, the number of the curve that these sides join it to, or -1."""
    pairs = (facets.numbers[each[joined]] for each in (facets.sides.owners, facets.sides.beyond))
    curves = component_labels(facets.count, *pairs)
    return np.where(np.bincount(curves)[curves] < _FEWEST_FACETS, -1, curves)


def _with_curves(facets: Facets, regions: Ints, known: Floats, is_curve: Bools) -> tuple[Floats, Bools]:
    """The normals (T, 3, 3) with those of the free-form curves, and the sides at which two regions are tangent.

    Each curve is first fitted alone. Where it then proves tangent to a neighbour, the surer of the two gives the
    normal to both: an analytic surface, or else the one with the wider facets.
    """
    sides = facets.sides
    if not is_curve.any():
        return known, np.zeros(len(sides.twins), np.bool_)
    on_curve = is_curve[sides.owners]
    fans = fans_at(sides, regions)
    is_free = np.bincount(fans, on_curve) > 0
    alone = fitted_normals(sides, fans, mean_normals(sides, fans), is_free)
    normals = np.where(on_curve[:, None], alone[fans], known.reshape(-1, 3))
    is_tangent = _are_below(sides, regions, normals, _TANGENT * np.abs(sides.bends)) & (
        on_curve | on_curve[sides.twins]
    )
    if is_tangent.any():
        tangent = np.flatnonzero(is_tangent)
        corners = np.append(tangent, following(tangent))
        trust = np.tile(np.where(on_curve, facets.widths, np.inf)[tangent], 2)
        ties = fans_of(sides.twins, is_tangent | (sides.is_soft & sides.is_within(regions)))[corners]
        order = np.lexsort((-trust, ties))
        _, firsts, groups = np.unique(ties[order], return_index=True, return_inverse=True)
        alone[fans[corners[order]]] = normals[corners[order[firsts]]][groups]
        is_free[fans[corners]] = False
        normals = np.where(on_curve[:, None], fitted_normals(sides, fans, alone, is_free)[fans], normals)
    return normals.reshape(-1, 3, 3), is_tangent


def _restrained(mesh: Mesh, sides: Sides, is_curve: Bools, most: float) -> Floats:
    """The normals, turned towards their triangle's own as far as it takes to keep its sagittas within a limit."""
    shares = np.where(is_curve, most / np.maximum(np.abs(sagittas(mesh)).max(axis=1), most), 1.0)[:, None, None]
    return unit(shares * mesh.normals + (1 - shares) * sides.normals[:, None])


def _are_below(sides: Sides, regions: Ints, normals: Floats, limits: Floats) -> Bools:
    """The sides on those borders between regions across which the corners' normals jump by less, on average."""
    borders = np.flatnonzero(sides.is_soft & ~sides.is_within(regions))
    mine = regions[sides.owners[borders]]
    theirs = regions[sides.beyond[borders]]
    pairs = np.unique(np.minimum(mine, theirs) << 32 | np.maximum(mine, theirs), return_inverse=True)[1]
    jumps = np.linalg.norm(normals[borders] - normals[following(sides.twins[borders])], axis=1)
    excess = sides.lengths[borders] * (jumps - limits[borders])
    found = np.zeros(len(sides.twins), np.bool_)
    found[borders] = np.bincount(pairs, excess)[pairs] < 0
    return found


def _parted_at_sharp_edges(sides: Sides, joined: Bools, is_curve: Bools) -> Ints:
    """The faces that these sides join. A curve that meets itself at a sharp edge is divided, so that the edge shows.

    Its triangles are then joined across their flattest sides first, but never to a set that they meet sharply.
    """
    faces = sides.regions(joined)
    is_inner = ~sides.is_soft & sides.is_within(faces) & is_curve[sides.owners]
    if not is_inner.any():
        return faces
    is_divided = np.isin(faces, faces[sides.owners[is_inner]])[sides.owners]
    roots = list(range(len(faces)))
    foes: dict[int, set[int]] = {}
    for one, other in zip(sides.owners[is_inner].tolist(), sides.beyond[is_inner].tolist(), strict=True):
        foes.setdefault(one, set()).add(other)

    def root(triangle: int) -> int:
        while roots[triangle] != triangle:
            roots[triangle] = roots[roots[triangle]]
            triangle = roots[triangle]
        return triangle

    pending = np.flatnonzero(joined & is_divided & (sides.owners < sides.beyond))
    pending = pending[np.argsort(np.abs(sides.bends[pending]), kind="stable")]
    for pair in zip(sides.owners[pending].tolist(), sides.beyond[pending].tolist(), strict=True):
        small, large = sorted(map(root, pair), key=lambda each: len(foes.get(each, ())))
        if small != large and all(root(foe) != large for foe in foes.get(small, ())):
            roots[small] = large
            if small in foes:
                foes[large] |= foes.pop(small)
    return sides.regions(joined & (~is_divided | sides.is_within(np.array([root(each) for each in range(len(roots))]))))
