"""Writing a solid as a CAD file, which is read back and checked."""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from OCP.BRepTools import BRepTools
from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESControl import IGESControl_Controller, IGESControl_Writer
from OCP.Interface import Interface_Static
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

from ...errors import XVoxelError
from ...files import replacing
from ...voxels.facets.faceting import area_vectors
from ..solid import Solid
from ..surfaces import unit
from ..topology import Shape, compound, copied, diagonal, is_same_volume
from ..validity import is_valid
from .contents import bodies_of
from .face_merging import with_merged_faces
from .fragments import without_fragments
from .reading import FORMATS, READERS, quiet

_SAME_VOLUME = 1e-3  # relative: a file that is read back must have the solid's volume to within this
# An STL file is for printing or for viewing, so its facets are finer than those of a solve.
_STL_ANGLE = 0.1  # radians
_STL_DEFLECTION = 2e-4  # of the diagonal


def _write_step(shape: Shape, path: str) -> bool:
    writer = STEPControl_Writer()
    Interface_Static.SetCVal_s("xstep.cascade.unit", "MM")
    Interface_Static.SetCVal_s("write.step.unit", "MM")
    writer.Transfer(copied(shape), STEPControl_AsIs)
    return bool(writer.Write(path) == IFSelect_RetDone)


def _write_iges(shape: Shape, path: str, as_solids: bool) -> bool:
    IGESControl_Controller.Init_s()
    Interface_Static.SetCVal_s("xstep.cascade.unit", "MM")
    writer = IGESControl_Writer("MM", int(as_solids))
    return bool(writer.AddShape(copied(shape)) and writer.Write(path))


# In the order of trial. In IGES solids the kernel turns some full circles round; trimmed faces are then written.
_WRITERS: dict[str, list[Callable[[Shape, str], bool]]] = {
    "STEP": [_write_step],
    "IGES": [partial(_write_iges, as_solids=True), partial(_write_iges, as_solids=False)],
    "BREP": [BRepTools.Write_s],
}


def write_solid(solid: Solid, path: Path) -> list[str]:
    """Write STEP, IGES, BREP or STL. An existing file is replaced only by one that has been checked.

    Returns a note if a fragment came loose in translation, and was left out.
    """
    kind = "STL" if path.suffix.lower() == ".stl" else FORMATS.get(path.suffix.lower())
    if kind is None:
        raise XVoxelError(f"Cannot export {path}: its name must end in {', '.join(FORMATS)} or .stl.")
    with replacing(path) as scratch:
        if kind == "STL":
            scratch.write_bytes(_stl(solid))
            return []
        whole = with_merged_faces(solid)
        for shape, write in product([whole] if whole is solid.shape else [whole, solid.shape], _WRITERS[kind]):
            if (back := _round_trip(shape, write, scratch, kind, solid)) is not None:
                clean, notes = without_fragments(Solid(back), [solid])
                if not notes or _round_trip(clean.shape, write, scratch, kind, clean) is not None:
                    return notes
        raise XVoxelError(
            f"Did not export {path}: read back, the file is not the same valid solid. "
            "Move nearly tangent faces a little apart, or export another format, such as .brep."
        )


def _round_trip(shape: Shape, write: Callable[[Shape, str], bool], path: Path, kind: str, solid: Solid) -> Shape | None:
    """Write the shape, and read it back. None unless the file is valid, and has the solid's volume."""
    with quiet():
        if not write(shape, str(path)):
            raise OSError("the CAD kernel could not write there")
        try:
            back = READERS[kind](str(path)).shape
            back = compound(bodies_of(back)[0]) if kind == "IGES" else back
        except XVoxelError:
            return None
    return back if not back.IsNull() and is_valid(back) and is_same_volume(solid.shape, back, _SAME_VOLUME) else None


def _stl(solid: Solid) -> bytes:
    mesh = solid.mesh(_STL_ANGLE, _STL_DEFLECTION * float(diagonal(solid.bounds)))
    facets = np.zeros(len(mesh.triangles), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    facets["normal"] = unit(area_vectors(mesh.points[mesh.triangles]))
    facets["corners"] = mesh.points[mesh.triangles]
    return b"xvoxel-occ, in mm".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
