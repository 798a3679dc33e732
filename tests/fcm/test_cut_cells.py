"""Matrices and loads on awkward cuts, entry by entry against dense quadrature."""

from itertools import product

import numpy as np
import pytest
from fcm.dense_quadrature import convex_solid, load_vector, mass_matrix, nitsche_terms, stiffness_matrix, tables_of
from linear.plates import sparse
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull
from solids import TILT, features

from xvoxel_occ.fcm import affine_fields, assembly, fields, forms, nitsche, quadrature, system
from xvoxel_occ.fcm.basis import trunk
from xvoxel_occ.fcm.elasticity import Elasticity
from xvoxel_occ.fcm.forms import GRADIENT, VALUE, BilinearForm, moments_needed
from xvoxel_occ.fcm.refinement import Refinement
from xvoxel_occ.threads import one_blas_thread
from xvoxel_occ.voxels.grid import Grid

# Young's modulus and Poisson's ratio. With a modulus near 1, tolerances are shares of a full voxel's stiffness.
MATERIAL = (1.0, 0.3)
OTHER_MATERIAL = (3.0, 0.45)
# The void is 1e-10 as stiff as the material, and the reference leaves it out.
VOID = 1e-9
# The support leaves one skew direction free, so that no entry of its projector is zero.
FREE = np.array([2.0, -3.0, 6.0]) / 7
PROJECTOR = np.eye(3) - np.outer(FREE, FREE)
MASS = BilinearForm(VALUE, np.eye(3).reshape(1, 3, 1, 3, 1))


def block(low, high):
    return np.array(list(product(*zip(low, high, strict=True))), float)


def tetrahedron(size):
    return np.vstack([np.zeros(3), size * np.eye(3)])


SOLIDS = {
    "on grid planes": block((0, 0, 0), (2, 1, 1)),
    "on the planes of finer cells": block((0, 0, 0), (1.5, 1, 0.5)),
    "through grid edges": np.array([(x, y, z) for x, y in [(0, 0), (2, 0), (0, 2)] for z in (0, 1)], float),
    "through grid corners": tetrahedron(2),
    "flat sliver": block((0, 0, 0), (1.001, 1, 1)),
    "corner slivers": tetrahedron(1.02),
    "tilted, at negative indices": block((-0.6, -0.4, -0.3), (0.5, 0.3, 0.2)) @ TILT.T,
}
# Every cut at the default order with overlaid functions, and each other order on one cut.
CASES = [
    *((name, 2, True) for name in SOLIDS),
    ("tilted, at negative indices", 1, False),
    ("through grid corners", 3, False),
    ("flat sliver", 4, False),
]


def motion(points):
    return 0.1 + points @ np.array([[0.3, -0.2, 0.0], [0.1, 0.4, 0.5], [-0.6, 0.0, 0.2]])


def traction(points):
    return 1 + points * points[:, [1, 2, 0]]


def support_on(tree, face, degree):
    pieces = quadrature.pieces_in(tree, np.flatnonzero(tree.is_leaf))
    points = quadrature.points_on(tree.rows, pieces.take(quadrature.faces_of(tree, pieces.rows) == face), degree)
    count = len(points.cells)
    projectors = np.tile(PROJECTOR, (count, 1, 1))
    return nitsche.Dirichlet(
        points, projectors, motion(points.positions), np.ones(count), np.zeros((count, 3)), np.zeros(count, np.int64)
    )


def matrix_without_supports(discretisation, form):
    tree = discretisation.tree
    matrix, wanted = system.cleared(tree, discretisation.space, None)
    no_rows = nitsche.Rows(np.full(len(tree.cells), -1), np.zeros((0, 9, len(discretisation.basis.shapes))))
    terms = assembly.Terms(form, np.zeros(len(form.coefficients)), no_rows)
    assembly.add_rows(matrix, tree, discretisation.basis, discretisation.space, terms, wanted)
    return sparse(matrix).toarray()


class Cut:
    """A convex solid on the grid, supported on its most awkward face, with the reference's tables."""

    def __init__(self, name, order, overlaid):
        mesh, planes = convex_solid(SOLIDS[name])
        face = np.argmax(planes[:, :3] @ (1.0, 0.8, 0.9))
        basis = trunk(order)
        grid = Grid(moments_needed(basis, GRADIENT + VALUE), 1)
        grid.update(features(("add", mesh)))
        refinement = Refinement.none(basis, basis.full_mask)
        if overlaid:  # on a cell that the support runs through
            supported = grid.tree.keys[support_on(grid.tree, face, 1).points.cells[-1:]]
            finer = grid.branch()
            finer.divide(supported)
            refinement = refinement.completed(finer.tree.keys[support_on(finer.tree, face, 1).points.cells[-1:]])
            grid.divide(refinement.parents)
        masks = refinement.masks_of(grid.tree.keys)
        dirichlet = support_on(grid.tree, face, 2 * order + 4)
        self.discretisation, _ = system.discretise(grid.tree, basis, masks, Elasticity.of([MATERIAL]), dirichlet, None)
        self.size = 3 * self.discretisation.nodes
        self.normal = planes[face, :3]
        self.inside = tables_of(self.discretisation, planes)
        self.on_face = tables_of(self.discretisation, planes, face)
        self.stiffness = stiffness_matrix(self.size, self.inside, MATERIAL)
        # The reference goes by the engine's cells, so a cell that is missing would be missed by both.
        assert sum(table.weights.sum() for table in self.inside) == pytest.approx(ConvexHull(mesh.points).volume, 1e-12)
        assert self.discretisation.tree.levels.max() == overlaid

    def nitsche_terms(self, penalties):
        return nitsche_terms(self.size, self.on_face, MATERIAL, self.normal, PROJECTOR, penalties, motion)


@pytest.fixture(scope="module", params=CASES, ids=lambda case: f"{case[0]}, order {case[1]}")
def cut(request):
    with one_blas_thread():
        yield Cut(*request.param)


def test_stiffness(cut):
    assert_allclose(matrix_without_supports(cut.discretisation, cut.discretisation.stiffness), cut.stiffness, 0, 1e-12)


def test_mass(cut):
    form = MASS.on(cut.discretisation.basis, cut.discretisation.tree.exponents)
    assert_allclose(matrix_without_supports(cut.discretisation, form), mass_matrix(cut.size, cut.inside), 0, 1e-13)


def test_the_internal_forces_of_a_field(cut):
    discretisation = cut.discretisation
    unknowns = np.random.default_rng(0).normal(size=(discretisation.nodes, 3))
    leaves = np.flatnonzero(discretisation.tree.is_leaf)
    load = discretisation.zeros()
    load[leaves] = forms.work_of(discretisation.stiffness, discretisation.tree, leaves, discretisation.expand(unknowns))
    assert_allclose(discretisation.collect(load).ravel(), cut.stiffness @ unknowns.ravel(), 0, 1e-11)


def test_a_force_per_volume(cut):
    tree = cut.discretisation.tree
    affine = np.array([[1.0, 0.3, 0.0, -0.2], [-2.0, 0.1, 0.4, 0.0], [0.5, 0.0, -0.6, 0.7]])
    load = cut.discretisation.zeros()
    everywhere = np.broadcast_to(affine, (tree.root_count, 3, 4))
    affine_fields.add_body_force(tree, cut.discretisation.basis, load, np.array([2.0]), everywhere)
    expected = load_vector(cut.size, cut.inside, lambda points: 2 * (affine[:, 0] + points @ affine[:, 1:].T))
    assert_allclose(cut.discretisation.collect(load).ravel(), expected, 0, 1e-12)


def test_a_traction(cut):
    discretisation = cut.discretisation
    points = discretisation.dirichlet.points
    forces = points.weights[:, None] * traction(points.positions)
    load = discretisation.zeros()
    fields.add_work(discretisation.tree, discretisation.basis, load, points.cells, points.positions, forces)
    assert_allclose(discretisation.collect(load).ravel(), load_vector(cut.size, cut.on_face, traction), 0, 1e-13)


def test_the_nitsche_term_and_the_load_of_a_prescribed_motion(cut):
    discretisation = cut.discretisation
    matrix, vector = cut.nitsche_terms(discretisation.penalties)
    # A sliver's penalty is large, and so is its round-off.
    round_off = 1e-12 * abs(matrix).max()
    assert_allclose(sparse(discretisation.matrix()).toarray(), cut.stiffness + matrix, 0, VOID + round_off)

    dirichlet = discretisation.dirichlet
    at_rest = discretisation.support_tractions(discretisation.zeros(), dirichlet)
    load = discretisation.zeros()
    nitsche.add_support_work(
        discretisation.tree, discretisation.basis, load, dirichlet, at_rest, discretisation.elasticity
    )
    assert_allclose(discretisation.collect(load).ravel(), vector, 0, round_off)


def test_the_penalty_is_large_enough_and_not_wasteful(cut):
    """Half the penalty leaves no motion with negative energy. A hundredth of it does."""

    def least_energy(share):
        matrix = cut.stiffness + cut.nitsche_terms(share * cut.discretisation.penalties)[0]
        return np.linalg.eigvalsh(matrix)[0]

    assert least_energy(0.5) > -VOID
    assert least_energy(0.01) < -1000 * VOID


def test_two_materials_in_one_voxel():
    first, first_planes = convex_solid(block((0, 0, 0), (0.7, 0.9, 0.4)) @ TILT.T)
    second, second_planes = convex_solid(block((0.7, 0, 0), (1.2, 0.9, 0.4)) @ TILT.T)
    basis = trunk(2)
    grid = Grid(moments_needed(basis, GRADIENT), 2)
    grid.update(features(("add", first, 0), ("add", second, 1)))
    masks = np.full(len(grid.tree.cells), basis.full_mask)
    elasticity = Elasticity.of([MATERIAL, OTHER_MATERIAL])
    discretisation, _ = system.discretise(grid.tree, basis, masks, elasticity, support_on(grid.tree, 0, 1), None)
    size = 3 * discretisation.nodes
    expected = stiffness_matrix(size, tables_of(discretisation, first_planes), MATERIAL)
    expected += stiffness_matrix(size, tables_of(discretisation, second_planes), OTHER_MATERIAL)
    assert_allclose(matrix_without_supports(discretisation, discretisation.stiffness), expected, 0, 1e-11)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_missing_moment_is_an_error(order):
    """Mass needs moments that stiffness does not, and stiffness needs every one that it asks for."""
    basis = trunk(order)
    exponents = moments_needed(basis, GRADIENT)
    with pytest.raises(LookupError, match="no moment"):
        MASS.on(basis, exponents)
    stiffness = Elasticity.of([MATERIAL]).stiffness
    for missing in range(len(exponents)):
        with pytest.raises(LookupError, match="no moment"):
            stiffness.on(basis, np.delete(exponents, missing, axis=0))
