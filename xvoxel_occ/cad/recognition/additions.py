"""New features on the face of a part."""

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from ..picking import faces_at
from ..surfaces import feet_on, unit
from ..topology import nearest_among
from .dimensions import Placement, Values
from .face_graph import FaceGraph, is_parallel
from .features import FeatureTool, RecognisedFeature
from .prisms import Prism

_LEAST_COSINE = 0.1  # between a feature's axis and the face's normal; at less it only grazes the face
_OVERRUN = 0.25  # of the part's size: the most by which a cut runs on into the air


def placed(
    part: FaceGraph, kind: str, at: Floats, sizes: Values, along: Floats | None, direction: Floats | None
) -> RecognisedFeature:
    """A prism centred on the nearest point of the part. A cut without a depth goes through all that is behind."""
    faces = faces_at(part.solid, at)
    face = part.surfaces.faces[faces[0]]
    is_flat = bool(part.solid.planar[faces[0]])
    # On a plane the centre may lie over a gap in the face, as when a hole is to swallow a smaller one.
    origin = at if is_flat else nearest_among((part.surfaces.faces[each] for each in faces), at)
    (origin,), (normal,) = feet_on(face, origin[None])
    axis = normal if direction is None else unit(direction) * (1 if "height" in sizes else -1)
    if not axis @ normal > _LEAST_COSINE:
        side = "out of" if "height" in sizes else "into"
        raise XVoxelError(f"Its direction does not lead {side} the face. Turn it round, or leave it out.")
    is_square = is_flat and is_parallel(axis, normal)
    if "height" in sizes and not is_square:
        raise XVoxelError(f"A {kind} stands square on a plane face. Choose one, or build it in a script.")
    placement = Placement(origin, axis)
    length = placement.across if along is None else unit(along - (along @ axis) * axis)
    if along is not None and np.linalg.norm(np.cross(unit(along), axis)) < 1e-3:
        raise XVoxelError("`along` must lie in the face, and give the direction of the length. Change it.")
    overrun = 0.0 if is_square else min(0.5 * part.obstacles.free_distance(origin[None], axis), _OVERRUN * part.size)
    corners = np.array(np.meshgrid(*part.solid.bounds.T)).reshape(3, -1).T
    behind = float(((origin - corners) @ axis).max())
    # The margin keeps it through if the far face is pulled out.
    through = None if "height" in sizes or "depth" in sizes else behind + _OVERRUN * part.size
    prism = Prism(placement, length, through, None, kind == "slot", overrun)
    seats = (tuple(faces) if is_square else (), ())
    tool = FeatureTool("add" if "height" in sizes else "cut", prism.build, seats)
    return RecognisedFeature(kind, (), origin, origin, {**sizes, **placement.values}, tool)
