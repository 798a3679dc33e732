"""Which faces of the features each face of the part comes from.

It goes by geometry, not by the kernel's history, so it also sees through whatever a user's function did.
"""

from collections.abc import Sequence

from OCP.BRep import BRep_Builder
from OCP.TopoDS import TopoDS_Solid

from ..errors import XVoxelError
from .booleans import split
from .faceted import Faceted
from .points import inner_points, lies_on
from .solid import Solid
from .surfaces import shared
from .topology import Shape, compound, faces_of, is_same_volume, shells_of, solids_of
from .validity import is_valid

Source = tuple[Solid, int]  # a feature's solid; 1 if the part's surface faces the way that its own does, else -1
Parent = tuple[int, int]  # the number of a source, and of a face of it

_SAME_VOLUME = 1e-3  # relative: dividing faces changes no volume, but the kernel integrates each piece anew


def _candidates(part: Solid, sources: Sequence[Source]) -> list[list[Parent]]:
    """For each face of the part, the sources' faces on its surface whose boxes overlap its own."""
    found: list[list[Parent]] = [[] for _ in part.surfaces.faces]
    for number, (solid, side) in enumerate(sources):
        for mine, theirs, agreement in zip(*shared(part.surfaces, solid.surfaces), strict=True):
            if agreement == side:
                found[mine].append((number, int(theirs)))
    return found


def _face(sources: Sequence[Source], parent: Parent) -> Shape:
    return sources[parent[0]][0].surfaces.faces[parent[1]]


def _parents_under(face: Shape, parents: list[Parent], sources: Sequence[Source]) -> set[Parent]:
    if not parents:
        return set()
    points = inner_points(face, 3)[0]
    return {parent for parent in parents if any(lies_on(_face(sources, parent), point) for point in points)}


def parents_of(part: Solid, sources: Sequence[Source]) -> list[set[Parent]]:
    """For each face of a Boolean of the sources, all their faces that overlap it."""
    if isinstance(part, Faceted):
        return list(part.parents)
    found = []
    for face, parents in zip(part.surfaces.faces, _candidates(part, sources), strict=True):
        if len(parents) > 1:
            pieces = faces_of(split([face], [_face(sources, parent) for parent in parents]))
            found.append(set().union(*(_parents_under(piece, parents, sources) for piece in pieces)))
        else:
            found.append(set(parents))
    return found


def imprinted(result: Solid, sources: Sequence[Source]) -> tuple[Solid, list[set[Parent]]]:
    """A reworked part, divided so that each face has the same parents all over, and those parents.

    CadQuery merges flush faces. Undivided, a load on one feature's face would spread over its neighbour's too.
    """
    if isinstance(result, Faceted):
        return result, list(result.parents)
    if any(isinstance(solid, Faceted) for solid, _ in sources):
        raise XVoxelError("a mesh cannot be modified as a whole. Add or cut solids instead, or start from a STEP file")
    candidates = _candidates(result, sources)
    splitters = sorted({parent for parents in candidates if len(parents) > 1 for parent in parents})
    if splitters:
        result = divided_by(result, [_face(sources, parent) for parent in splitters])
        candidates = _candidates(result, sources)
    return result, [_parents_under(*pair, sources) for pair in zip(result.surfaces.faces, candidates, strict=True)]


def divided_by(solid: Solid, splitters: list[Shape]) -> Solid:
    """With its faces divided along the outlines of faces that lie on them."""
    builder = BRep_Builder()
    bodies = []
    for body in solids_of(solid.shape):
        bodies.append(TopoDS_Solid())
        builder.MakeSolid(bodies[-1])
        # Dividing the shells leaves the inside in one piece.
        for shell in shells_of(split(shells_of(body), splitters)):
            builder.Add(bodies[-1], shell)
    shape = compound(bodies)
    if not is_valid(shape) or not is_same_volume(solid.shape, shape, _SAME_VOLUME):
        raise XVoxelError(
            "the CAD kernel cannot tell which features its flush faces came from. Build the flush features as one"
        )
    return Solid(shape)
