"""A model with a triangle mesh among its features, and the watertight surface of such a part."""

import os
from copy import copy
from itertools import count
from pathlib import Path

import numpy as np
from manifold3d import Error, Manifold, Mesh64

from ..cad.boolean_stages import Stages
from ..cad.faceted import Faceted
from ..cad.files.writing import write_solid
from ..cad.solid import Solid
from ..cad.surfaces import unit
from ..cad.topology import diagonal
from ..errors import XVoxelError
from ..model.feature_tree import Tool, steps_of
from ..model.model import Model, state_of
from ..voxels.facets.faceting import area_vectors
from ..voxels.facets.mesh import Mesh

# The exported surface is finer than that of a solve. The angle is in radians, and the deviation a share of the size.
_FACET_ANGLE = 0.1
_FACET_DEVIATION = 2e-4
_OPERATIONS = {"add": Manifold.__add__, "cut": Manifold.__sub__, "intersect": Manifold.__xor__}


class FacetedModel(Model):
    """It is edited and solved like any model. Selections see the design space, and take what is left of it."""

    def export(self, path: str | os.PathLike[str]) -> None:
        if state_of(self).has_mesh() and Path(path).suffix.lower() == ".stl":
            write_stl(body_of(state_of(self).tree.tools), path)
        else:
            super().export(path)


def intersected(model: Model, mesh: Mesh) -> FacetedModel:
    """A copy of the model, with a last feature that keeps only what is inside the mesh."""
    state = state_of(model)
    taken = {*state.tree.parameters, *state.tree.built, *(each.name for each in state.conditions)}
    names = ("topology" if number == 1 else f"topology{number}" for number in count(1))
    solid = Faceted(mesh)
    faceted = FacetedModel()
    vars(faceted).update(vars(copy(model)))
    faceted.intersect(lambda: solid, name=next(name for name in names if name not in taken))
    return faceted


def body_of(tools: tuple[Tool, ...]) -> Manifold:
    """The part. Up to the first mesh the CAD kernel joins the features, since it copes with flush faces."""
    exact = next((index for index, tool in enumerate(tools) if isinstance(tool.solid, Faceted)), len(tools))
    body = _tessellated(Stages().redone(steps_of(tools[:exact])).solid, 1)
    for tool in tools[exact:]:
        first = 0 if isinstance(tool.solid, Faceted) else 1 + int(np.max(body.to_mesh64().face_id, initial=0))
        body = _OPERATIONS[tool.nature](body, _tessellated(tool.solid, first))
    return body


def _tessellated(solid: Solid, first_face: int) -> Manifold:
    mesh = solid.mesh(_FACET_ANGLE, _FACET_DEVIATION * float(diagonal(solid.bounds)))
    return manifold_of(mesh._replace(faces=first_face + mesh.faces))


def manifold_of(mesh: Mesh) -> Manifold:
    triangles, faces = (np.ascontiguousarray(each, np.uint64) for each in (mesh.triangles, mesh.faces))
    body = Manifold(Mesh64(np.ascontiguousarray(mesh.points), triangles, face_id=faces))
    if body.status() != Error.NoError:
        raise XVoxelError("The part's surface is not closed. Look for bodies that meet only along an edge.")
    return body


def write_stl(body: Manifold, path: str | os.PathLike[str]) -> None:
    """Readers join triangles by their points, so no two points may be one in the file's single precision."""
    mesh = mesh_of(body.simplify(1e-6 * float(np.abs(body.bounding_box()).max())))
    points = mesh.points.astype(np.float32)
    while len(twins := np.delete(np.arange(len(points)), np.unique(points, axis=0, return_index=True)[1])):
        points[twins] += np.spacing(np.abs(points).max())
    write_solid(Faceted(mesh._replace(points=points.astype(np.float64))), Path(path))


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
