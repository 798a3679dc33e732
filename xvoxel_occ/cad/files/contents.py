"""From all that a CAD file holds to the solids of a part, with a note on whatever is left out or assumed."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.TopAbs import TopAbs_FACE, TopAbs_SHELL, TopAbs_SOLID

from ...errors import XVoxelError
from ..faceted import Faceted
from ..faceted.booleans import united
from ..faceted.polyhedra import MOST_TRIANGLES
from ..healing import InvalidSolidError, joined, sewn, sound
from ..solid import Solid
from ..topology import Shape, area_of, compound, diagonal, faces_of, occurrences, solids_of, tight_box, volume_of
from ..validity import is_valid
from .arcs import with_arc_turned
from .bodies import Namer, Names, chosen, extent, listed, numbered
from .enclosure import encloses_volume
from .mesh_bodies import MeshBodies
from .meshes.triangles import Triangles, check_count
from .tessellated import is_tessellated, triangles_in

_MOST_FACES = 5000  # the tables that compare faces grow with the square of their number
_SAME_BOX = 0.02  # of the diagonal: triangles that are meant for display stray less than this from their solid
_NOTICED_VOLUME = 2e-3  # relative: if smoothing the curves of a mesh changes its volume by more, that is said


class Contents(NamedTuple):
    whole: Solid  # fused where the bodies touch
    bodies: dict[str, Solid]  # the chosen ones, by the names that their numbers give them
    notes: tuple[str, ...]
    names: dict[str, Names]  # the file's own, of all its solids
    unit: str | None = None  # of a mesh file that has one


def contents_of(shape: Shape, namer: Namer, wanted: Sequence[str] | None) -> Contents:
    """Errors are clauses, for the caller to place."""
    solids, meshes, notes = bodies_of(shape)
    names = namer(solids)
    builders: list[Callable[[str], Solid]] = [partial(_exact, solid, notes) for solid in solids]
    for mesh, bodies in _enclosing(meshes, solids, notes):
        names += namer([mesh]) * len(bodies.names)
        builders += [partial(_stored_as_triangles, bodies, number, notes) for number in range(len(bodies.names))]
    own = numbered(names)
    kept = chosen(own, wanted)
    _check_faces(len(faces_of(compound(solid for name, solid in zip(own, solids, strict=False) if name in kept))))
    return _contents(own, kept, builders, notes)


def contents_of_mesh(found: Triangles, wanted: Sequence[str] | None) -> Contents:
    """Of triangles in mm. Errors are clauses, for the caller to place."""
    bodies = MeshBodies(found)
    notes = [*found.notes, *bodies.notes]
    own = numbered(bodies.names)
    builders = [partial(_faceted, bodies, number, notes) for number in range(len(own))]
    return _contents(own, chosen(own, wanted), builders, notes)._replace(unit=found.unit)


def _contents(
    names: dict[str, Names], kept: list[str], builders: Sequence[Callable[[str], Solid]], notes: list[str]
) -> Contents:
    """A builder takes what its solid is called in a sentence, and adds to the notes."""
    bodies = {}
    for name, build in zip(names, builders, strict=True):
        try:
            if name in kept:
                bodies[name] = build(name if len(names) > 1 else "The solid")
        except XVoxelError as error:
            raise XVoxelError(f"{error} ({name})" if len(names) > 1 else str(error)) from error
    meshes = [each for each in bodies.values() if isinstance(each, Faceted)]
    _check_faces(sum(len(each.planar) for each in meshes))
    flat = sum(each.flat_volume for each in meshes)
    if abs(change := sum(each.volume for each in meshes) - flat) > _NOTICED_VOLUME * flat:
        notes.append(
            "The faceted curves were taken for the smooth ones through their vertices, which changes the volume by "
            f"{100 * change / flat:+.1f} %. A finer export leaves less to assume."
        )
    return Contents(fused(bodies.values()), bodies, tuple(notes), names)


def fused(bodies: Iterable[Solid]) -> Solid:
    """Some of the bodies of `Contents`, as one."""
    solids = list(bodies)
    if any(isinstance(each, Faceted) for each in solids):
        return solids[0] if len(solids) == 1 else united(solids)
    return Solid(joined([each.shape for each in solids]))


def bodies_of(shape: Shape) -> tuple[list[Shape], list[Shape], list[str]]:
    """The solids and closed shells, or failing those what the loose faces enclose; the bodies that are stored as
    triangles; and notes on the rest."""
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
    notes = []
    if strays:
        notes.append(
            f"The file holds faces that enclose no volume, and they were left out: {listed(map(_described, strays))}. "
            "If they belong to the part, make them a solid in the CAD system."
        )
    return solids, meshes, notes


def _outside(shape: Shape, kind: Any, parent: Any) -> list[Shape]:
    """The shapes of a kind that have faces, and belong to none of the parent's kind."""
    return [each for each in occurrences(shape, kind, parent) if faces_of(each)]


def _described(shell: Shape) -> str:
    count = len(faces_of(shell))
    kind = "a face" if count == 1 else f"an open shell of {count} faces"
    return f"{kind} with {abs(area_of(shell)):.4g} mm², {extent(tight_box(shell))}"


def _check_faces(count: int) -> None:
    if count > _MOST_FACES:
        cure = "Simplify the part, or choose some of its bodies"
        raise XVoxelError(f"it has {count:,} faces, and the limit is {_MOST_FACES:,}. {cure}")


def _enclosing(meshes: list[Shape], exact: list[Shape], notes: list[str]) -> list[tuple[Shape, MeshBodies]]:
    """The triangles that enclose a volume, other than pictures of the exact solids."""
    cure = "Export the part with its exact surfaces"
    boxes = [tight_box(each) for each in (*exact, compound(exact))] if meshes and exact else []
    found = []
    for mesh in meshes:
        box = tight_box(mesh, of_triangles=True)
        if any(np.abs(box - other).max() < _SAME_BOX * diagonal(other) for other in boxes):
            notes.append(f"The triangles {extent(box)} were left out, since the file holds an exact solid there.")
            continue
        check_count(len(corners := triangles_in(mesh)))
        try:
            bodies = MeshBodies(Triangles.loose(corners))
            bodies.check()
        except XVoxelError as error:
            if not exact:
                raise XVoxelError(f"it stores a body as triangles, and they do not close. {cure}") from error
            notes.append(f"Triangles {extent(box)} enclose no volume, and were left out. {cure}.")
            continue
        notes += [
            f"The body {extent(box)} is stored as triangles, and was read as a mesh. {cure} if you can.",
            *bodies.notes,
        ]
        found.append((mesh, bodies))
    return found


def _faceted(bodies: MeshBodies, number: int, notes: list[str], subject: str) -> Faceted:
    if turned := bodies.turned(number):
        notes.append(f"{subject} had {turned:,} flipped triangle{'s' * (turned > 1)}, turned round in reading.")
    solid = bodies.solid(number)
    if coarse := solid.coarse_notches():
        places = listed(extent(solid.surfaces.boxes[face]) for face in coarse)
        notes.append(
            f"Some hollow curves may have too few facets to tell their shape: {places}. A stress there can be far "
            "off. Export the part more finely, or as STEP."
        )
    return solid


def _stored_as_triangles(bodies: MeshBodies, number: int, notes: list[str], subject: str) -> Solid:
    """Without curves nothing was lost, and its dimensions can be recognised like those of any other solid."""
    solid = _faceted(bodies, number, notes, subject)
    return Solid(solid.shape) if solid.planar.all() and len(solid.facets.triangles) <= MOST_TRIANGLES else solid


def _exact(solid: Shape, notes: list[str], subject: str) -> Solid:
    usable, is_sound = _usable(solid)
    if not is_sound:
        notes.append(_invalid_note(subject, usable))
    return Solid(usable)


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
