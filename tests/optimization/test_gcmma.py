"""The search alone, on functions whose optima are known."""

import numpy as np
import pytest
from scipy.optimize import minimize

from xvoxel_occ import XVoxelError
from xvoxel_occ.optimization.gcmma import subproblem
from xvoxel_occ.optimization.gcmma.program import Iterate
from xvoxel_occ.optimization.gcmma.search import Search
from xvoxel_occ.optimization.gcmma.state import SearchState


class Formulas:
    """`functions(p)` gives the objective and the constraints. Gradients come from complex steps."""

    def __init__(self, functions, low, high, equal=(), explicit=(), fails=lambda p: False, noise=0.0):
        self.functions, self.fails, self.noise = functions, fails, noise
        self.low, self.range = np.array(low, float), np.subtract(high, low)
        rows = np.arange(len(functions(self.low + self.range / 2)) - 1)
        self.equal, self.explicit = np.isin(rows, equal), np.isin(rows, explicit)
        self.tolerances = np.where(self.explicit, 1e-6, 2e-4)
        self.solved, self.failures, self.random = [], 0, np.random.default_rng(1)

    def at(self, x):
        return np.array(self.functions(self.low + self.range * x))

    def explicit_values(self, x):
        return self.at(x)[1:][self.explicit]

    def values(self, x):
        if self.fails(self.low + self.range * x):
            self.failures += 1
            raise XVoxelError("This design does not build.")
        self.solved.append(x)
        jitter = self.noise * self.random.uniform(-1, 1, 1 + len(self.explicit))
        self.last = self.at(x) + jitter * np.append(True, ~self.explicit)
        return self.last

    def accept(self):
        x = self.solved[-1]
        gradients = np.array([self.at(x + 1e-30j * step).imag * 1e30 for step in np.eye(len(x))]).T
        bias = 1 + 100 * self.noise * np.sin(np.arange(gradients.size)).reshape(gradients.shape)
        return Iterate(x, self.last, gradients * bias)

    def run(self, start, least_gain=2e-5):
        self.values((np.array(start) - self.low) / self.range)
        here = self.accept()
        self.search = Search(self, len(start))
        for _ in range(100):
            if (there := self.search.advance(here, least_gain)) is None:
                return self.low + self.range * here.x
            here = there
        pytest.fail("The search did not come to rest.")


def stepped_beam(p):
    """The cantilever of five hollow squares in Svanberg's paper of 1987."""
    return [0.0624 * p.sum() / 1.34, np.array([61, 37, 19, 7, 1]) @ p**-3 - 1]


@pytest.mark.parametrize("start", [[5] * 5, [9] * 5, [2] * 5, [2, 9, 2, 9, 2]])
def test_the_stepped_beam_reaches_its_closed_form_in_few_solves(start):
    roots = np.array([61, 37, 19, 7, 1]) ** 0.25
    problem = Formulas(stepped_beam, [1] * 5, [10] * 5)
    assert problem.run(start) == pytest.approx(roots * roots.sum() ** (1 / 3), rel=0.01)
    assert len(problem.solved) <= 20


def test_noise_and_inexact_gradients_end_the_search_near_the_optimum():
    problem = Formulas(stepped_beam, [1] * 5, [10] * 5, noise=2e-4)
    assert stepped_beam(problem.run([5] * 5)) == pytest.approx([1, 0], abs=2e-3)
    assert len(problem.solved) <= 25


def test_the_two_bar_truss():
    def truss(p):
        root = np.sqrt(1 + p[1] ** 2)
        return [p[0] * root, *(0.124 * root * (8 / p[0] + sign / (p[0] * p[1])) - 1 for sign in (1, -1))]

    problem = Formulas(truss, [0.2, 0.1], [4, 1.6])
    assert problem.run([1.5, 0.5]) == pytest.approx([1.41, 0.38], abs=0.01)
    assert len(problem.solved) <= 12


def test_250_variables():
    weights = np.random.default_rng(0).uniform(1, 30, 250)
    problem = Formulas(lambda p: [(weights / p).mean() / 3, p.mean() / 4 - 1], [0.5] * 250, [10] * 250)
    least = (weights**0.5).mean() ** 2 / 12  # each p in proportion to the root of its weight
    assert problem.functions(problem.run([4] * 250)) == pytest.approx([least, 0], abs=2e-4)
    assert len(problem.solved) <= 15


@pytest.mark.parametrize("explicit", [(), (0,)])
@pytest.mark.parametrize(("equal", "sign"), [((), 1), ((0,), 1), ((0,), -1)])
def test_a_curved_constraint(equal, sign, explicit):
    problem = Formulas(lambda p: [-(3 * p[0] + 4 * p[1]) / 5, sign * (p @ p - 1)], [0, 0], [2, 2], equal, explicit)
    assert problem.run([0.9, 0.1]) == pytest.approx([0.6, 0.8], abs=0.01)
    assert len(problem.solved) <= 20


def test_no_solve_is_spent_on_a_design_that_breaks_an_explicit_constraint():
    def functions(p):
        return [((p - [3, 3, 0]) ** 2).sum() / 10, p[0] + p[1] - 2, p[2] - p[0] - 0.5, 2 * (p[2] - p[0]) - 1]

    problem = Formulas(functions, [-2] * 3, [4] * 3, equal=(1, 2), explicit=(0, 1, 2))
    assert problem.run([0, 0, 0.5]) == pytest.approx([0.5, 1.5, 1], abs=0.01)
    for values in map(problem.at, problem.solved):
        assert values[1] < 1e-6
        assert abs(values[2]) < 1e-6


@pytest.mark.parametrize("needed", [9, 900, 9e5])
@pytest.mark.parametrize("unit", [1, 1000])
def test_an_impossible_constraint_is_violated_least_and_explicit_ones_still_hold(needed, unit):
    """However the two constraints are scaled."""
    problem = Formulas(lambda p: [p.sum(), needed / p.prod() - 1, (p[0] - 1.5) / unit], [1, 1], [2, 2], explicit=(1,))
    assert problem.run([1.2, 1.2]) == pytest.approx([1.5, 2], abs=1e-3)


def test_a_variable_without_effect_stays():
    assert Formulas(lambda p: [p[0] + 0 * p[1]], [0, 0], [1, 1]).run([0.7, 0.1]).tolist() == [0, 0.1]


@pytest.mark.parametrize("band", [(2.9, 3.1), (2.2, 3.5), (2.01, 2.9), (3.5, 3.95)])
@pytest.mark.parametrize("high", [4, 4.5, 5, 6, 8, 12])
def test_a_band_of_failing_designs_is_passed(band, high):
    problem = Formulas(lambda p: [1 / p[0], p[0] ** 2 / 16 - 1], [1], [high], fails=lambda p: band[0] < p[0] < band[1])
    assert problem.run([2]) == pytest.approx([4], abs=0.01)
    assert not problem.search.blocked


def test_a_failure_bound_holds_back_only_its_own_variable():
    problem = Formulas(lambda p: [((p - 0.8) ** 2).sum()], [0] * 4, [1] * 4, fails=lambda p: p[2] > 0.3)
    assert problem.run([0.1] * 4) == pytest.approx([0.8, 0.8, 0.3, 0.8], abs=0.01)
    assert problem.search.blocked == [2]


def test_a_failure_bound_that_moves_with_another_variable_is_followed():
    problem = Formulas(lambda p: [-p[0] - 0.05 * p[1]], [0, 0], [1, 1], fails=lambda p: p[0] > 0.2 + p[1] ** 3)
    assert problem.run([0.1, 0]) == pytest.approx([1, 1], abs=0.01)


def test_a_variable_that_has_jumped_over_its_failure_bound_is_no_longer_blocked():
    problem = Formulas(lambda p: [-p[0]], [0], [1], fails=lambda p: 0.3 < p[0] < 0.6)
    problem.values(np.array([0.2995]))
    search = Search(problem, 1)
    search.state.failure_bounds[1, 0] = 0.3005
    assert search.advance(problem.accept(), 1e-5).x[0] >= 0.6
    assert search.blocked == []


def test_the_first_approximation_is_of_svanbergs_form():
    """That is, r + sum of p / (U - x) + q / (x - L), with the function's value and gradient at the design."""
    gradient, distances, step = np.array([2.0, -3.0]), np.array([0.5, 0.2]), np.array([0.3, -0.05])
    state = SearchState.first(2, np.array([True]))
    p, q = (distances**2 * np.maximum(sign * gradient, 0) + state.rho * distances / 4 for sign in (1, -1))
    expected = 7 + (p / (distances - step) + q / (distances + step) - (p + q) / distances).sum()
    approximation = state.approximation(np.array([7.0]), gradient[None] * distances)
    assert approximation.at(step / distances) == pytest.approx([expected], rel=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_the_subproblem_agrees_with_sequential_quadratic_programming(seed):
    random = np.random.default_rng(seed)
    linear, odd = random.normal(size=(2, 4, 6))
    even = np.abs(odd) + 0.01
    odd[3] = even[3] = 0  # the last row is an equality
    approximation = subproblem.Approximation(np.array([0, -0.1, -0.1, 0.05]), linear, odd, even)
    equal, bound = np.array([False, False, True]), np.full(6, 0.9)
    step, _ = subproblem.solve(approximation, -bound, bound, np.full(3, 1e4), equal)
    constraints = [
        {"type": "ineq", "fun": lambda u: -approximation.at(u)[1:3]},
        {"type": "eq", "fun": lambda u: approximation.at(u)[3]},
    ]
    other = minimize(
        lambda u: approximation.at(u)[0], np.zeros(6), bounds=[(-0.9, 0.9)] * 6, constraints=constraints, tol=1e-12
    )
    assert step == pytest.approx(other.x, abs=1e-4)
