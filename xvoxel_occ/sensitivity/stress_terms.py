"""What the derivative of the stress at some hot spots is made of."""

from collections.abc import Sequence

import numpy as np

from ..adaptivity.dual_weighting import StressAdjoint
from ..arrays import Floats
from ..domain.conditions.constraints import superposed
from ..domain.conditions.contact import contact_points
from ..domain.frame import spelled
from ..domain.solution import Solution
from ..domain.subdivision import leaves_near
from ..errors import XVoxelError
from ..fcm import samples
from ..recovery.stress_averages import Ball, StressAverage, surface_points
from ..recovery.surface_stress import SurfaceStress
from ..voxels import polygons
from .terms import Adjoint, CarriedPoints, PointSensitivity, Sensitivity

# In voxels: the step for the derivative of a polynomial's gradient, and from a face into the material.
_STEP = 1e-6
# An integral over faces fails along a singular edge, so there the motion must reach as for a spot of this many sizes.
_SINGULAR_SIZE = 2.0
# In a spot's sizes: from this far on, its adjoint hardly feels the border of a contact.
_CONTACT_REACH = 2.0


def sensitivity_of(surface: SurfaceStress, spots: Sequence[StressAdjoint], factors: Floats) -> Sensitivity:
    """Of the sum of the spots' stresses, each times its factor."""
    solution = surface.solution
    for spot in spots:
        if not spot.average.singular:  # the edge itself outweighs the contact
            _check_clear_of_contact(solution, spot.average)
    adjoints = []
    for name in dict.fromkeys(spot.average.case for spot in spots):
        own = [index for index, spot in enumerate(spots) if spot.average.case == name]
        deformation = superposed([spots[index].deformation for index in own], factors[own].tolist())
        adjoints.append(Adjoint.of(solution.cases[name], deformation))
    point_terms = []
    carried = []
    for spot, factor in zip(spots, factors, strict=True):
        ball = spot.average.ball
        terms, points = _of_patch(surface, spot, factor) if ball is None else _of_ball(surface, spot, ball, factor)
        point_terms += terms
        carried.append(points)
    return Sensitivity(None, tuple(adjoints), tuple(point_terms), tuple(carried))


def _check_clear_of_contact(solution: Solution, spot: StressAverage) -> None:
    """At the border of a contact the stress has a kink, which moves with the border. The adjoint holds that still."""
    dirichlet = solution.cases[spot.case].discretisation.dirichlet
    own = contact_points(solution.design, dirichlet)
    near = own[np.linalg.norm(dirichlet.points.positions[own] - spot.position, axis=1) < _CONTACT_REACH * spot.size]
    touching = dirichlet.holds[near]
    if touching.any() and not touching.all():
        frame = solution.domain.frame
        support = solution.design.supports[dirichlet.supports[near[touching][0]]]
        raise XVoxelError(
            "The stress has no reliable gradient, because its hot spot at "
            f"{spelled(frame.to_world(spot.position), frame.size)} is at the border of the contact of "
            f"{support.label}. For a pin, give a bearing load in its place. Or compare designs with a sweep."
        )


def _gradients(surface: SurfaceStress, spot: StressAdjoint, shift: Floats | float = 0.0) -> Floats:
    at = spot.average.at
    case = surface.solution.cases[spot.average.case]
    return case.discretisation.evaluate(case.field, surface.hosts[at.cells], at.places[:, :3] + shift)[1]


def _of_patch(
    surface: SurfaceStress, spot: StressAdjoint, factor: float
) -> tuple[list[PointSensitivity], CarriedPoints]:
    """A fit is the same for any affine map of its points, so only their stresses change."""
    at = spot.average.at
    tensors = factor * spot.tensors
    normals = at.places[:, 3:]
    here = _gradients(surface, spot)
    differences = [_gradients(surface, spot, shift) - here for shift in _STEP * np.eye(3)]
    by_position = np.stack([np.einsum("kij,kij->k", tensors, each) / _STEP for each in differences], axis=1)
    # A free face is read along its tangents, which turn with it.
    turning = spot.free[:, None] * np.einsum("kij,kjl,kl->ki", tensors, here + here.transpose(0, 2, 1), normals)
    on_motion = normals[:, :, None] * turning[:, None] - here.transpose(0, 2, 1) @ tensors
    size = spot.average.size * (_SINGULAR_SIZE if spot.average.singular else 1)
    # A face may lie between two boxes of the motion, whose gradient is known only on the side of the material.
    middles = polygons.middles_of(surface.solution.domain.tree.rows, at.pieces)[0]
    inside = at.places[:, :3] + _STEP * (middles - at.places[:, :3] - normals)
    carried = CarriedPoints(size, inside, np.zeros_like(by_position), on_motion)
    return [PointSensitivity(at, by_position, on_patch=True)], carried


def _of_ball(
    surface: SurfaceStress, spot: StressAdjoint, ball: Ball, factor: float
) -> tuple[list[PointSensitivity], CarriedPoints]:
    """The ball keeps its radius and moves with its edge, and material enters it through its sphere and its faces."""
    average = spot.average
    on_motion = ball.on_volume[:, None, None] * np.eye(3) - _gradients(surface, spot).transpose(0, 2, 1) @ spot.tensors
    on_center = -ball.on_position.sum(axis=0, keepdims=True)
    carried = CarriedPoints(
        _SINGULAR_SIZE * ball.radius,
        np.vstack([average.at.places[:, :3], average.position]),
        factor * np.vstack([ball.on_position, on_center]),
        factor * np.concatenate([on_motion, np.zeros((1, 3, 3))]),
    )
    tree = surface.solution.domain.tree
    points = surface_points(tree, leaves_near(tree, average.position, ball.radius))
    points = points.take(np.flatnonzero(np.linalg.norm(points.positions - average.position, axis=1) < ball.radius))
    at = samples.at_points(points)
    stresses = ball.scales[points.materials] * surface.read(surface.solution.cases[spot.average.case], at).von_mises
    gains = points.weights * (stresses**2 - average.value**2) / (2 * average.value * ball.volume)
    terms = [
        PointSensitivity(at, factor * gains[:, None] * points.smooth, on_patch=True),
        PointSensitivity(average.center, factor * on_center, on_patch=True),
    ]
    return terms, carried
