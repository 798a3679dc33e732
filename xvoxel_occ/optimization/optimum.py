"""What an optimisation found."""

from dataclasses import dataclass
from typing import Any

from ..analyses.static.result import Result
from ..report.style import number


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """What `optimize` found."""

    parameters: dict[str, float | Any]  # a vector is a tuple
    result: Result  # solved afresh
    feasible: bool
    converged: bool
    iterations: int
    warnings: tuple[str, ...]
    removable: tuple[str, ...]  # the features that no longer shape the part
    initial: Result
    history: list[dict[str, Any]]

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged" if self.feasible else "not feasible"
        return f"<Optimum: objective {number(self.history[-1]['objective'])}, {state} at iteration {self.iterations}>"


def verdict(best: Optimum) -> str:
    count = "1 iteration" if best.iterations == 1 else f"{best.iterations} iterations"
    if not best.feasible:
        return f"No feasible design was found in {count}."
    return f"{'Converged in' if best.converged else 'Feasible, but not converged, after'} {count}."


def violation_warnings(row: dict[str, Any]) -> list[str]:
    """One for each constraint that this row of the history does not meet."""
    return [
        f'"{text}" is violated: the nearest design has {number(entry["value"], 6)} against '
        f"{number(entry['limit'], 6)}. Relax it, or widen the parameters' ranges."
        for text, entry in row["constraints"].items()
        if not entry["met"]
    ]
