"""From all that a CAD file holds to the solids of a part, with a note on whatever is left out or assumed."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.TopAbs import TopAbs_FACE, TopAbs_SHELL, TopAbs_SOLID

from ...arrays import Floats
from ...errors import XVoxelError
from ..booleans import unified
from ..healing import InvalidSolidError, joined, sewn, sound
from ..solid import Solid
from ..topology import Shape, area_of, compound, diagonal, faces_of, occurrences, solids_of, tight_box, volume_of
from ..validity import is_valid
from .arcs import with_arc_turned
from .bodies import Namer, Names, chosen, listed, numbered
from .enclosure import encloses_volume
from .polyhedra import facet_count, facets_of, is_tessellated

_MOST_FACES = 5000  # the tables that compare faces grow with the square of their number
_SAME_BOX = 0.02  # of the diagonal: triangles that are meant for display stray less than this from their solid


class Contents(NamedTuple):
    whole: Solid  # fused where the bodies touch
    bodies: dict[str, Solid]  # the chosen ones, by the names that their numbers give them
    notes: tuple[str, ...]
    names: dict[str, Names]  # the file's own, of all its solids


def contents_of(shape: Shape, namer: Namer, wanted: Sequence[str] | None) -> Contents:
    """Errors are clauses, for the caller to place."""
    solids, notes = bodies_of(shape)
    names = numbered(namer(solids))
    by_name = dict(zip(names, solids, strict=True))
    kept = {name: by_name[name] for name in chosen(names, wanted)}
    _check_count(len(faces_of(compound(kept.values()))), "faces", "Simplify the part, or choose some of its bodies")
    bodies = {}
    for name, solid in kept.items():
        try:
            usable, is_sound = _usable(solid)
        except XVoxelError as error:
            raise XVoxelError(f"{error} ({name})" if len(solids) > 1 else str(error)) from error
        if not is_sound:
            notes.append(_invalid_note(name if len(solids) > 1 else "The solid", usable))
        bodies[name] = Solid(usable)
    return Contents(fused(bodies.values()), bodies, tuple(notes), names)


def fused(bodies: Iterable[Solid]) -> Solid:
    """Some of the bodies of `Contents`, as one."""
    return Solid(joined([body.shape for body in bodies]))


def bodies_of(shape: Shape) -> tuple[list[Shape], list[str]]:
    """The solids and closed shells; failing those, what the loose faces enclose. And notes on the rest."""
    if shape.IsNull() or not faces_of(shape):
        raise XVoxelError("it holds no solid and no faces. Export the part as a solid body, not as a mesh or a drawing")
    solids = solids_of(shape)
    loose_shells = _outside(shape, TopAbs_SHELL, TopAbs_SOLID) + _outside(shape, TopAbs_FACE, TopAbs_SHELL)
    meshes = [each for each in solids if is_tessellated(each)]
    if loose_meshes := [each for each in loose_shells if is_tessellated(each)]:
        meshes.append(compound(loose_meshes))
    solids = [each for each in solids if not is_tessellated(each)]
    loose_shells = [each for each in loose_shells if not is_tessellated(each)]
    strays = []
    if solids or meshes:
        for shell in loose_shells:
            is_closed = shell.ShapeType() == TopAbs_SHELL and BRep_Tool.IsClosed_s(shell)
            enclosed, rest = sewn(shell) if is_closed else ([], [shell])
            solids += enclosed
            strays += rest
    else:
        solids, strays = sewn(shape)
    polyhedra, notes = _polyhedra(meshes, solids)
    if strays:
        notes.append(
            f"The file holds faces that enclose no volume, and they were left out: {listed(map(_described, strays))}. "
            "If they belong to the part, make them a solid in the CAD system."
        )
    return solids + polyhedra, notes


def extent(box: Floats) -> str:
    """A box (2, 3) in words."""
    rounded = np.where(np.abs(box) < 1e-6 * diagonal(box), 0.0, box)
    low, high = (", ".join(f"{value:.4g}" for value in corner) for corner in rounded)
    return f"from ({low}) to ({high})"


def _outside(shape: Shape, kind: Any, parent: Any) -> list[Shape]:
    """The shapes of a kind that have faces, and belong to none of the parent's kind."""
    return [each for each in occurrences(shape, kind, parent) if faces_of(each)]


def _described(shell: Shape) -> str:
    count = len(faces_of(shell))
    kind = "a face" if count == 1 else f"an open shell of {count} faces"
    return f"{kind} with {abs(area_of(shell)):.4g} mm², {extent(tight_box(shell))}"


def _check_count(count: int, noun: str, cure: str) -> None:
    if count > _MOST_FACES:
        raise XVoxelError(f"it has {count:,} {noun}, and the limit is {_MOST_FACES:,}. {cure}")


def _polyhedra(meshes: list[Shape], exact: list[Shape]) -> tuple[list[Shape], list[str]]:
    """The solids that triangles enclose, other than pictures of the exact solids."""
    cure = "Export the part with its exact surfaces"
    boxes = [tight_box(each) for each in (*exact, compound(exact))] if meshes and exact else []
    solids = list[Shape]()
    notes = []
    for mesh in meshes:
        box = tight_box(mesh, of_triangles=True)
        if any(np.abs(box - other).max() < _SAME_BOX * diagonal(other) for other in boxes):
            notes.append(f"The triangles {extent(box)} were left out, since the file holds an exact solid there.")
            continue
        _check_count(facet_count(mesh), "triangles in place of surfaces", cure)
        try:
            enclosed, rest = sewn(compound(facets_of(mesh)))
        except XVoxelError as error:
            if not exact:
                raise XVoxelError(f"it stores a body as triangles, and they do not close. {cure}") from error
            enclosed = []
            rest = [mesh]
        if rest:
            notes.append(f"Triangles {extent(box)} enclose no volume, and were left out. {cure}.")
        if enclosed:
            solids += map(unified, enclosed)
            notes.append(
                f"The body {extent(box)} is stored as triangles, and each was taken as a plane face. A curved face is "
                f"then many small ones, and the stress at their edges is too high. {cure} if you can."
            )
    return solids, notes


def _usable(solid: Shape) -> tuple[Shape, bool]:
    """The solid, and whether it is sound. A file cannot be built again as a feature can, so it need only enclose."""
    try:
        return sound(solid), True
    except InvalidSolidError:
        if (turned := with_arc_turned(solid)) is not None:
            return sound(turned), False
        solid = solid.Reversed() if volume_of(solid, careful=True) < 0 else solid
        if not encloses_volume(solid):
            raise
        return solid, False


def _invalid_note(subject: str, solid: Shape) -> str:
    volume = f"{volume_of(solid, careful=True):,.6g} mm³"
    if is_valid(solid):
        return (
            f"{subject} is not valid as the file has it: an arc runs the wrong way round its circle. The arc was "
            f"turned, which gives a valid solid of {volume}. Check its shape in a picture."
        )
    return (
        f"{subject} is not valid as the file has it. Its faces still enclose {volume} without doubt, and that was "
        "used. Check its shape in a picture. Edits and exports may be refused until you repair it in the CAD system."
    )
