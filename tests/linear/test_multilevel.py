"""The iterative solver: on awkward shapes, after edits, and when it is chosen or given up."""

import numpy as np
import pytest
from linear.plates import Plate, carried, dense_solution, energy_error, from_dense, sparse

from xvoxel_occ import XVoxelError
from xvoxel_occ.linear import refactorization
from xvoxel_occ.linear import solver as solver_module
from xvoxel_occ.linear.layout import Layout
from xvoxel_occ.linear.multilevel import preconditioner
from xvoxel_occ.linear.solver import MemoryLimit, Solver


@pytest.fixture
def always(monkeypatch):
    """Makes small matrices take the way of large ones."""
    monkeypatch.setattr(refactorization, "LEAST_BLOCKS", 0)
    monkeypatch.setattr(refactorization.CostModel, "favours_factor", lambda *_: False)
    monkeypatch.setattr(preconditioner, "_LARGEST_EXACT_SHARE", 1.0)


def solver_of(plate, memory_limit=1e9):
    solver = Solver(memory_limit)
    solver.update(plate.matrix, layout=plate.layout)
    return solver


def error(plate, solution):
    return energy_error(plate.matrix, solution, dense_solution(plate.matrix, plate.rhs))


def assert_converges(plate, most_steps):
    solver = solver_of(plate)
    assert error(plate, solver.solve(plate.rhs)) < 1e-5
    assert solver.multilevel
    assert solver.iterations <= most_steps


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_slivers(always, back_end_name, order):
    assert_converges(Plate((8, 4, 2 if order < 4 else 1), order, [(4.0, 1.6, 1.2)]), 35)


@pytest.mark.parametrize(
    "outline",
    [
        lambda x, y: y < 1 / 6,
        lambda x, y: (x < 4) | (y < 1 / 6),
        lambda x, y: (abs(x - 8) > 5) | (abs(y - 2) < 1 / 6),
        lambda x, y: (abs(x - 8.5) > 0.5) | (y < 1 / 6),
        lambda x, y: (x < 2) | (abs(y - 2.5) > 0.5),
    ],
    ids=["sheet", "fin", "web between blocks", "hinge", "fork"],
)
def test_thin_walls_and_slits(always, outline):
    plate = Plate((16, 5, 2), 2, [], outline=outline)
    # Across the walls, and on one prong of the fork alone.
    plate.rhs[0, :, 1] = plate.rhs[0, :, 2] * (plate.layout.positions[:, 1] < 2.5)
    assert_converges(plate, 45)


def test_overlaid_functions_that_nearly_repeat_others(always):
    plate = Plate((8, 3, 2), 2, [])
    extra = 12
    count = len(plate.keys)
    positions, corners, starts, nodes, volumes = plate.layout
    combine = np.kron(np.hstack([np.eye(count, extra, -200) + np.eye(count, extra, -201), np.eye(count)]), np.eye(3))
    dense = combine.T @ (sparse(plate.matrix) @ combine)
    dense[range(3 * extra), range(3 * extra)] *= 1 + 1e-6
    plate.matrix = from_dense(dense)
    plate.rhs = np.random.default_rng(0).normal(size=(1, extra + count, 3))
    plate.layout = Layout(
        np.vstack([positions[200 : 200 + extra], positions]),
        np.pad(corners, (extra, 0)),
        np.append(starts, starts[-1] + extra),
        np.append(nodes + extra, np.arange(extra)),
        np.append(volumes, 1.0),
    )
    assert_converges(plate, 25)


def test_the_steps_do_not_grow_with_the_grid(always):
    steps = []
    for size in (1, 2):
        plate = Plate((8 * size, 4 * size, 3 * size), 2, [(4.1 * size, 2 * size, 1.1 * size)])
        solver = solver_of(plate)
        solver.solve(plate.rhs)
        steps.append(solver.iterations)
    assert steps[1] <= steps[0] + 3


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_edits_keep_the_preconditioner_and_start_from_the_guess(always, tolerance):
    old = Plate((40, 4, 1), 2, [(20, 2, 0.7)])
    solver = solver_of(old)
    solution = solver.solve(old.rhs, tolerance=tolerance)
    first = solver.iterations
    for radius in (0.8, 0.95, 0.6):
        new = Plate((40, 4, 1), 2, [(20, 2, radius)])
        previous, changed = new.since(old)
        solver.update(new.matrix, previous, changed, new.layout)
        old = new
        solution = solver.solve(new.rhs, carried(solution, previous), tolerance)
        expected = dense_solution(new.matrix, new.rhs)
        assert energy_error(new.matrix, solution, expected) < tolerance
        assert np.vdot(new.rhs, solution) == pytest.approx(np.vdot(new.rhs, expected), rel=tolerance**2 + 1e-8)
        assert solver.iterations < first
    assert solver.multilevel
    assert solver.factorizations == 1


def test_a_stall_falls_back_on_the_factor_for_good(always, monkeypatch):
    monkeypatch.setattr(solver_module, "_MULTILEVEL_ITERATIONS", (2, 2))
    plate = Plate((8, 4, 2), 2, [(4, 2, 1.0)])
    solver = solver_of(plate)
    assert error(plate, solver.solve(plate.rhs)) < 1e-5
    assert not solver.multilevel
    new = Plate((8, 4, 2), 2, [(x, 2, 1.3) for x in (1.5, 4, 6.5)])
    solver.update(new.matrix, *new.since(plate), new.layout)
    assert error(new, solver.solve(new.rhs)) < 1e-5
    assert solver.iterations <= 2


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_loose_bodies_are_refused(always, tolerance):
    for plate in (
        Plate((6, 3, 2), 2, [], clamped=False),
        Plate((8, 3, 2), 2, [], outline=lambda x, y: abs(x - 4.5) > 0.5),
    ):
        with pytest.raises(XVoxelError, match="singular"):
            solver_of(plate).solve(plate.rhs, tolerance=tolerance)


def test_it_is_chosen_when_the_factor_does_not_fit():
    plate = Plate((8, 6, 5), 2, [])
    roomy = solver_of(plate)
    cramped = solver_of(plate, 1e5)
    expected = roomy.solve(plate.rhs)
    assert not roomy.multilevel
    with pytest.raises(MemoryLimit) as refusal:
        cramped.solve(plate.rhs)
    cramped.memory_limit = refusal.value.needed
    assert energy_error(plate.matrix, cramped.solve(plate.rhs), expected) < 1e-5
    assert cramped.multilevel


def test_many_solves_pay_for_a_factor(monkeypatch):
    monkeypatch.setattr(refactorization, "LEAST_BLOCKS", 0)
    monkeypatch.setattr(refactorization, "_PREMIUM", 0.0)
    monkeypatch.setattr(refactorization, "_AFFORDABLE", 0.0)
    plate = Plate((8, 6, 5), 2, [])
    solver = solver_of(plate)
    ways = []
    for _ in range(8):
        solution = solver.solve(plate.rhs)
        ways.append(solver.multilevel)
    assert ways[0]
    assert not ways[-1]
    assert solver.factorizations == 2
    assert error(plate, solution) < 1e-5
