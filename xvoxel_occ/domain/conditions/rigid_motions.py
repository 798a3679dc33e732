"""The rigid motions of the part's bodies, and those among them that the supports do not stop.

A motion has six numbers for each body: the translation of its middle, and its rotation times its length.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from ...arrays import TINY, Bools, Floats, Ints
from ...fcm import affine_fields, quadrature, volume_points
from ...fcm.nitsche import Dirichlet
from ..domain import Domain
from ..frame import spelled

# A motion is free if the supports resist less than this share of it. Facets' normals are no more exact.
LOOSE = 1e-4
# A motion that turns by less than this share of it is called a sliding.
_SLIDING = 1e-2
# About so many points of a support are enough to tell what it stops.
_SAMPLES = 1000


@dataclass(frozen=True, eq=False)
class Bodies:
    """The connected bodies of a domain."""

    domain: Domain

    @cached_property
    def owners(self) -> Ints:
        """The body of each cell of level 0."""
        return np.unique(self.domain.tree.bodies, return_inverse=True)[1]

    @cached_property
    def volumes(self) -> Floats:
        return np.bincount(self.owners, self._shares).astype(float)

    def __len__(self) -> int:
        return len(self.volumes)

    @cached_property
    def middles(self) -> Floats:
        sums = [np.bincount(self.owners, self._shares * along) for along in self._centers.T]
        return np.stack(sums, axis=1) / self.volumes[:, None]

    @cached_property
    def lengths(self) -> Floats:
        return np.array([np.ptp(self._centers[self.owners == body], axis=0).max() + 1 for body in range(len(self))])

    @cached_property
    def _centers(self) -> Floats:
        return volume_points.centroids_of(self.domain.tree, np.arange(len(self.owners)))

    @cached_property
    def _shares(self) -> Floats:
        return np.asarray(self.domain.tree.cells["volume"][: len(self.owners)] + TINY)

    def as_affine(self, motions: Floats) -> Floats:
        """(..., bodies, 3, 4) from motions (..., bodies, 6)."""
        turning = np.cross(np.eye(3), (motions[..., 3:] / self.lengths[:, None])[..., None, :])
        at_origin = motions[..., :3] - np.einsum("...ab,...b->...a", turning, self.middles)
        return np.concatenate([at_origin[..., None], turning], axis=-1)

    def field_of(self, motion: Floats) -> Floats:
        """The affine field of one motion (bodies, 6)."""
        return self.as_affine(motion)[self.owners]

    def velocities(self, motions: Floats, voxels: Ints, positions: Floats) -> Floats:
        """(K, Q, 3): of motions (K, bodies, 6), at points in some cells of level 0."""
        return affine_fields.values_of(self.as_affine(motions)[:, self.owners[voxels]], positions)

    def work_on(self, motions: Floats, on_affine: Floats) -> Floats:
        """(K,): of a load, from its work on the entries of an affine field."""
        sums = np.zeros((len(self), 3, 4))
        np.add.at(sums, self.owners, on_affine)
        return np.einsum("kbij,bij->k", self.as_affine(motions), sums)

    def of_one(self, body: int, motions: Floats) -> Floats:
        """(k, bodies, 6): an orthonormal basis of what some motions do to one body."""
        _, sizes, own = np.linalg.svd(motions[:, body], full_matrices=False)
        return self.alone(body, own[sizes > LOOSE])

    def alone(self, body: int, motions: Floats) -> Floats:
        """Motions (K, 6) of one body, with the others at rest."""
        return motions[:, None] * (np.arange(len(self)) == body)[:, None]

    def name_of(self, body: int) -> str:
        if len(self) == 1:
            return "the part"
        tree = self.domain.tree
        frame = self.domain.frame
        cells = np.flatnonzero(self.owners == body)
        cut = cells[np.argmax(tree.cells["area"][cells])]
        place = frame.to_world(tree.rows[tree.cells["first"][cut] + 1, :3])
        return f"the body of {self.volumes[body] * frame.size**3:.4g} mm^3 at {spelled(place, frame.size)}"

    def words_for(self, body: int, motions: Floats) -> str:
        """For orthonormal motions (K, bodies, 6) of one body."""
        slides, turns = slides_and_turns(motions, body)
        words = []
        if len(slides) == 1:
            words.append(f"sliding along {_direction(slides[0, body, :3])}")
        elif len(slides) == 2:
            words.append(f"sliding across {_direction(np.cross(*slides[:, body, :3]))}")
        elif len(slides):
            words.append("sliding in any direction")
        if len(turns) == 1:
            shift, turn = turns[0, body].reshape(2, 3)
            through = self.middles[body] + self.lengths[body] * np.cross(turn, shift) / (turn @ turn)
            place = spelled(self.domain.frame.to_world(through), self.lengths[body] * self.domain.frame.size)
            # A part that may slide across the axis may turn about any parallel one.
            where = (
                f"any axis along {_direction(turn)}"
                if len(slides) > 1
                else f"the axis along {_direction(turn)} through {place}"
            )
            words.append(f"turning about {where}")
        elif len(turns):
            words.append("tilting" if len(turns) == 2 else "turning about any axis")
        return " and ".join(words)


def slides_and_turns(motions: Floats, body: int) -> tuple[Floats, Floats]:
    """Orthonormal motions of one body, mixed so that as many as possible do not turn."""
    _, turning, mixes = np.linalg.svd(motions[:, body, 3:].T)
    mixed = np.tensordot(mixes, motions, 1)
    count = (turning > _SLIDING).sum()
    return mixed[count:], mixed[:count]


def unstopped(bodies: Bodies, dirichlet: Dirichlet, holding: Bools) -> Floats:
    """(K, bodies, 6): an orthonormal basis of the motions that the `holding` points let pass."""
    tree = bodies.domain.tree
    owners = bodies.owners[tree.roots[dirichlet.points.cells]]
    faces = np.where(dirichlet.points.pieces < 0, -1, quadrature.faces_of(tree, dirichlet.points.pieces))
    groups = (faces + 1) * (dirichlet.supports.max(initial=0) + 1) + dirichlet.supports
    found = []
    for body in range(len(bodies)):
        free = _free_motions(dirichlet, holding & (owners == body), groups, bodies.middles[body], bodies.lengths[body])
        found.append(bodies.alone(body, free))
    return np.concatenate(found)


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
            if not len(free := motions[strengths < LOOSE]):
                return free
    return free


def _stopped(dirichlet: Dirichlet, chosen: np.ndarray, middle: Floats, length: float) -> Floats:
    """Orthonormal conditions that some support points put on (translation, rotation x length) about the middle."""
    chosen = chosen[:: len(chosen) // (2 * _SAMPLES) * 2 + 1]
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
    return np.linalg.qr(scale @ modes[:, shares > LOOSE])[0].T


def _direction(vector: Floats) -> str:
    unit = vector / np.linalg.norm(vector) * np.sign(vector[np.argmax(abs(vector))])
    return "xyz"[np.argmax(unit)] if unit.max() > 0.99999 else spelled(np.round(unit, 3))
