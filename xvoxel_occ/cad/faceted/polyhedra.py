"""A mesh as a solid of the CAD kernel, with a plane face for each of its facets."""

import numpy as np
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakePolygon
from OCP.gp import gp_Pnt

from ...arrays import Floats
from ...errors import XVoxelError
from ...voxels.facets.faceting import area_vectors
from ..booleans import unified
from ..healing import sewn
from ..topology import Shape, compound

MOST_TRIANGLES = 5000  # the kernel takes seconds to sew so many
_LEAST_HEIGHT = 1e-6  # mm: the kernel makes no face of a thinner triangle, and sewing closes the slit


def polyhedron(corners: Floats) -> Shape:
    """Of the triangles (T, 3, 3)."""
    if len(corners) > MOST_TRIANGLES:
        raise XVoxelError(
            f"The part is a mesh of {len(corners):,} triangles, and a CAD shape is made of at most {MOST_TRIANGLES:,}. "
            "Export it as .stl, or start from a STEP file."
        )
    longest = np.linalg.norm(corners - corners[:, [1, 2, 0]], axis=2).max(axis=1)
    kept = corners[2 * np.linalg.norm(area_vectors(corners), axis=1) > _LEAST_HEIGHT * longest]
    solids = [unified(each) for each in sewn(compound(map(_facet, kept)))[0]]
    return solids[0] if len(solids) == 1 else compound(solids)


def _facet(corners: Floats) -> Shape:
    outline = BRepBuilderAPI_MakePolygon(*(gp_Pnt(*corner) for corner in corners.tolist()), True)
    return BRepBuilderAPI_MakeFace(outline.Wire(), True).Face()
