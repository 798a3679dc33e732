"""Supports as weak constraints at quadrature points."""

from collections.abc import Callable

import numpy as np

from ...arrays import Bools, Ints
from ...errors import XVoxelError
from ...fcm.nitsche import Dirichlet
from ...fcm.quadrature import Points
from ...model.cases import DEFAULT
from ...model.design import Design, Support
from ...voxels import keys
from ..domain import Domain, is_on_edges
from ..frame import Frame
from .loads import LoadCase

# An edge has no traction term, so its penalty alone holds it, and has to be this much stiffer.
_EDGE_STIFFENING = 30.0
# A lesser share of a load is none.
_ROUND_OFF = 1e-6


def require_supports(design: Design) -> None:
    if not design.supports:
        raise XVoxelError("Nothing holds the part. Add a support, such as model.support(model.faces('<X')).")


def dirichlet_of(domain: Domain) -> Dirichlet:
    """With every contact touching all over."""
    return Dirichlet.joined(
        [
            constrain(support, index, domain.points(support.region, support.label), domain.frame)
            for index, support in enumerate(domain.design.supports)
        ]
    )


def points_of(dirichlet: Dirichlet, design: Design, test: Callable[[Support], bool]) -> Bools:
    """(Q,): which points belong to the supports that pass a test."""
    return np.array([test(support) for support in design.supports], np.bool_)[dirichlet.supports]


def first_of_each_piece(dirichlet: Dirichlet) -> Ints:
    """One point for each polygon that a support acts on. Edges have none."""
    pieces = dirichlet.points.pieces
    return np.flatnonzero((np.diff(pieces, prepend=-1) != 0) & (pieces >= 0))


def constrain(support: Support, index: int, points: Points, frame: Frame) -> Dirichlet:
    count = len(points.cells)
    on_edges = is_on_edges(support.region)
    normals = points.smooth
    if support.region.axis is not None:  # exactly radial, so that turning costs nothing
        around = np.cross(support.region.axis[1], points.positions - frame.to_grid(support.region.axis[0]))
        around /= np.linalg.norm(around, axis=1, keepdims=True)
        normals = np.cross(around, support.region.axis[1])
        normals *= np.sign(np.einsum("qa,qa->q", normals, points.normals))[:, None]
    if support.fix in ("normal", "contact"):
        projectors = normals[:, :, None] * normals[:, None, :]
    elif support.fix == "pin":
        projectors = np.eye(3) - around[:, :, None] * around[:, None, :]
    else:
        projectors = np.tile(np.diag([float(axis in support.fix) for axis in "xyz"]), (count, 1, 1))
    motion = np.asarray((0.0, 0.0, 0.0) if support.displacement is None else support.displacement) / frame.size
    targets = np.tile(motion, (count, 1)) if motion.ndim else motion * normals
    factor = support.is_rigid * (_EDGE_STIFFENING if on_edges else 1.0)
    springs = np.array(support.stiffness or (0.0, 0.0, 0.0)) / (frame.size * points.weights.sum())
    return Dirichlet(
        points, projectors, targets, np.full(count, factor), np.tile(springs, (count, 1)), np.full(count, index)
    )


def check_strained(design: Design, dirichlet: Dirichlet, case: str, load_case: LoadCase) -> None:
    """Raise if a load case goes wholly into the supports. Its compliance would be all error, and never converge."""
    if load_case.body or dirichlet.targets.any() or not any(each.forces.any() for each in load_case.applied):
        return
    whole = np.flatnonzero(points_of(dirichlet, design, lambda each: each.is_rigid and each.region.within is None))
    pieces, firsts = np.unique(dirichlet.points.pieces[whole], return_index=True)
    for _, points, forces in load_case.applied:
        places = keys.find(pieces, points.pieces)
        if (places < 0).any() or (points.pieces < 0).any():
            return
        taken = np.einsum("qab,qb->qa", dirichlet.projectors[whole[firsts[places]]], forces)
        if abs(forces - taken).sum() > _ROUND_OFF * abs(forces).sum():
            return
    labels = ", ".join(each.load.label for each in load_case.applied)
    raise XVoxelError(
        f"Every load{of_case(case)} ({labels}) acts on faces that a support holds, "
        "so none strains the part. Move the load or the support to other faces."
    )


def of_case(case: str) -> str:
    """Words that follow "load" in a message."""
    return "" if case == DEFAULT else f" of case {case!r}"
