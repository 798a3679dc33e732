"""Finding the points at which the contacts touch.

A point touches where the traction of Nitsche's method would press on it. Solving with those points held, again and
again, is Newton's method for that condition. Each step changes the matrix only where points have let go or closed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools
from ..errors import XVoxelError
from ..fcm.nitsche import Dirichlet
from .conditions import contact
from .conditions.contact import Touch
from .conditions.restraint import Restraint
from .conditions.supports import of_case, points_of
from .solution import CaseSolution

# Far more than a contact takes to settle.
_MOST_STEPS = 50
# A few points on the border may pull when held and sink in when free. From this step on they are left free.
_CYCLING = 20
# A force below this share of the loads is none.
_IDLE = 1e-5
# The stiffness of the soft wall that is tried first, in shear moduli over the mean wall thickness.
_SOFT = 1.0


class _Allowed(NamedTuple):
    """What may be left when the iteration ends."""

    pull: float  # at one point, as a share of the greatest pressure
    force: float  # of all points that pull or sink in, as a share of the contact force


_SETTLED = _Allowed(0.005, 0.003)
# The force of a point that sinks in is the large penalty times its depth, so this is still a very small depth.
_SETTLED_BUT_FOR_CYCLES = _Allowed(0.005, 0.05)
# The soft wall has only to find about where the part touches.
_ROUGH = _Allowed(0.2, 0.1)

Solve = Callable[[Dirichlet, Restraint], CaseSolution]


def settled(solve: Solve, whole: Dirichlet, restraint: Restraint, last: Touch | None) -> CaseSolution:
    """`whole` has the supports that touch all over, and `last` the points that touched in the last solve."""
    design = restraint.bodies.domain.design
    own = contact.contact_points(design, whole)
    if last is None:
        # On a rigid wall, a few scattered points pin a whole cell, and the border of the contact moves slowly.
        rough = _iterated(solve, _softened(whole, restraint), restraint, whole.holds[own], _ROUGH)
        first = rough.discretisation.dirichlet.holds[own]
    else:
        first = last.at(whole.points.positions[own])
    return _iterated(solve, whole, restraint, first, _SETTLED)


def _softened(whole: Dirichlet, restraint: Restraint) -> Dirichlet:
    domain = restraint.bodies.domain
    rigid = points_of(whole, domain.design, lambda support: support.is_contact and support.is_rigid)
    springs = whole.springs + rigid[:, None] * _SOFT * domain.elasticity.shear.min() / domain.thickness
    return whole._replace(penalty_factors=whole.penalty_factors * ~rigid, springs=springs)


def _iterated(solve: Solve, whole: Dirichlet, restraint: Restraint, first: Bools, allowed: _Allowed) -> CaseSolution:
    """`first` tells which points of the contacts are held at the start."""
    design = restraint.bodies.domain.design
    own = contact.contact_points(design, whole)
    weights = whole.points.weights[own]
    pressures = np.where(first, 1.0, -1.0)
    for step in range(_MOST_STEPS):
        case = solve(*contact.holding(whole, restraint, own, pressures))
        if step == 0:
            forces = case.forces
            contact.check_pressed(restraint.bodies, whole, forces, case.name)
            noise = _IDLE * sum(np.linalg.norm(each.forces, axis=1).sum() for each in forces)
        pressures = contact.pressures_of(whole, case.deformation.support_tractions(case.field, whole).tractions)[own]
        touching = case.discretisation.dirichlet.holds[own]
        pulls = np.maximum(-pressures, 0.0) * touching
        pushes = np.maximum(pressures, 0.0)
        wrong = weights @ (pulls + pushes * ~touching)
        pushes *= touching
        if wrong <= noise or (wrong <= allowed.force * weights @ pushes and pulls.max() <= allowed.pull * pushes.max()):
            return case
        if step >= _CYCLING:
            allowed = _Allowed(*np.maximum(allowed, _SETTLED_BUT_FOR_CYCLES))
            pressures = np.where(touching, pressures, -abs(pressures)) if pulls.any() else pressures
    labels = contact.labels_of(design)
    raise XVoxelError(
        f"Under the loads{of_case(case.name)}, the contact of {labels} does not settle. The part may rattle in its "
        "clearance, or be on the point of tipping over. Add a support or a spring that steadies it."
    )
