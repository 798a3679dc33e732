"""The gradients that a problem needs, against finite differences."""

from dataclasses import asdict
from typing import Any

from .. import progress_line
from ..analyses.simulation import Simulation
from ..analyses.static.result import evaluation_of
from ..errors import XVoxelError
from .problem import Problem
from .progress import Progress


def gradient_checks(problem: Problem, sim: Simulation) -> list[dict[str, Any]]:
    """A row for each response and variable, at the model's present design."""
    if not problem.responses:
        raise XVoxelError("The problem names no response, such as mass, so there is no gradient to check.")
    rows = []
    with Progress().showing() as progress:
        progress.task("First design")
        first = sim.solve()
        for leaf in problem.responses:
            result, response = problem.reader.source(first, leaf)
            progress.task(str(leaf))
            checks = evaluation_of(result).check_gradient(response, problem.variables.names, progress_line.tell)
            rows += [{"response": str(leaf), "parameter": name} | asdict(each) for name, each in checks.items()]
    return rows
