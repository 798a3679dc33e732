"""From whatever a feature or a file gave, to valid solids that do not overlap."""

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepAlgoAPI import BRepAlgoAPI_Check
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeSolid, BRepBuilderAPI_Sewing
from OCP.GeomAbs import GeomAbs_CN, GeomAbs_SurfaceOfExtrusion
from OCP.ShapeFix import ShapeFix_Shape, ShapeFix_Solid
from OCP.TopAbs import TopAbs_VERTEX

from ..errors import XVoxelError
from .booleans import fuse, unified
from .surfaces import TOLERANCE, dot
from .topology import (
    Shape,
    compound,
    copied,
    diagonal,
    faces_of,
    is_same_volume,
    overlapping_pairs,
    quick_box,
    shells_of,
    solids_of,
    volume_of,
)
from .validity import is_valid

_LEAST_VOLUME = 1e-12  # of the cube of the diagonal: less is round-off
_SAME_VOLUME = 1e-3  # relative: a repair may change the volume by this much
# Of the diagonal. The thorough check takes long, and cannot vouch for a solid whose edges miss their faces by more.
_WIDEST_GAP = 0.01
_SEWING_TOLERANCES = (1e-7, 1e-5, 1e-4)  # of the diagonal, in the order of trial: a wide one can close small faces
_FEWEST_BODY_FACES = 4  # an open shell of so many faces is taken for a body with a gap


class InvalidSolidError(XVoxelError):
    """It fails the kernel's check, and no safe repair was found."""


def healed(shape: Shape) -> Shape:
    """The solids of a shape, valid, right side out and fused. Errors are clauses, for the caller to place."""
    solids = [sound(solid) for solid in solids_of(shape)]
    if not solids:
        content = "only faces, which enclose nothing" if faces_of(shape) else "no solid"
        raise XVoxelError(f"it holds {content}. Make a solid, for instance by extruding")
    return joined(solids)


def joined(solids: list[Shape]) -> Shape:
    """The solids, fused where they touch."""
    if len(solids) == 1:
        return solids[0]
    boxes = np.array([quick_box(solid) for solid in solids])
    if len(overlapping_pairs(boxes, boxes, TOLERANCE)[0]) == len(solids):
        return compound(solids)
    fused = [sound(solid) for solid in solids_of(unified(fuse(solids)))]
    return fused[0] if len(fused) == 1 else compound(fused)


def sound(solid: Shape) -> Shape:
    """The solid, valid and right side out."""
    least = _LEAST_VOLUME * diagonal(quick_box(solid)) ** 3
    volume = volume_of(solid)
    if volume <= least and (volume := volume_of(solid, careful=True)) < 0:
        solid = solid.Reversed()
    if not abs(volume) > least:
        raise XVoxelError("a solid in it has no volume. Look for a zero dimension or an outline that crosses itself")
    if any(map(_crosses_itself, faces_of(solid))):
        raise XVoxelError("a solid in it is not valid: an extruded spline crosses itself. Move its points apart")
    if is_valid(solid):
        return solid
    fixed = repaired(copied(solid))
    if len(fixed) == 1 and _is_faithful(solid, fixed[0]):
        return fixed[0]
    raise InvalidSolidError(
        "a solid in it is not valid, and could not be repaired. "
        "Look for gaps, for outlines that cross themselves and for fillets too large for their faces"
    )


def repaired(shape: Shape) -> list[Shape]:
    """The solids that the kernel's general repair makes of a shape, unchecked. It may write into the shape."""
    fixer = ShapeFix_Shape(shape)
    fixer.Perform()
    return solids_of(fixer.Shape())


def _is_faithful(solid: Shape, repair: Shape) -> bool:
    """A repair that changes the faces or the volume has guessed at what was meant.

    It can also hide a crossing from the ordinary check, so the thorough one is used.
    """
    return (
        len(faces_of(repair)) == len(faces_of(solid))
        and BRep_Tool.MaxTolerance_s(repair, TopAbs_VERTEX) < _WIDEST_GAP * diagonal(quick_box(solid))
        and is_same_volume(solid, repair, _SAME_VOLUME)
        and BRepAlgoAPI_Check(repair, False, True).IsValid()
    )


def _crosses_itself(face: Shape) -> bool:
    """For extruded curves. The kernel's check can miss a crossing within one edge."""
    if BRepAdaptor_Surface(face, False).GetType() != GeomAbs_SurfaceOfExtrusion:
        return False
    surface = BRepAdaptor_Surface(face)
    count = min(8 * surface.NbUIntervals(GeomAbs_CN) + 16, 800)
    along = np.linspace(surface.FirstUParameter(), surface.LastUParameter(), count).tolist()
    points = np.array([surface.Value(u, 0.0).Coord() for u in along])
    points -= points[0]
    across = np.cross(surface.Direction().Coord(), np.diff(points, axis=0))
    sides = across @ points.T - dot(across, points[:-1])[:, None]
    noise = 1e-9 * np.abs(points).max() ** 2
    straddles = (np.minimum(sides[:, :-1], sides[:, 1:]) < -noise) & (np.maximum(sides[:, :-1], sides[:, 1:]) > noise)
    # CadQuery's own repair cuts a loop off without a word, by making the curve stand still along it.
    stalls = dot(across, across) < 1e-6 * noise
    return bool((straddles & straddles.T).any() or stalls.any())


def solid_within(shells: list[Shape]) -> Shape:
    """What closed shells enclose, right side out and unchecked. A shell inside another is a cavity."""
    maker = BRepBuilderAPI_MakeSolid()
    for shell in shells:
        maker.Add(shell)
    fixer = ShapeFix_Solid(maker.Solid())
    fixer.Perform()
    return fixer.Shape()


def sewn(shape: Shape) -> tuple[list[Shape], list[Shape]]:
    """The solids that loose faces enclose, with nested shells as cavities; and the faces that close nothing."""
    size = diagonal(quick_box(shape))
    for share in _SEWING_TOLERANCES:
        sewing = BRepBuilderAPI_Sewing(share * size)
        sewing.Add(copied(shape))
        sewing.Perform()
        shells = shells_of(sewing.SewedShape())
        closed = [shell for shell in shells if BRep_Tool.IsClosed_s(shell)]
        # A large open shell is a body with a gap: taking only the closed ones would lose it silently.
        if closed and all(len(faces_of(shell)) < _FEWEST_BODY_FACES or BRep_Tool.IsClosed_s(shell) for shell in shells):
            solids = solids_of(solid_within(closed))
            used = set(map(hash, faces_of(compound(closed))))
            return solids, [face for face in faces_of(sewing.SewedShape()) if hash(face) not in used]
    raise XVoxelError("its faces do not close into a solid. Export it as a solid, or close the gaps in the CAD system")
