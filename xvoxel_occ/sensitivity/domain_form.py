"""The part of a stress's derivative that is taken with the cells carried along by the material.

When a face moves through fixed cells, the error of the stress on it rises and falls once in each cell. The error is
small, but its slope is as large as the derivative that is sought. Cells that move with the face keep their error. So
near a hot spot a smooth motion V is fitted to the boundary's normal speed s. Its share of the derivative is

    - integral of (stress(u) : grad w I - grad u^T stress(w) - grad w^T stress(u)) : grad V

over the volume, plus what it does to the reading, the loads and the supports. Only s - V . n is left to the boundary
integral. The fit is linear in s, so all of this ends as weights on the speeds, and costs nothing for each parameter.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Ints
from ..domain.conditions.loads import BodyForce
from ..domain.voxelizer import solid_part
from ..fcm import quadrature
from ..fcm.basis import Basis
from ..fcm.fields import prolonged
from ..fcm.quadrature import Points
from ..fcm.system import matching_cells
from ..voxels import keys
from ..voxels.moments import columns_of
from ..voxels.tree import CellTree
from .design_velocity import DesignVelocity, boxes_at
from .moving_faces import Retracer, support_work
from .terms import Adjoint, CarriedPoints, Sensitivity
from .velocity_samples import VelocitySamples

# The levels between a spot's cells and the motion's boxes. The motion must be smooth over a cell.
_BOX = 1
# Of boxes around the spots, in which the motion fades. Beyond them the adjoint is small.
_LAYERS = 4
# With more, fitting the motion would take longer than a solve, so the boxes are made larger.
_MOST_BOXES = 2000
# A cell with less than this share of material is integrated with one point.
_SLIVER = 0.05
# In voxels: the step for the slope of a support's work. Times a sliver's penalty, it must be far below the modulus.
_STEP = 1e-9


def correction(
    sensitivity: Sensitivity,
    sampled: list[tuple[VelocitySamples, Floats]],
    gains: Callable[[Points, Floats], Floats],
    retracer: Retracer,
) -> tuple[VelocitySamples, Floats]:
    """What to add to the boundary integral. `gains` is its integrand, and `sampled` its terms at single points."""
    domain = retracer.solution.domain
    discretisation = retracer.solution.discretisation
    hot, level = _hot_spots(sensitivity.carried)
    velocity, region, level, tree = _velocity_around(hot, level, retracer)
    points = _surface(tree, domain.tree, _leaves_in(tree, region, level), domain.degree)
    velocity.add_forces(points.positions, -gains(points, tree.rows)[:, None] * points.smooth)
    for velocity_samples, weights in sampled:
        velocity.add_forces(velocity_samples.positions, -weights[:, None] * velocity_samples.normals)
    for term in sensitivity.carried:
        velocity.add_forces(term.positions, term.on_velocity)
        velocity.add_tensors(term.positions, term.on_gradient)
    fine = _divided(retracer, region, level, level + 1)  # within a half of a box, grad V is nearly linear
    leaves = _leaves_in(fine, region, level)
    sources = matching_cells(fine, discretisation.tree)
    rule = _rule(fine, leaves)
    for adjoint in sensitivity.adjoints:
        u, w = (
            prolonged(fine, discretisation.basis, sources, each)[leaves] for each in (adjoint.case.field, adjoint.field)
        )
        for positions, moments in rule:
            velocity.add_tensors(positions, _in_volume(moments, keys.frame(fine.keys[leaves])[3], u, w, adjoint))
        for (_, body, _), field in adjoint.works:
            if body is not None:
                _add_body_force(
                    velocity,
                    body,
                    fine,
                    leaves,
                    rule,
                    discretisation.basis,
                    prolonged(fine, discretisation.basis, sources, field)[leaves],
                )
        _add_loads_and_supports(velocity, adjoint)
    distances = KDTree(hot[:: len(hot) // 500 + 1]).query(points.positions)[0] / velocity.size
    weights = velocity.weights(points.positions, points.smooth, points.weights / (1 + distances**2) ** 2)
    return VelocitySamples(domain.tessellation, points.positions, tree.rows[points.pieces]), weights


def _hot_spots(carried: tuple[CarriedPoints, ...]) -> tuple[Floats, int]:
    """The points that are read, and the level of boxes that suits their spots."""
    weights = [np.linalg.norm(term.on_gradient, axis=(1, 2)).sum() + 1e-300 for term in carried]
    level = round(float(np.average([-np.log2(term.size) for term in carried], weights=weights))) - _BOX
    return np.concatenate([term.positions for term in carried]), level


def _velocity_around(hot: Floats, level: int, retracer: Retracer) -> tuple[DesignVelocity, Ints, int, CellTree]:
    """A velocity, its boxes, their level (lower for a wide spot), and a tree with no larger leaves in them."""
    while True:
        region = keys.grown(keys.distinct(boxes_at(hot, 0.5**level)), _LAYERS)
        tree = _divided(retracer, keys.grown(region, 1), level, level)
        filled = keys.distinct(boxes_at(keys.centers(tree.keys[tree.is_leaf & (tree.levels >= level)]), 0.5**level))
        if (inside := keys.among(filled, region)).sum() <= _MOST_BOXES:
            return DesignVelocity(0.5**level, filled[inside], filled[~inside]), filled[inside], level, tree
        level -= 1


def _divided(retracer: Retracer, boxes: Ints, level: int, depth: int) -> CellTree:
    """The solution's tree, with the cells in these boxes of that level divided down to it, or to the next."""
    old = retracer.solution.domain.tree
    grid = retracer.voxelizer.grid.branch()
    found = [old.keys[~old.is_leaf]]
    middles = keys.centers(boxes) * 0.5**level
    for each in range(min(depth, keys.DEEPEST)):
        found.append(keys.pack(each, *np.floor(middles.T * 2**each).astype(np.int64)))
    divided = keys.distinct(np.concatenate(found))
    grid.divide(divided)
    return solid_part(grid.tree, divided)


def _leaves_in(tree: CellTree, boxes: Ints, level: int) -> Ints:
    leaves = np.flatnonzero(tree.is_leaf & (tree.levels >= level))
    return leaves[keys.among(boxes_at(keys.centers(tree.keys[leaves]), 0.5**level), boxes)]


def _surface(tree: CellTree, old: CellTree, leaves: Ints, degree: int) -> Points:
    """Quadrature on some leaves of a finer tree. The points name the old tree's leaves, and the finer one's pieces."""
    owners = matching_cells(tree, old)
    while (new := owners < 0).any():
        owners[new] = owners[tree.parents[new]]
    points = quadrature.points_on(tree.rows, quadrature.pieces_in(tree, leaves), degree)
    return points._replace(cells=owners[points.cells])


def _rule(tree: CellTree, leaves: Ints) -> list[tuple[Floats, Floats]]:
    """Four points in each leaf, each with a share of its moments: exact for a polynomial times a linear function.

    A few products of the highest degree have no moment. They are slight, except in slivers, which get one point.
    """
    moments = tree.moments[tree.cells["moments"][leaves]]
    steps = np.eye(3, dtype=np.int64)
    centers = keys.centers(tree.keys[leaves])
    halves = 0.499 * 0.5 ** tree.levels[leaves, None]
    volumes = moments[:, :, 0].sum(axis=1, keepdims=True)
    firsts = [moments @ (tree.exponents[:, None] == tree.exponents + step).all(axis=2) for step in steps]
    middles = np.stack([first[:, :, 0].sum(axis=1) for first in firsts], axis=1) / np.maximum(volumes, 1e-300)
    middles = middles.clip(-1, 1)
    rule = []
    for step, first, middle in zip(steps, firsts, middles.T, strict=True):
        way = np.where(middle > 0, -1.0, 1.0)[:, None]
        share = (first - middle[:, None, None] * moments) * (way * (volumes > _SLIVER))[:, None]
        rule.append((centers + halves * (middles + way * step), share))
    return [(centers + halves * middles, moments - sum(share for _, share in rule)), *rule]


def _in_volume(all_moments: Floats, sizes: Floats, u: Floats, w: Floats, adjoint: Adjoint) -> Floats:
    """(leaves, 3, 3): what multiplies grad V, integrated over each leaf with these moments."""
    discretisation = adjoint.case.discretisation
    form = discretisation.stiffness
    sizes = sizes[:, None, None]
    gradient_u, gradient_w = (
        (field[:, :, form.sources[:3]] * form.factors[:3]).reshape(len(field), 9, -1) * 2 / sizes for field in (u, w)
    )
    total = np.zeros((len(sizes), 3, 3))
    for material, tensor in enumerate(discretisation.elasticity.tensor):
        moments = all_moments[:, material] * sizes[:, 0] ** 3
        products = gradient_u @ moments[:, form.pairs] @ gradient_w.transpose(0, 2, 1)
        both = (products + products.transpose(0, 2, 1)).reshape(-1, 3, 3, 3, 3)
        mixed = np.einsum("cikmn,ijmn->ckj", both, tensor, optimize=True)
        total += mixed - np.einsum("ckk->c", mixed)[:, None, None] / 2 * np.eye(3)
    return total


def _add_body_force(
    velocity: DesignVelocity,
    body: BodyForce,
    tree: CellTree,
    leaves: Ints,
    rule: list[tuple[Floats, Floats]],
    basis: Basis,
    field: Floats,
) -> None:
    """The material swells with div V, and is carried to where the acceleration differs."""
    singles = columns_of(tree.exponents, basis.powers)
    voxels = tree.roots[leaves]
    for positions, moments in rule:
        masses = body.densities @ moments[:, :, singles] * 0.125 ** tree.levels[leaves, None]
        momenta = np.einsum("can,cn->ca", field, masses)
        works = np.einsum("ca,ca->c", momenta, body.accelerations_at(voxels, positions))
        velocity.add_tensors(positions, works[:, None, None] * np.eye(3))
        velocity.add_forces(positions, np.einsum("ca,cab->cb", momenta, body.accelerations[voxels, :, 1:]))


def _add_loads_and_supports(velocity: DesignVelocity, adjoint: Adjoint) -> None:
    """They stay where they are while the cells pass under them."""
    discretisation = adjoint.case.discretisation
    for load_case, field in adjoint.works:
        for _, points, forces in load_case.applied:
            gradients = discretisation.evaluate(field, points.cells, points.positions)[1]
            velocity.add_forces(points.positions, -np.einsum("qi,qik->qk", forces, gradients))
    dirichlet = discretisation.dirichlet
    points = discretisation.dirichlet.points
    here, *beside = (
        support_work(dirichlet._replace(points=points._replace(positions=points.positions + shift)), adjoint)
        for shift in (np.zeros(3), *_STEP * np.eye(3))
    )
    velocity.add_forces(points.positions, (here - np.array(beside)).T / _STEP)
