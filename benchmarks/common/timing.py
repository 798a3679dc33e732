"""Timing our own solves."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any, NamedTuple

import xvoxel_occ as xv

from .parts import SAMPLES, Dimension, sample

# A solve is repeated until it has run for so many seconds, or so many times. The peers follow the same rule.
_REPEAT_SECONDS = 1.0
_MOST_RUNS = 3
# In seconds. The alarm is repeated, because Python ignores an exception that is raised in a finaliser.
_ALARM_INTERVAL = 1.0


class Timing(NamedTuple):
    first: float  # seconds
    edits: list[float]
    unknowns: int
    compliances: tuple[float, float]  # of the first solve, and after the last edit

    @property
    def edit(self) -> float:
        return median(self.edits)


class OutOfTime(BaseException):
    """It is no `Exception`, so that the code that it interrupts does not handle it."""


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    outcome = work(*arguments)
    return time.perf_counter() - start, outcome


def solve_for_deflection(simulation: xv.Simulation, values: dict[str, float] | None = None) -> xv.Result:
    """Edit and solve, until the deflection is in hand."""
    if values:
        simulation.model.set(values)
    result = simulation.solve()
    assert result.max_displacement > 0
    return result


def solve_for_stress(simulation: xv.Simulation, values: dict[str, float] | None = None) -> xv.Result:
    """Edit and solve, until the deflection and the design stress are in hand."""
    result = solve_for_deflection(simulation, values)
    assert result.design_stress > 0
    return result


def measure(dimension: Dimension, solve: Callable[..., xv.Result] = solve_for_deflection, **options: Any) -> Timing:
    """Each first solve has a new model, since a model keeps its triangles."""
    firsts: list[float] = []
    while len(firsts) < _MOST_RUNS and sum(firsts) < _REPEAT_SECONDS:
        simulation = xv.Simulation(dimension.model(), **options)
        seconds, result = timed(solve, simulation)
        firsts.append(seconds)
    unknowns = result.dofs
    compliance = result.compliance
    edits = []
    for value in dimension.values:
        seconds, result = timed(solve, simulation, {dimension.parameter: value})
        edits.append(seconds)
    return Timing(min(firsts), edits, unknowns, (compliance, result.compliance))


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise `OutOfTime` after so many seconds, once the compiled routine that is then running has returned."""

    def interrupt(*_: object) -> None:
        raise OutOfTime

    before = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, _ALARM_INTERVAL)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def warm_up(solve: Callable[..., xv.Result] = solve_for_deflection) -> None:
    """Load the kernels, as the peers load their libraries, before anything is timed."""
    simulation = xv.Simulation(sample("l_bracket"))
    solve(simulation)
    solve(simulation, {"radius": 5.0})
    simulation = xv.Simulation(xv.read_study(SAMPLES / "step_bracket.toml").model)
    solve_for_deflection(simulation)
    solve_for_deflection(simulation, {"hole5.diameter": 20, "face8.offset": -1})
