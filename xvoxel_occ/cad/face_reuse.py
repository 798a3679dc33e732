"""A revised solid that keeps the very faces of the old one where nothing changed.

Another export divides a bore or starts a spline elsewhere, and then gets other facets. The engine would take every
voxel on such a face for an edited one.
"""

from collections.abc import Collection

from OCP.BRep import BRep_Tool
from OCP.BRepBuilderAPI import BRepBuilderAPI_Sewing

from .faceted import Faceted
from .healing import solid_within
from .solid import Solid
from .topology import compound, copied, faces_of, is_same_size, shells_of
from .validity import is_valid


def with_reused_faces(
    old: Solid, kept: Collection[int], new: Solid, replaced: Collection[int], tolerance: float
) -> Solid:
    """`new` with the `kept` faces of `old` for its `replaced` ones; or as it is, if they do not join into its shape."""
    if isinstance(old, Faceted) or isinstance(new, Faceted):  # a mesh is not tessellated anew
        return new
    if len(replaced) == len(new.surfaces.faces):
        return old
    if not kept:
        return new
    mine = faces_of(copied(old.shape))
    theirs = faces_of(copied(new.shape))
    faces = [mine[face] for face in kept] + [face for number, face in enumerate(theirs) if number not in replaced]
    try:
        sewing = BRepBuilderAPI_Sewing(tolerance)
        sewing.Load(compound(faces))
        sewing.Perform()
        shells = shells_of(sewing.SewedShape())
        if len(shells) != len(shells_of(new.shape)) or not all(map(BRep_Tool.IsClosed_s, shells)):
            return new
        shape = solid_within(shells)
        is_alike = is_same_size(new.shape, shape)
        return Solid(shape) if is_alike and is_valid(shape) else new
    except Exception:  # the kernel's exceptions share no base class
        return new
