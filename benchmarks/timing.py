"""Timing our own solves, and printing tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple

import xvoxel_occ as xv

_WORTH_REPEATING = 1.0  # seconds; the peers are repeated by the same rule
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


def stressed(simulation: xv.Simulation, values: dict[str, float] | None = None) -> xv.Result:
    """Edit and solve, until the peak stress is in hand."""
    if values:
        simulation.model.set(values)
    result = simulation.solve()
    assert result.max_von_mises > 0
    return result


def measure(model: Callable[[], xv.Model], edits: Sequence[dict[str, float]], **options: Any) -> Timing:
    """Each first solve has a new model, since a model keeps its triangles."""
    firsts: list[float] = []
    while len(firsts) < _MOST_RUNS and sum(firsts) < _WORTH_REPEATING:
        simulation = xv.Simulation(model(), **options)
        seconds, result = timed(stressed, simulation)
        firsts.append(seconds)
    unknowns = result.dofs
    compliance = result.compliance
    times = []
    for values in edits:
        seconds, result = timed(stressed, simulation, values)
        times.append(seconds)
    return Timing(min(firsts), median(times), unknowns, (compliance, result.compliance))


def table(headings: str, rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, row by row, so that an interrupted run leaves what it had."""
    print(f"\n| {headings} |\n" + "|---" * (headings.count("|") + 1) + "|")
    for row in rows:
        print("| " + " | ".join(_cell(value) for value in row) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if value < 100 else f"{value:,.0f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def percent(share: float) -> str:
    return f"{100 * share:.2f} %"
