"""The forces of a traction or a pressure that the user gave as a function of position."""

from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Bools, Floats, Ints, ranges
from ...fcm import quadrature
from ...fcm.rough_loads import Lumped, lumped
from ...model.traction import TractionField
from ...voxels import moments, polygons
from ...voxels.facets import distance
from ...voxels.polygons import COUNT
from ..domain import Cover, Domain
from ..frame import spelled

# The function is first sampled at about this many points, evenly over the loaded faces.
_SCAN = 60_000
# If more than this share of the load was met in single samples, as much again may have been missed between them.
_SPIKY = 0.1
# For each function, the forces of at most this many quadrilaterals are kept. Most outlast a refinement or an edit.
_MOST_KEPT = 100_000

_kept: WeakKeyDictionary[TractionField, dict[tuple[bytes, int, float], Lumped]] = WeakKeyDictionary()


def forces_of_function(traction: TractionField, domain: Domain, cover: Cover) -> tuple[Floats, list[str]]:
    """The forces (Q, 3) at the cover's points, in the grid's units; and warnings, if their total is in doubt."""
    rows, are_triangles = _quadrilaterals(cover.rows, cover.pieces.rows)
    corners = domain.frame.to_world(cover.rows[rows, :3])
    area = polygons.middles_of(cover.rows, cover.pieces.rows)[1].sum()
    spacing = 2.0 ** np.round(np.log2(domain.frame.size * np.sqrt(area / _SCAN)))
    known = _kept.setdefault(traction, {})
    if len(known) > _MOST_KEPT:
        known.clear()
    names = [(each.tobytes(), domain.degree, spacing) for each in corners]
    are_new = np.array([name not in known for name in names])
    for nodes, which in zip(moments.rule(domain.degree), (~are_triangles, are_triangles), strict=True):
        if len(new := np.flatnonzero(are_new & which)):
            found = lumped(traction, corners[new], nodes[:, :2], spacing)
            known.update(zip((names[index] for index in new), found, strict=True))
    forces, totals, spiky, undefined = zip(*(known[name] for name in names), strict=True)
    notes = []
    failures = np.concatenate(undefined)
    if len(failures):
        middle = failures[len(failures) // 2]
        if not _are_on_rim(failures, domain, cover.parents):
            raise traction.failure_at(middle)
        notes.append(
            f"{traction.subject} has no value at some points on the rim of its faces, such as "
            f"{spelled(middle)}. It counts as zero there."
        )
    if sum(spiky) >= _SPIKY * sum(totals):
        notes.append(
            f"{traction.subject} was sampled every {spacing:.2g} mm. It is zero at all samples, or acts "
            "on spots that are no wider than that, so its total may be wrong. Check the load's resultant, and widen "
            "the spots or give them faces of their own."
        )
    return np.concatenate(forces) / domain.frame.size**2, notes


def _are_on_rim(failures: Floats, domain: Domain, pieces: Ints) -> bool:
    """Facets reach a little past a curved rim, where a function such as sqrt(R^2 - r^2) has no value."""
    borders = domain.edges
    rims = np.isin(quadrature.faces_of(domain.tree, borders.pieces), quadrature.faces_of(domain.tree, pieces)).any(
        axis=1
    )
    if not rims.any():
        return False
    field = distance.build(borders.segments[rims][:, [0, 1, 1]])[0]
    return bool(np.isfinite(distance.distances_to(field, domain.frame.to_grid(failures), domain.slack)).all())


def _quadrilaterals(rows: Floats, pieces: Ints) -> tuple[Ints, Bools]:
    """The rows (P, 4) of the corners of what `points_on` divides the pieces into, and which have only three."""
    vertices = rows[pieces, COUNT].astype(np.int64)
    counts = (vertices - 1) // 2
    firsts = np.repeat(pieces + 1, counts)
    lasts = np.repeat(pieces + vertices, counts)
    seconds = firsts + 1 + 2 * ranges(np.zeros_like(counts), counts)
    return np.stack([firsts, seconds, seconds + 1, np.minimum(seconds + 2, lasts)], axis=1), seconds + 1 == lasts
