"""The closed surface on which a box of values is zero, by marching cubes."""

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from ..arrays import Floats
from ..cad.surfaces import unit
from ..voxels.facets.mesh import Mesh
from .design_grid import DesignGrid

# In cells. A surface that came nearer to a grid point would have needle-shaped triangles there.
_LEAST_HEIGHT = 0.01


def contour(grid: DesignGrid, heights: Floats) -> Mesh:
    """The surface in mm. `heights` is a level set function: about the distance in cells, and positive inside."""
    heights = np.where(abs(heights) < _LEAST_HEIGHT, _LEAST_HEIGHT, heights)
    image = vtkImageData()
    cubes = vtkFlyingEdges3D()
    image.SetDimensions(*grid.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(heights.ravel(order="F"), deep=True))
    cubes.SetInputData(image)
    cubes.SetValue(0, 0.0)
    cubes.ComputeNormalsOn()
    cubes.Update()
    found = cubes.GetOutput()
    points = vtk_to_numpy(found.GetPoints().GetData()).astype(np.float64)
    triangles = vtk_to_numpy(found.GetPolys().GetConnectivityArray()).astype(np.int64).reshape(-1, 3)
    normals = unit(vtk_to_numpy(found.GetPointData().GetNormals()).astype(np.float64))
    return Mesh(grid.frame.to_world(points), triangles, normals[triangles], np.zeros(len(triangles), np.int64))
