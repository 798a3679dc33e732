"""The check that the supports stop every rigid motion of every body."""

import numpy as np
from scipy.linalg import eigh

from ..arrays import Bools, Floats, Ints
from ..errors import XVoxelError
from ..fcm import quadrature
from ..fcm.nitsche import Dirichlet
from ..voxels import keys
from .domain import Domain
from .frame import Frame, spelled

# A motion is free if the supports resist less than this share of it. Facets' normals are no more exact.
_LOOSE = 1e-4


class LooseBodies(XVoxelError):
    points: Floats  # (N, 3): on the bodies that nothing holds, in mm
    share: float  # of the part's volume


def check_restrained(domain: Domain, dirichlet: Dirichlet) -> None:
    """Raise unless the supports stop all six rigid motions of every body."""
    tree = domain.tree
    bodies = np.unique(tree.bodies)
    owners = tree.bodies[tree.roots[dirichlet.points.cells]]
    faces = np.where(dirichlet.points.pieces < 0, -1, quadrature.faces_of(tree, dirichlet.points.pieces))
    groups = (faces + 1) * (dirichlet.supports.max() + 1) + dirichlet.supports
    for body in bodies:
        cells = np.flatnonzero(tree.bodies == body)
        centers = keys.centers(tree.keys[cells])
        name = "the part"
        middle = np.average(centers, axis=0, weights=tree.cells["volume"][cells] + 1e-300)
        if len(bodies) > 1:
            cut = cells[np.argmax(tree.cells["area"][cells])]
            place = domain.frame.to_world(tree.rows[tree.cells["first"][cut] + 1, :3])
            volume = tree.cells["volume"][cells].sum() * domain.frame.size**3
            name = f"the body of {volume:.4g} mm^3 at {spelled(place, domain.frame.size)}"
        if body not in owners:
            error = LooseBodies(
                f"The part is in {len(bodies)} separate bodies, and nothing holds {name}. "
                "Join it to the rest, support it, or remove it."
            )
            loose = np.flatnonzero(~np.isin(tree.bodies, owners))
            volumes = tree.cells["volume"][: tree.root_count]
            middles = quadrature.middles_of(tree.rows, quadrature.pieces_in(tree, loose).rows)[0]
            error.points = domain.frame.to_world(middles)
            error.share = volumes[loose].sum() / volumes.sum()
            raise error
        length = float(np.ptp(centers, axis=0).max()) + 1
        if len(free := _free_motions(dirichlet, owners == body, groups, middle, length)):
            motion = _describe(free, middle, length, domain.frame)
            raise XVoxelError(f"Nothing stops {name} from {motion}. Add a support that does, or fix more directions.")


def _free_motions(dirichlet: Dirichlet, on_body: Bools, faces: Ints, middle: Floats, length: float) -> Floats:
    """The rigid motions (N, 6) that nothing stops. `faces` labels the points by their support and their face.

    Each face is also judged alone, since what a narrow face resists is slight beside the motion of a whole support.
    """
    stopped = [np.zeros((6, 6))]
    free = np.eye(6)
    for labels in (dirichlet.supports, faces):
        for label in np.unique(labels[on_body]):
            stopped.append(_stopped(dirichlet, np.flatnonzero(on_body & (labels == label)), middle, length))
            _, strengths, motions = np.linalg.svd(np.vstack(stopped), full_matrices=False)
            if not len(free := motions[strengths < _LOOSE]):
                return free
    return free


def _stopped(dirichlet: Dirichlet, chosen: np.ndarray, middle: Floats, length: float) -> Floats:
    """Orthonormal conditions that some support points put on (translation, rotation x length) about the middle."""
    chosen = chosen[:: len(chosen) // 2000 * 2 + 1]
    arms = (dirichlet.points.positions[chosen] - middle) / length
    weights = dirichlet.points.weights[chosen]
    motions = np.concatenate(
        [np.broadcast_to(np.eye(3), (len(arms), 3, 3)), np.cross(arms[:, None], np.eye(3))], axis=2
    )
    motions *= np.sqrt(weights / max(weights.sum(), 1e-300))[:, None, None]
    moved = motions.reshape(-1, 6)
    resisted = (dirichlet.projectors[chosen] @ motions).reshape(-1, 6)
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
    shift = free[0, :3]
    turn = free[0, 3:]
    through = frame.to_world(middle + length * np.cross(turn, shift) / (turn @ turn))
    return f"turning about the axis along {_direction(turn)} through {spelled(through, length * frame.size)}"


def _direction(vector: Floats) -> str:
    unit = vector / np.linalg.norm(vector) * np.sign(vector[np.argmax(abs(vector))])
    return "xyz"[np.argmax(unit)] if unit.max() > 0.99999 else spelled(np.round(unit, 3))
