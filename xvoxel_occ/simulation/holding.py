"""Supports as weak constraints at quadrature points, and the check that they hold every body."""

import numpy as np
from scipy.linalg import eigh

from ..arrays import Bools, Floats, Ints, end_to_end
from ..errors import XVoxelError
from ..fcm import quadrature
from ..fcm.nitsche import Held
from ..fcm.quadrature import Points
from ..model.design import Design, Support
from ..voxels import keys
from .frame import Frame, spelled
from .loading import Loading
from .regions import Site, is_on_edges

_EDGE_STIFFENING = 30.0  # edges have only their penalty to hold them
_LOOSE = 1e-4


def require_supports(design: Design) -> None:
    if not design.supports:
        raise XVoxelError("Nothing holds the part. Add a support, such as model.support(model.faces('<X')).")


def held_of(site: Site, design: Design) -> Held:
    parts = [
        constrain(support, index, site.points(support.region, support.label), site.frame)
        for index, support in enumerate(design.supports)
    ]
    if len(parts) == 1:
        return parts[0]
    points, columns = end_to_end([part.points for part in parts]), list(zip(*parts, strict=True))[1:]
    return Held(points, *map(np.concatenate, columns)).take(np.argsort(points.cells, kind="stable"))


def constrain(support: Support, index: int, points: Points, frame: Frame) -> Held:
    count, on_edges, normals = len(points.cells), is_on_edges(support.region), points.smooth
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
    return Held(
        points, projectors, targets, np.full(count, _EDGE_STIFFENING if on_edges else 1.0), np.full(count, index)
    )


class LooseBodies(XVoxelError):
    points: Floats  # (N, 3): on the bodies that nothing holds, in mm
    share: float  # of the part's volume


def check_held(site: Site, held: Held) -> None:
    """Raise unless the supports stop all six rigid motions of every body."""
    tree = site.tree
    bodies, owners = np.unique(tree.bodies), tree.bodies[tree.roots[held.points.cells]]
    faces = np.where(held.points.pieces < 0, -1, quadrature.faces_of(tree, held.points.pieces))
    groups = (faces + 1) * (held.supports.max() + 1) + held.supports
    for body in bodies:
        cells = np.flatnonzero(tree.bodies == body)
        centers, name = keys.centers(tree.keys[cells]), "the part"
        middle = np.average(centers, axis=0, weights=tree.cells["volume"][cells] + 1e-300)
        if len(bodies) > 1:
            cut = cells[np.argmax(tree.cells["area"][cells])]
            place = site.frame.to_world(tree.rows[tree.cells["first"][cut] + 1, :3])
            volume = tree.cells["volume"][cells].sum() * site.frame.size**3
            name = f"the body of {volume:.4g} mm^3 at {spelled(place, site.frame.size)}"
        if body not in owners:
            error = LooseBodies(
                f"The part is in {len(bodies)} separate bodies, and nothing holds {name}. "
                "Join it to the rest, support it, or remove it."
            )
            loose, volumes = np.flatnonzero(~np.isin(tree.bodies, owners)), tree.cells["volume"][: tree.root_count]
            middles = quadrature.middles_of(tree.rows, quadrature.pieces_in(tree, loose).rows)[0]
            error.points, error.share = site.frame.to_world(middles), volumes[loose].sum() / volumes.sum()
            raise error
        length = float(np.ptp(centers, axis=0).max()) + 1
        if len(free := _free_motions(held, owners == body, groups, middle, length)):
            motion = _describe(free, middle, length, site.frame)
            raise XVoxelError(f"Nothing stops {name} from {motion}. Add a support that does, or fix more directions.")


def check_strained(held: Held, case: str, loading: Loading) -> None:
    """Raise if a load case goes wholly into the supports. Its compliance would be all error, and never converge."""
    if loading.weights.any() or held.targets.any() or not any(each.forces.any() for each in loading.applied):
        return
    pieces, firsts = np.unique(held.points.pieces, return_index=True)
    for _, points, forces in loading.applied:
        places = keys.find(pieces, points.pieces)
        if (places < 0).any() or (points.pieces < 0).any():
            return
        if (
            abs(forces - np.einsum("qab,qb->qa", held.projectors[firsts[places]], forces)).sum()
            > 1e-6 * abs(forces).sum()
        ):
            return
    labels = ", ".join(each.load.label for each in loading.applied)
    raise XVoxelError(
        f"Every load{'' if case == 'default' else f' of case {case!r}'} ({labels}) acts on faces that a support holds, "
        "so none strains the part. Move the load or the support to other faces."
    )


def _free_motions(held: Held, on_body: Bools, faces: Ints, middle: Floats, length: float) -> Floats:
    """The rigid motions (N, 6) that nothing stops. `faces` labels the points by their support and their face.

    Each face is also judged alone, since what a narrow face resists is slight beside the motion of a whole support.
    """
    stopped, free = [np.zeros((6, 6))], np.eye(6)
    for labels in (held.supports, faces):
        for label in np.unique(labels[on_body]):
            stopped.append(_stopped(held, np.flatnonzero(on_body & (labels == label)), middle, length))
            _, strengths, motions = np.linalg.svd(np.vstack(stopped), full_matrices=False)
            if not len(free := motions[strengths < _LOOSE]):
                return free
    return free


def _stopped(held: Held, chosen: np.ndarray, middle: Floats, length: float) -> Floats:
    """Orthonormal conditions that some support points put on (translation, rotation x length) about the middle."""
    chosen = chosen[:: len(chosen) // 2000 * 2 + 1]
    arms, weights = (held.points.positions[chosen] - middle) / length, held.points.weights[chosen]
    motions = np.concatenate(
        [np.broadcast_to(np.eye(3), (len(arms), 3, 3)), np.cross(arms[:, None], np.eye(3))], axis=2
    )
    motions *= np.sqrt(weights / max(weights.sum(), 1e-300))[:, None, None]
    moved, resisted = motions.reshape(-1, 6), (held.projectors[chosen] @ motions).reshape(-1, 6)
    scale = moved.T @ moved + 1e-10 * np.eye(6)
    shares, modes = eigh(resisted.T @ resisted, scale)
    return np.linalg.qr(scale @ modes[:, shares > _LOOSE])[0].T


def _describe(free: Floats, middle: Floats, length: float, frame: Frame) -> str:
    """Words for one of the free motions (N, 6): a sliding if there is one."""
    _, turning, mixes = np.linalg.svd(free[:, 3:].T)
    slides = mixes[(turning > 1e-2).sum() :] @ free[:, :3]
    if len(slides):
        nearest = slides.T @ slides[:, np.argmax((slides**2).sum(axis=0))]
        return f"sliding along {_direction(nearest)}"
    shift, turn = free[0, :3], free[0, 3:]
    through = frame.to_world(middle + length * np.cross(turn, shift) / (turn @ turn))
    return f"turning about the axis along {_direction(turn)} through {spelled(through, length * frame.size)}"


def _direction(vector: Floats) -> str:
    unit = vector / np.linalg.norm(vector) * np.sign(vector[np.argmax(abs(vector))])
    return "xyz"[np.argmax(unit)] if unit.max() > 0.99999 else spelled(np.round(unit, 3))
