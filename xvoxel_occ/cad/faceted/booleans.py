"""Booleans in which a solid is a mesh. The others take part by their triangles."""

from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold

from ...arrays import end_to_end, rows_of
from ...errors import XVoxelError
from ...voxels.facets import faceting
from ...voxels.facets.mesh import Mesh
from ..booleans import Nature
from ..solid import Solid
from ..surfaces import FREE_FORM, shared
from ..topology import component_labels, diagonal, enclosing
from .geometry import Geometry
from .manifolds import OPERATIONS, manifold_of, mesh_of
from .sides import Sides
from .solid import Faceted

Step = tuple[Nature, Solid]

# The result may be exported, so it is finer than a solve needs. In radians, and as a share of a solid's size.
_FACET_ANGLE = 0.1
_FACET_DEVIATION = 2e-4
# Of the greatest coordinate: faces that are closer are flush. It is a few times the error of single precision.
_FLUSH = 1e-6


def body_of(steps: Sequence[Step]) -> Manifold:
    """Its triangles' face ids number the faces of all the solids, one solid after another."""
    tolerance = _FLUSH * float(np.abs(enclosing(np.array([solid.bounds for _, solid in steps]))).max())
    body = Manifold()
    first = 0
    for number, (nature, solid) in enumerate(steps):
        mesh = _overreaching(nature, solid, steps[:number], tolerance)
        body = OPERATIONS[nature](body, manifold_of(mesh._replace(faces=first + mesh.faces)))
        first += len(solid.planar)
    return body if len(steps) == 1 else body.simplify(tolerance)


def _triangles_of(solid: Solid) -> Mesh:
    if isinstance(solid, Faceted):
        return solid.facets
    return solid.mesh(_FACET_ANGLE, _FACET_DEVIATION * float(diagonal(solid.bounds)))


def _overreaching(nature: Nature, solid: Solid, earlier: Sequence[Step], tolerance: float) -> Mesh:
    """The solid's triangles, moved a little way through the faces that they are flush with.

    Round-off would leave a skin over a hole or a gap under a boss, and so would the facets of a pin in its bore.
    """
    mesh = _triangles_of(solid)
    depths = np.zeros(len(solid.planar))
    for other_nature, other in earlier:
        mine, theirs, sides = shared(solid.surfaces, other.surfaces, tolerance=4 * tolerance)
        is_covered = sides * (-1 if other_nature == "cut" else 1) == (-1 if nature == "add" else 1)
        # Faces that only meet along a line have boxes that share no area.
        boxes = np.stack([solid.surfaces.boxes[mine], other.surfaces.boxes[theirs]])
        is_covered &= np.median(boxes[:, :, 1].min(axis=0) - boxes[:, :, 0].max(axis=0), axis=1) > 4 * tolerance
        for face, other_face in zip(mine[is_covered], theirs[is_covered], strict=True):
            bulges = 0.0 if solid.planar[face] else _sagitta(mesh, face) + _sagitta(_triangles_of(other), other_face)
            depths[face] = max(depths[face], 5 * tolerance + 1.5 * bulges)
    if not depths.any():
        return mesh
    offsets = np.repeat(depths[mesh.faces, None], 3, axis=1)
    pinned = (solid.planar & (depths == 0))[mesh.faces]
    return mesh._replace(points=mesh.points + faceting.vertex_motion(mesh, offsets, pinned))


def _sagitta(mesh: Mesh, face: int) -> float:
    return float(np.abs(faceting.sagittas(mesh)[mesh.faces == face]).max(initial=0.0))


def combined(steps: Sequence[Step]) -> Faceted:
    """Each face of the result is a connected remainder of one face of a solid, which is its parent."""
    body = body_of(steps)
    if body.is_empty():
        raise XVoxelError("the part has no material. Add a feature, or undo the cut that removed it all")
    mesh = mesh_of(body)
    sides = Sides(mesh.points, mesh.triangles)
    faces = sides.regions(sides.is_within(mesh.faces))
    sources = mesh.faces[np.unique(faces, return_index=True)[1]]
    geometry = rows_of(end_to_end([_geometry_of(*step) for step in steps]), sources)
    known = [(number, face) for number, (_, solid) in enumerate(steps) for face in range(len(solid.planar))]
    normals = geometry.normals(faces, sides.corners)
    for source in np.unique(sources[geometry.kind == FREE_FORM]).tolist():
        nature, solid = steps[known[source][0]]
        if isinstance(solid, Faceted):
            own = mesh.faces == source
            found = solid.surfaces.faces[known[source][1]].feet(sides.corners[own].reshape(-1, 3))[1]
            normals[own] = found.reshape(-1, 3, 3) * (-1 if nature == "cut" else 1)
    unknown = ~normals.any(axis=(1, 2))
    normals[unknown] = mesh.normals[unknown]
    return Faceted(Mesh(mesh.points, mesh.triangles, normals, faces), geometry, [{known[each]} for each in sources])


def _geometry_of(nature: Nature, solid: Solid) -> Geometry:
    """As the part has its faces."""
    own = solid.surfaces
    senses = np.where(own.kind == FREE_FORM, 1.0, own.sense * (-1 if nature == "cut" else 1))
    return Geometry(own.kind, own.origin, own.axis, own.radius, own.second, senses)


def united(solids: Sequence[Solid]) -> Faceted:
    """As one solid, in which faces that continue each other are one."""
    whole = combined([("add", solid) for solid in solids])
    return whole.relabelled(component_labels(len(whole.planar), *whole.continued(whole.neighbour_pairs).T))
