"""Meshes in and out of the library that takes their Booleans."""

import numpy as np
from manifold3d import Error, Manifold, Mesh64

from ...arrays import Floats, Ints
from ...errors import XVoxelError
from ...voxels.facets.faceting import area_vectors
from ...voxels.facets.mesh import Mesh
from ..surfaces import unit

OPERATIONS = {"add": Manifold.__add__, "cut": Manifold.__sub__, "intersect": Manifold.__xor__}


def manifold_of(mesh: Mesh) -> Manifold:
    return manifold_from(mesh.points, mesh.triangles, mesh.faces)


def manifold_from(points: Floats, triangles: Ints, faces: Ints | None = None) -> Manifold:
    refusal = XVoxelError("The part's surface is not closed. Look for bodies that meet only along an edge.")
    ids = None if faces is None else np.ascontiguousarray(faces, np.uint64)
    try:
        body = Manifold(Mesh64(np.ascontiguousarray(points), np.ascontiguousarray(triangles, np.uint64), face_id=ids))
    except Exception as error:  # later versions of the library raise what earlier ones give as a status
        raise refusal from error
    if body.status() != Error.NoError:
        raise refusal
    return body


def mesh_of(body: Manifold) -> Mesh:
    found = body.to_mesh64()
    points = np.array(found.vert_properties)
    triangles = np.array(found.tri_verts, np.int64)
    faces = np.array(found.face_id, np.int64)
    # A corner's normal is the mean over its own face.
    slots = np.unique(triangles * (faces.max(initial=0) + 1) + faces[:, None], return_inverse=True)[1].reshape(-1, 3)
    normals = np.zeros((slots.max(initial=0) + 1, 3))
    np.add.at(normals, slots, area_vectors(points[triangles])[:, None])
    return Mesh(points, triangles, unit(normals)[slots], faces)
