"""A small hole that is added to a real part as a feature. Resizing it is the cheapest edit that a part can have."""

from collections.abc import Callable
from typing import Any

import cadquery as cq
import numpy as np

import xvoxel_occ as xv

from .faces import corners_of, taken_faces

# Of the part's volume. So small a hole changes the compliance by less than the uncertainty of its reference.
_HOLE_SHARE = 3e-4
# In radii of the hole.
_HOLE_DEPTH = 4.0


def drilled(undrilled: Callable[[], xv.Model], study: dict[str, Any]) -> xv.Model:
    """The model with the hole, whose radius follows the parameter `hole_scale`."""
    model = undrilled()
    shape = model.shape()
    mouth, inward, radius = _hole_in(shape, taken_faces(shape, study))
    model.parameter("hole_scale", 1.0)

    @model.cut
    def added_hole(hole_scale: float) -> cq.Solid:
        return cq.Solid.makeCylinder(hole_scale * radius, _HOLE_DEPTH * radius, mouth, inward)

    return model


def _hole_in(shape: cq.Shape, taken: list[cq.Face]) -> tuple[cq.Vector, cq.Vector, float]:
    """The mouth, direction and radius of a hole in the largest flat face that has room, clear of the `taken` faces."""
    radius = (_HOLE_SHARE * shape.Volume() / (np.pi * _HOLE_DEPTH)) ** (1 / 3)
    flat = [face for face in shape.Faces() if face.geomType() == "PLANE" and face not in taken]
    for face in sorted(flat, key=lambda face: -round(face.Area(), 3)):
        corners = corners_of([face.copy()])
        weights = np.random.default_rng(0).dirichlet(np.ones(3), 400)
        areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
        chosen = np.searchsorted(np.cumsum(areas), np.linspace(0, 0.999 * areas.sum(), len(weights)))
        points = np.einsum("pc,pca->pa", weights, corners[chosen])
        rim = np.array([at.toTuple() for edge in face.Edges() for at in edge.positions(np.linspace(0, 1, 40))])
        room = np.linalg.norm(points[:, None] - rim, axis=-1).min(axis=1)
        mouth = cq.Vector(*points[room.argmax()])
        clear = min(cq.Vertex.makeVertex(*mouth.toTuple()).distance(other) for other in taken)
        if room.max() > 2 * radius and clear > (_HOLE_DEPTH + 1) * radius:
            return mouth, -face.normalAt(mouth), radius
    raise xv.XVoxelError("No flat face has room for a hole.")
