"""Points and displacements in the files that VTK reads."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from ..formats import MARK, VTU

READERS = {
    ".vtu": ("vtkIOXML", "vtkXMLUnstructuredGridReader"),
    ".vtp": ("vtkIOXML", "vtkXMLPolyDataReader"),
    ".vtk": ("vtkIOLegacy", "vtkDataSetReader"),
    ".stl": ("vtkIOGeometry", "vtkSTLReader"),
    ".ply": ("vtkIOPLY", "vtkPLYReader"),
}
_DISPLACEMENT = re.compile(r"u|d|.*(disp|deform).*", re.IGNORECASE)


def points_of(path: Path) -> Floats:
    return _floats(_dataset(path).GetPoints().GetData())


def displaced(path: Path) -> tuple[Floats, Floats]:
    """The points, and their displacements."""
    data = _dataset(path)
    if _field_value(data, MARK) and _field_value(data, "load_cases") > 1:
        raise XVoxelError("it holds the worst of several load cases. Save one of them: result.cases[name].save(path)")
    arrays = map(data.GetPointData().GetArray, range(data.GetPointData().GetNumberOfArrays()))
    vectors = {each.GetName() or "": each for each in arrays if each is not None and each.GetNumberOfComponents() == 3}
    names = [name for name in vectors if _DISPLACEMENT.fullmatch(name)]
    if len(names) != 1:
        raise XVoxelError(
            "it must have one field of vectors at its points that is named U or displacement, and has: "
            f"{', '.join(vectors) or 'none'}. Save it with only that one"
        )
    return _floats(data.GetPoints().GetData()), _floats(vectors[names[0]])


def _field_value(data: Any, name: str) -> float:
    """A number that describes the whole file; 0 if there is none."""
    array = data.GetFieldData().GetArray(name)
    return float(array.GetComponent(0, 0)) if array is not None and array.GetNumberOfTuples() else 0.0


def _floats(array: Any) -> Floats:
    return np.array(memoryview(array), float).reshape(-1, 3)


def _dataset(path: Path) -> Any:
    module, name = READERS[path.suffix.lower()]
    reader = getattr(import_module(f"vtkmodules.{module}"), name)()
    core = import_module("vtkmodules.vtkCommonCore")
    reader.SetFileName(str(path))
    if name == "vtkSTLReader":
        reader.MergingOff()  # which corners coincide may differ between the two shapes
    if name == "vtkDataSetReader":
        reader.ReadAllVectorsOn()
        reader.ReadAllScalarsOn()
    # VTK reports a damaged file only in words, and goes on with what it has.
    log = core.vtkStringOutputWindow()
    window = core.vtkOutputWindow.GetInstance()
    core.vtkOutputWindow.SetInstance(log)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    try:
        reader.Update()
    finally:
        core.vtkOutputWindow.SetInstance(window)
    data = reader.GetOutput()
    if log.GetOutput() or data is None or not hasattr(data, "GetPoints") or data.GetPoints() is None:
        raise XVoxelError("it is damaged, or holds no points. Export it again")
    if _field_value(data, MARK) > VTU:
        raise XVoxelError(f"it is in format {_field_value(data, MARK):g}, from a newer xvoxel-occ. Upgrade xvoxel-occ")
    return data
