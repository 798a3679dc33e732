"""Solving again with the old factor."""

import sys
from pathlib import Path

import numpy as np
import pytest
from linear.plates import Plate, carried, dense_solution, energy_error, from_dense, sparse

from xvoxel_occ import XVoxelError
from xvoxel_occ.linear.solver import Solver

pytestmark = pytest.mark.usefixtures("back_end_name")


def plate_with(*holes):
    return Plate((16, 4, 1), 2, holes)


def solved(plate):
    solver = Solver(1e9)
    solver.update(plate.matrix)
    return solver, solver.solve(plate.rhs)


def error(plate, solution):
    return energy_error(plate.matrix, solution, dense_solution(plate.matrix, plate.rhs))


def test_random_edits_with_nodes_that_come_and_go():
    random = np.random.default_rng(0)
    old = plate_with((8, 2, 1.0))
    solver, solution = solved(old)
    for edit in range(12):
        new = plate_with((random.uniform(7, 9), 2, random.uniform(0.4, 1.6)))
        previous, changed = new.since(old)
        solver.update(new.matrix, previous, changed)
        old = new
        solution = carried(solution, previous)
        if edit % 3:  # otherwise two updates come in a row
            solution = solver.solve(new.rhs, solution)
            assert error(new, solution) < 1e-5
    assert solver.factorizations <= 4


@pytest.mark.parametrize("guess", [None, 1e6, np.nan])
def test_a_small_edit_keeps_the_factor_whatever_the_guess(guess):
    old = plate_with((8, 2, 0.7))
    new = plate_with((8, 2, 0.8))
    solver, _ = solved(old)
    solver.update(new.matrix, *new.since(old))
    assert error(new, solver.solve(new.rhs, guess and np.full(new.rhs.shape, guess))) < 1e-5
    assert solver.factorizations == 1
    assert solver.iterations <= 10


def test_new_loads_after_an_edit_and_an_empty_edit_factorise_nothing():
    old = plate_with((8, 2, 0.7))
    new = plate_with((8, 2, 0.8))
    solver, _ = solved(old)
    solver.update(new.matrix, *new.since(old))
    solution = solver.solve(new.rhs, tolerance=1e-8)
    solver.update(new.matrix, *new.since(new))
    solver.solve(new.rhs, solution)
    assert solver.iterations == 0
    new.rhs = np.random.default_rng(0).normal(size=new.rhs.shape)
    assert error(new, solver.solve(new.rhs)) < 1e-5
    assert solver.factorizations == 1


@pytest.mark.parametrize("radius", [0.7, 0.8])
def test_renumbered_nodes(radius):
    old = plate_with((8, 2, 0.7))
    new = plate_with((8, 2, radius))
    solver, _ = solved(old)
    previous, changed = new.since(old)
    order = np.random.default_rng(0).permutation(len(previous))
    unknowns = (3 * order[:, None] + np.arange(3)).ravel()
    new.matrix, new.rhs = from_dense(sparse(new.matrix).toarray()[np.ix_(unknowns, unknowns)]), new.rhs[:, order]
    solver.update(new.matrix, previous[order], changed[order])
    assert error(new, solver.solve(new.rhs)) < 1e-5
    assert solver.factorizations == 1


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-5])
@pytest.mark.parametrize("radii", [(0.5, 3.8), (3.8, 0.5)], ids=["cut", "healed"])
def test_a_notch_cut_nearly_through(radii, tolerance):
    old, new = (Plate((24, 4, 1), 2, [(12, 0, radius)]) for radius in radii)
    solver, solution = solved(old)
    previous, changed = new.since(old)
    solver.update(new.matrix, previous, changed)
    assert error(new, solver.solve(new.rhs, carried(solution, previous), tolerance)) < tolerance


def test_a_severed_part_is_refused_and_the_solver_recovers():
    whole = plate_with((8, 2, 1.0))
    severed = plate_with(*((8, y, 1.4) for y in range(5)))
    solver, _ = solved(whole)
    solver.update(severed.matrix, *severed.since(whole))
    with pytest.raises(XVoxelError, match="singular"):
        solver.solve(severed.rhs)
    solver.update(whole.matrix, *whole.since(severed))
    assert error(whole, solver.solve(whole.rhs)) < 1e-5


def test_a_wandering_hole_leads_to_a_new_factor_now_and_then():
    old = plate_with((2, 2, 0.6))
    solver, _ = solved(old)
    for x in range(3, 15):
        new = plate_with((x, 2, 0.6))
        solver.update(new.matrix, *new.since(old))
        old = new
        solution = solver.solve(new.rhs)
    assert 2 <= solver.factorizations <= 7
    assert error(old, solution) < 1e-5


def test_a_large_edit_is_not_paid_for_by_every_later_one():
    first = plate_with((4, 2, 0.5), (13, 2, 0.6))
    later = [plate_with((4, 2, 1.7), (13, 2, r)) for r in (0.6, 0.8)]
    solver, _ = solved(first)
    old = first
    for edit in range(20):
        new = later[edit % 2]
        solver.update(new.matrix, *new.since(old))
        solver.solve(new.rhs)
        old = new
    assert solver.factorizations == 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads the resident size from /proc")
def test_memory_stays_flat():
    plates = [plate_with((8, 2, radius)) for radius in (0.7, 1.5)]
    solver, _ = solved(plates[0])
    pages = []
    for edit in range(1, 61):
        new = plates[edit % 2]
        old = plates[1 - edit % 2]
        solver.update(new.matrix, *(new.since(old) if edit % 3 else ()))
        solver.solve(new.rhs)
        pages.append(int(Path("/proc/self/statm").read_text().split()[1]))
    # Leaked factors would add over 10,000 pages.
    assert pages[-1] - max(pages[:20]) < 2500
