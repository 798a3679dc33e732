"""Timing our own solves."""

import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any, NamedTuple

import xvoxel_occ as xv

# A solve is repeated until it has run for so many seconds, or so many times. The peers follow the same rule.
_REPEAT_SECONDS = 1.0
_MOST_RUNS = 3


class Timing(NamedTuple):
    first: float  # seconds
    edit: float  # the median
    unknowns: int
    compliances: tuple[float, float]  # of the first solve, and after the last edit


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


def measure(model: Callable[[], xv.Model], edits: Sequence[dict[str, float]], **options: Any) -> Timing:
    """Each first solve has a new model, since a model keeps its triangles."""
    firsts: list[float] = []
    while len(firsts) < _MOST_RUNS and sum(firsts) < _REPEAT_SECONDS:
        simulation = xv.Simulation(model(), **options)
        seconds, result = timed(solve_for_deflection, simulation)
        firsts.append(seconds)
    unknowns = result.dofs
    compliance = result.compliance
    times = []
    for values in edits:
        seconds, result = timed(solve_for_deflection, simulation, values)
        times.append(seconds)
    return Timing(min(firsts), median(times), unknowns, (compliance, result.compliance))
