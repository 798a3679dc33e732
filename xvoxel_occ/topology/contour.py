"""The closed surface on which a box of values is zero, by marching cubes."""

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from ..arrays import Floats
from ..cad.surfaces import unit
from ..voxels.facets.mesh import Mesh
from .design_grid import DesignGrid

_CLEAR = 0.01  # cells: a surface nearer to a lattice point would have needles there


def contour(lattice: DesignGrid, heights: Floats) -> Mesh:
    """In mm. The heights are in cells, and positive inside."""
    heights = np.where(abs(heights) < _CLEAR, _CLEAR, heights)
    image = vtkImageData()
    cubes = vtkFlyingEdges3D()
    image.SetDimensions(*lattice.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(heights.ravel(order="F"), deep=True))
    cubes.SetInputData(image)
    cubes.SetValue(0, 0.0)
    cubes.ComputeNormalsOn()
    cubes.Update()
    found = cubes.GetOutput()
    points = vtk_to_numpy(found.GetPoints().GetData()).astype(np.float64)
    triangles = vtk_to_numpy(found.GetPolys().GetConnectivityArray()).astype(np.int64).reshape(-1, 3)
    normals = unit(vtk_to_numpy(found.GetPointData().GetNormals()).astype(np.float64))
    return Mesh(lattice.frame.to_world(points), triangles, normals[triangles], np.zeros(len(triangles), np.int64))
