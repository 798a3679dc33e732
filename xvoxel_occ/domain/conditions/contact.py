"""Supports that push and never pull: rigid, frictionless walls and pins."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...errors import XVoxelError
from ...fcm.nitsche import Dirichlet
from ...model.design import Design
from .loads import Forces
from .restraint import Restraint, restraint_of, work_and_scale
from .rigid_motions import Bodies
from .supports import of_case, points_of

# If the points that press would let the part go, this share of the others is held too, and then twice as many.
_FIRST_HELD = 1 / 256


class Touch(NamedTuple):
    """Where the contacts of one load case touch."""

    positions: Floats  # of all their points
    touching: Bools

    @classmethod
    def of(cls, design: Design, dirichlet: Dirichlet) -> "Touch":
        own = contact_points(design, dirichlet)
        return cls(dirichlet.points.positions[own], dirichlet.holds[own])

    def at(self, positions: Floats) -> Bools:
        """Whether other points of the same supports touch: each as its nearest neighbour does."""
        return np.asarray(self.touching[KDTree(self.positions).query(positions)[1]])


def labels_of(design: Design) -> str:
    return ", ".join(support.label for support in design.supports if support.is_contact)


def contact_points(design: Design, dirichlet: Dirichlet) -> Ints:
    return np.flatnonzero(points_of(dirichlet, design, lambda support: support.is_contact))


def released(whole: Dirichlet, points: Ints) -> Dirichlet:
    projectors = whole.projectors.copy()
    projectors[points] = 0.0
    return whole._replace(projectors=projectors)


def pressures_of(dirichlet: Dirichlet, tractions: Floats) -> Floats:
    """(Q,): negative where a support pulls."""
    return -np.einsum("qa,qa->q", tractions, dirichlet.points.smooth)


def holding(whole: Dirichlet, restraint: Restraint, own: Ints, pressures: Floats) -> tuple[Dirichlet, Restraint]:
    """The supports with those of the points `own` that press, and as many more as it takes to hold the part."""
    pulling = own[np.argsort(pressures)[: np.count_nonzero(pressures < 0)]]
    share = 0.0
    while True:
        dirichlet = released(whole, pulling[: int((1 - share) * len(pulling))])
        found = restraint_of(restraint.bodies, dirichlet)
        if len(found.free) <= len(restraint.free) or share == 1:
            return dirichlet, found
        share = max(2 * share, _FIRST_HELD)


def check_pressed(bodies: Bodies, whole: Dirichlet, loads: list[Forces], case: str) -> None:
    """Raise unless pressure alone can balance the loads, in the motions that only the contacts stop."""
    design = bodies.domain.design
    own = contact_points(design, whole)
    motions = restraint_of(bodies, released(whole, own)).free
    work, scale = work_and_scale(bodies, motions, loads)
    if not work.any():
        return
    points = whole.points.take(own)
    normals = np.einsum("qab,qb->qa", whole.projectors[own], points.smooth)
    velocities = bodies.velocities(motions, bodies.domain.tree.roots[points.cells], points.positions)
    pushing = scale @ np.einsum("kqa,qa->kq", velocities, normals)
    forces, miss = nnls(pushing, scale @ work)
    if miss > 1:
        motion = np.tensordot((scale @ work - pushing @ forces) @ scale, motions, 1)
        body = int(np.linalg.norm(motion, axis=1).argmax())
        raise XVoxelError(
            f"The loads{of_case(case)} lift {bodies.name_of(body)} off {labels_of(design)}, by "
            f"{bodies.words_for(body, motion[None] / np.linalg.norm(motion[body]))}. A contact cannot pull: add "
            "the bolt or the support that holds the part down, or check the direction of the loads."
        )
