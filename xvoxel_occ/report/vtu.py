"""The surface as a VTK unstructured grid, for ParaView."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import VTK_TRIANGLE, vtkCellArray, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from ..formats import MARK, VTU
from .surface import Surface


def vtu(surface: Surface, load_cases: int) -> str:
    """The text of the file. The caller writes it, because VTK does not raise an error when a write fails."""
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(_grid(surface, load_cases))
    # Uncompressed base64 inside the tags is well-formed XML, which a reader without VTK can take apart.
    writer.SetDataModeToBinary()
    writer.SetCompressorTypeToNone()
    writer.SetHeaderTypeToUInt64()
    writer.WriteToOutputStringOn()
    writer.Write()
    return str(writer.GetOutputString())


def _grid(surface: Surface, load_cases: int) -> vtkUnstructuredGrid:
    points = vtkPoints()
    points.SetData(_array("points", surface.points, np.float64))
    triangles = vtkCellArray()
    offsets = 3 * np.arange(len(surface.triangles) + 1)
    triangles.SetData(_array("offsets", offsets, np.int64), _array("connectivity", surface.triangles.ravel(), np.int64))
    grid = vtkUnstructuredGrid()
    grid.SetPoints(points)
    grid.SetCells(VTK_TRIANGLE, triangles)

    fields = {"displacement": surface.displacement, "stress": surface.stress, "von_mises": surface.von_mises}
    _add_arrays(grid.GetPointData(), fields, np.float64)
    _add_arrays(grid.GetCellData(), {"face": surface.faces}, np.int64)
    _add_arrays(grid.GetFieldData(), {MARK: [VTU], "load_cases": [load_cases]}, np.int64)
    grid.GetPointData().SetActiveScalars("von_mises")
    grid.GetPointData().SetActiveVectors("displacement")
    grid.GetPointData().SetActiveTensors("stress")
    return grid


def _add_arrays(data: Any, arrays: Mapping[str, Any], dtype: type) -> None:
    for name, values in arrays.items():
        data.AddArray(_array(name, values, dtype))


def _array(name: str, values: Any, dtype: type) -> Any:
    array = numpy_to_vtk(np.ascontiguousarray(values, dtype), deep=True)
    array.SetName(name)
    return array
