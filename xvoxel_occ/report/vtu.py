"""The surface as a VTK unstructured grid, for ParaView."""

import base64

import numpy as np

from ..formats import MARK, VTU
from .surface import Surface

_TRIANGLE = 5  # VTK's code
_TYPES = {"Float64": "<f8", "Int64": "<i8", "UInt8": "u1"}


def vtu(surface: Surface, load_cases: int) -> str:
    count = len(surface.triangles)
    return f"""<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<UnstructuredGrid>
<FieldData>
{_note(MARK, VTU)}
{_note("load_cases", load_cases)}
</FieldData>
<Piece NumberOfPoints="{len(surface.points)}" NumberOfCells="{count}">
<Points>{_array("points", surface.points, "Float64")}</Points>
<Cells>
{_array("connectivity", surface.triangles.ravel(), "Int64")}
{_array("offsets", 3 * np.arange(1, count + 1), "Int64")}
{_array("types", np.full(count, _TRIANGLE), "UInt8")}
</Cells>
<PointData Scalars="von_mises" Vectors="displacement" Tensors="stress">
{_array("displacement", surface.displacement, "Float64")}
{_array("stress", surface.stress, "Float64")}
{_array("von_mises", surface.von_mises, "Float64")}
</PointData>
<CellData>{_array("face", surface.faces, "Int64")}</CellData>
</Piece></UnstructuredGrid>
</VTKFile>
"""


def _note(name: str, value: int) -> str:
    return f'<DataArray Name="{name}" type="Int64" NumberOfTuples="1" format="ascii">{value}</DataArray>'


def _array(name: str, values: np.ndarray, kind: str) -> str:
    data = np.ascontiguousarray(values, _TYPES[kind]).tobytes()
    text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    width = values.shape[1] if values.ndim > 1 else 1
    return f'<DataArray Name="{name}" type="{kind}" NumberOfComponents="{width}" format="binary">{text}</DataArray>'
