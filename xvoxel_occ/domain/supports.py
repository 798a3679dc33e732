"""Supports as weak constraints at quadrature points."""

import numpy as np

from ..arrays import end_to_end
from ..errors import XVoxelError
from ..fcm.nitsche import Dirichlet
from ..fcm.quadrature import Points
from ..model.design import Design, Support
from ..voxels import keys
from .domain import Domain, is_on_edges
from .frame import Frame
from .loads import LoadCase

# An edge has no traction term, so its penalty alone holds it, and has to be this much stiffer.
_EDGE_STIFFENING = 30.0


def require_supports(design: Design) -> None:
    if not design.supports:
        raise XVoxelError("Nothing holds the part. Add a support, such as model.support(model.faces('<X')).")


def dirichlet_of(domain: Domain) -> Dirichlet:
    parts = [
        constrain(support, index, domain.points(support.region, support.label), domain.frame)
        for index, support in enumerate(domain.design.supports)
    ]
    if len(parts) == 1:
        return parts[0]
    points = end_to_end([part.points for part in parts])
    columns = list(zip(*parts, strict=True))[1:]
    return Dirichlet(points, *map(np.concatenate, columns)).take(np.argsort(points.cells, kind="stable"))


def constrain(support: Support, index: int, points: Points, frame: Frame) -> Dirichlet:
    count = len(points.cells)
    on_edges = is_on_edges(support.region)
    normals = points.smooth
    if support.fix in ("normal", "pin") and on_edges:
        raise XVoxelError(f'{support.label}: fix="{support.fix}" needs a face. On an edge, fix some of x, y and z.')
    if support.region.axis is not None:  # exactly radial, so that turning costs nothing
        around = np.cross(support.region.axis[1], points.positions - frame.to_grid(support.region.axis[0]))
        around /= np.linalg.norm(around, axis=1, keepdims=True)
        normals = np.cross(around, support.region.axis[1])
        normals *= np.sign(np.einsum("qa,qa->q", normals, points.normals))[:, None]
    if support.fix == "normal":
        projectors = normals[:, :, None] * normals[:, None, :]
    elif support.fix == "pin":
        projectors = np.eye(3) - around[:, :, None] * around[:, None, :]
    else:
        projectors = np.tile(np.diag([float(axis in support.fix) for axis in "xyz"]), (count, 1, 1))
    motion = np.asarray((0.0, 0.0, 0.0) if support.displacement is None else support.displacement) / frame.size
    targets = np.tile(motion, (count, 1)) if motion.ndim else motion * normals
    return Dirichlet(
        points, projectors, targets, np.full(count, _EDGE_STIFFENING if on_edges else 1.0), np.full(count, index)
    )


def check_strained(dirichlet: Dirichlet, case: str, load_case: LoadCase) -> None:
    """Raise if a load case goes wholly into the supports. Its compliance would be all error, and never converge."""
    if load_case.weights.any() or dirichlet.targets.any() or not any(each.forces.any() for each in load_case.applied):
        return
    pieces, firsts = np.unique(dirichlet.points.pieces, return_index=True)
    for _, points, forces in load_case.applied:
        places = keys.find(pieces, points.pieces)
        if (places < 0).any() or (points.pieces < 0).any():
            return
        if (
            abs(forces - np.einsum("qab,qb->qa", dirichlet.projectors[firsts[places]], forces)).sum()
            > 1e-6 * abs(forces).sum()
        ):
            return
    labels = ", ".join(each.load.label for each in load_case.applied)
    raise XVoxelError(
        f"Every load{'' if case == 'default' else f' of case {case!r}'} ({labels}) acts on faces that a support holds, "
        "so none strains the part. Move the load or the support to other faces."
    )
