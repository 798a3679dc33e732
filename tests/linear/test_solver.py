"""First solves: accuracy on awkward matrices, and refusals."""

import pickle

import numpy as np
import pytest
from linear.plates import Plate, dense_solution, energy_error, from_dense, sparse

from xvoxel_occ import XVoxelError
from xvoxel_occ.linear.solver import MemoryLimit, Solver

pytestmark = pytest.mark.usefixtures("back_end_name")


def solver_of(matrix, memory_limit=1e9):
    solver = Solver(memory_limit)
    solver.update(matrix)
    return solver


@pytest.mark.parametrize("order", [2, 3, 4])
def test_slivers_and_wild_scales(order):
    plate = Plate((4, 3, 1), order, [(2.0, 1.1, 1.2)])
    scale = 10 ** np.random.default_rng(order).uniform(-3, 3, plate.rhs.shape[1:])
    matrix = from_dense(sparse(plate.matrix).toarray() * np.outer(scale, scale))
    rhs = plate.rhs * scale
    assert energy_error(matrix, solver_of(matrix).solve(rhs), dense_solution(matrix, rhs)) < 1e-5


def test_a_slender_beam_bends_as_theory_says():
    beam = Plate((150, 1, 1), 3, [])
    deflection = solver_of(beam.matrix).solve(beam.rhs[:1])[0][beam.rhs[0] > 0].mean()
    # The cells are 2 units wide to the element, E = 1, and each of the four tip vertices carries a unit force.
    assert deflection == pytest.approx(4 * 300**3 / (3 * 2**4 / 12), rel=0.01)


@pytest.mark.parametrize("negative", [0.0, 1e-13, 1e-9])
def test_dependent_functions_and_slight_indefiniteness(negative):
    plate = Plate((8, 2, 1), 2, [])
    dense = sparse(plate.matrix).toarray()
    # Ten more nodes, each the sum of two others.
    combine = np.kron(
        np.hstack([np.eye(len(plate.keys)), np.eye(len(plate.keys), 10) + np.eye(len(plate.keys), 10, -1)]), np.eye(3)
    )
    extended = combine.T @ dense @ combine
    extended[range(-30, 0), range(-30, 0)] *= 1 - negative
    solution = solver_of(from_dense(extended)).solve((plate.rhs.reshape(2, -1) @ combine).reshape(2, -1, 3))
    combined = (solution.reshape(2, -1) @ combine.T).reshape(plate.rhs.shape)
    assert energy_error(plate.matrix, combined, dense_solution(plate.matrix, plate.rhs)) < 1e-5


def test_new_loads_reuse_the_factor_and_zero_gives_zero():
    plate = Plate((4, 2, 1), 2, [])
    solver = solver_of(plate.matrix)
    expected = dense_solution(plate.matrix, plate.rhs)
    assert not solver.solve(0 * plate.rhs, guess=expected).any()
    assert solver.factorizations == 0
    for sizes in ([1.0, 0.0], [1e-20, 1e20]):
        sizes = np.array(sizes)[:, None, None]
        for found, right in zip(solver.solve(plate.rhs * sizes, tolerance=1e-8), expected * sizes, strict=True):
            np.testing.assert_allclose(found, right, atol=1e-8 * np.abs(right).max())
    assert solver.factorizations == 1


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_a_floating_body_is_refused(tolerance):
    plate = Plate((4, 2, 1), 2, [], clamped=False)
    with pytest.raises(XVoxelError, match="singular"):
        solver_of(plate.matrix).solve(plate.rhs, tolerance=tolerance)


@pytest.mark.parametrize("place", [0, 1], ids=["diagonal", "off the diagonal"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -100.0])
def test_a_broken_matrix_is_refused(place, value):
    plate = Plate((2, 1, 1), 2, [])
    plate.matrix.blocks[place, 0, 0] = value
    with pytest.raises(XVoxelError, match="singular"):
        solver_of(plate.matrix).solve(plate.rhs)


def test_a_broken_load_is_refused():
    plate = Plate((2, 1, 1), 2, [])
    with pytest.raises(XVoxelError, match="finite"):
        solver_of(plate.matrix).solve(plate.rhs * np.nan)
    with pytest.raises(ValueError, match="does not fit"):
        solver_of(plate.matrix).solve(plate.rhs[:, 1:])


def test_the_memory_limit_names_what_would_do():
    plate = Plate((6, 3, 2), 2, [])
    solver = solver_of(plate.matrix, 1e4)
    with pytest.raises(MemoryLimit, match="GB") as refusal:
        solver.solve(plate.rhs)
    assert solver.factorizations == 0
    solver.memory_limit = pickle.loads(pickle.dumps(refusal.value)).needed
    assert energy_error(plate.matrix, solver.solve(plate.rhs), dense_solution(plate.matrix, plate.rhs)) < 1e-5


def test_a_new_factor_needs_at_most_one_correction():
    plate = Plate((6, 3, 2), 2, [(3, 1.4, 0.9)])
    solver = solver_of(plate.matrix)
    solution = solver.solve(plate.rhs, tolerance=1e-4)
    assert energy_error(plate.matrix, solution, dense_solution(plate.matrix, plate.rhs)) < 1e-4
    assert solver.iterations <= 2
