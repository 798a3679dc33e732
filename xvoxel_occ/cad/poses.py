"""Where faces lie, and moving a solid rigidly."""

import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepBuilderAPI import BRepBuilderAPI_Transform
from OCP.BRepGProp import BRepGProp
from OCP.gp import gp_Quaternion, gp_Trsf, gp_Vec
from OCP.GProp import GProp_GProps
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..voxels.facets.patch import Patch
from .faceted import Faceted
from .solid import Solid
from .surfaces import FREE_FORM, Surfaces, unit
from .topology import Shape

_GETTERS = ("Plane", "Cylinder", "Cone", "Sphere", "Torus")  # the adaptor's method for each kind of surface


def areas_and_centres(faces: list[Shape]) -> tuple[Floats, Floats]:
    rows = []
    for face in faces:
        if isinstance(face, Patch):
            rows.append((face.area, *face.centre))
            continue
        properties = GProp_GProps()
        BRepGProp.SurfaceProperties_s(face, properties)
        rows.append((abs(properties.Mass()), *properties.CentreOfMass().Coord()))
    return np.array(rows)[:, 0], np.array(rows)[:, 1:]


def reference_directions(surfaces: Surfaces) -> Floats:
    """(F, 3): the direction from which each analytic surface counts its parameters; zero for the others."""
    starts = np.zeros((len(surfaces.faces), 3))
    for face in np.flatnonzero(surfaces.kind != FREE_FORM):
        if isinstance(patch := surfaces.faces[face], Patch):  # its longest side turns with it
            sides = np.cross(np.diff(patch.corners, axis=1).reshape(-1, 3), surfaces.axis[face])
            starts[face] = unit(sides[np.linalg.norm(sides, axis=1).argmax()])
            continue
        surface = getattr(BRepAdaptor_Surface(surfaces.faces[face], False), _GETTERS[surfaces.kind[face]])()
        starts[face] = surface.Position().XDirection().Coord()
    return starts


def moved(solid: Solid, motion: Floats) -> Solid:
    """By a rigid motion (4, 4). The faces keep their numbers."""
    if isinstance(solid, Faceted):
        return solid.moved(motion)
    placement = gp_Trsf()
    placement.SetTransformation(gp_Quaternion(*Rotation.from_matrix(motion[:3, :3]).as_quat()), gp_Vec(*motion[:3, 3]))
    return Solid(BRepBuilderAPI_Transform(solid.shape, placement, True).Shape())
