"""Writing a solid as a CAD file, which is read back and checked."""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from manifold3d import Manifold
from OCP.BRepTools import BRepTools
from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESControl import IGESControl_Controller, IGESControl_Writer
from OCP.Interface import Interface_Static
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

from ...arrays import Floats
from ...errors import XVoxelError
from ...files import replacing
from ...voxels.facets.faceting import area_vectors
from ..faceted.manifolds import mesh_of
from ..solid import Solid
from ..surfaces import unit
from ..topology import Shape, compound, copied, diagonal, is_same_volume
from ..validity import is_valid
from .contents import bodies_of
from .face_merging import with_merged_faces
from .fragments import without_fragments
from .meshes.stl import FACET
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
            mesh = solid.mesh(_STL_ANGLE, _STL_DEFLECTION * float(diagonal(solid.bounds)))
            scratch.write_bytes(_stl(mesh.points[mesh.triangles]))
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


def write_stl(body: Manifold, path: Path) -> None:
    """Readers join triangles by their points, so no two points may be one in the file's single precision."""
    mesh = mesh_of(body.simplify(1e-6 * float(np.abs(body.bounding_box()).max())))
    points = mesh.points.astype(np.float32)
    while len(twins := np.delete(np.arange(len(points)), np.unique(points, axis=0, return_index=True)[1])):
        points[twins] += np.spacing(np.abs(points).max())
    with replacing(path) as scratch:
        scratch.write_bytes(_stl(points.astype(np.float64)[mesh.triangles]))


def _stl(corners: Floats) -> bytes:
    facets = np.zeros(len(corners), FACET)
    facets["normal"] = unit(area_vectors(corners))
    facets["corners"] = corners
    return b"xvoxel-occ, in mm".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
