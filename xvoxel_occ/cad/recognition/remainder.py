"""A solid without some of its features. It takes over what is known of the faces that they did not touch."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.TopAbs import TopAbs_VERTEX

from ...arrays import Ints
from ...errors import XVoxelError
from ..meshing.mending import finished, only, with_holes_closed, with_patch
from ..meshing.tessellation import ParametricMesh, has_volume_of, tessellate_faces
from ..solid import Solid
from ..surfaces import Surfaces
from ..topology import Shape, compound, faces_of

# A node was moved onto its planes by about the tolerance of its edge. Two such nodes are one within this many of them.
_TOLERANCES_APART = 4


class Remainder(Solid):
    """Its faces are those of the `origin` that are not `gone`, in the same order.

    `closed` are the faces that have only lost inner loops, and `reshaped` those that have another outline.
    """

    def __init__(
        self, shape: Shape, origin: Solid, gone: Collection[int], closed: Collection[int], reshaped: Collection[int]
    ) -> None:
        super().__init__(shape)
        self.origin = origin
        self._is_gone = np.isin(np.arange(len(origin.planar)), list(gone))
        self._kept = np.flatnonzero(~self._is_gone)
        self._numbers = np.cumsum(~self._is_gone) - 1  # here, of each face of the origin that is kept
        self._reshaped = np.array(sorted(reshaped), np.int64)
        self._planes = sorted(face for face in closed if origin.planar[face] and face not in reshaped)
        self._remeshed = np.array(sorted({*closed, *reshaped}.difference(self._planes)), np.int64)

    @property
    def changed(self) -> list[Shape]:
        """The faces that differ from the origin's, other than planes that have only lost inner loops."""
        return [self.surfaces.faces[face] for face in self._numbers[self._remeshed]]

    def numbers_in(self, other: Solid) -> Ints | None:
        if other is self.origin:
            return self._kept
        theirs = other.numbers_in(self.origin) if isinstance(other, Remainder) and other.origin is self.origin else None
        return np.searchsorted(theirs, self._kept) if theirs is not None and np.isin(self._kept, theirs).all() else None

    @cached_property
    def surfaces(self) -> Surfaces:
        faces = faces_of(self.shape)
        if len(faces) != len(self._kept):
            raise XVoxelError("the CAD kernel cannot close the faces round it")
        return self.origin.surfaces.taken(self._kept, faces, self._numbers[self._reshaped])

    def _tessellate(self, angle: float, deflection: float | None) -> ParametricMesh:
        return self._mended(angle, deflection) or super()._tessellate(angle, deflection)

    def _mended(self, angle: float, deflection: float | None) -> ParametricMesh | None:
        try:
            whole = with_holes_closed(self.origin.tessellation(angle, deflection), self._is_gone, self._planes)
        except XVoxelError:  # the fault may be in a face that is gone
            return None
        if whole is None or not len(self._remeshed):
            return whole and finished(whole, self._numbers)
        patch = tessellate_faces(self.surfaces, self._numbers[self._remeshed], angle, deflection)
        if patch is None:
            return None
        patch = patch._replace(mesh=patch.mesh._replace(faces=self._remeshed[patch.mesh.faces]))
        reach = _TOLERANCES_APART * BRep_Tool.MaxTolerance_s(compound(self.changed), TopAbs_VERTEX)
        whole = with_patch(only(whole, ~np.isin(whole.mesh.faces, self._remeshed)), patch, reach)
        found = whole and finished(whole, self._numbers)
        return found if found and has_volume_of(found.mesh, self.shape) else None
