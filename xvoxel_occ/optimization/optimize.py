"""Letting the optimiser choose the dimensions."""

import os
from collections.abc import Iterable

from ..analyses.simulation import Simulation, workspace_of
from ..errors import XVoxelError
from ..model.model import state_of
from ..paths import path_of
from ..report.saving import prepare_folder
from .expressions.leaf_reader import Integrals, model_of
from .journal import HISTORY, Journal
from .optimum import Optimum
from .outputs import FILES, write_outputs
from .problem import Problem
from .progress import Progress
from .run import OptimizationRun


def optimize(
    sim: Simulation,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] = (),
    variables: str | Iterable[str] | None = None,
    max_iterations: int = 100,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    integrals: Integrals | None = None,
) -> Optimum:
    """Find the best design near the model's present one, and leave the model there.

    The objective and the constraints are expressions over responses and parameters, such as "mass" and
    "design_stress <= 120 MPa". The variables default to every parameter with bounds. `integrals` adds responses: each
    name stands for the integral over the part of a function of arrays x, y and z.

    With `out`, that folder gets each iteration, from which `resume` goes on, and at the end the design and a report.
    Check `feasible` of what is returned: a problem without a solution is no error.
    """
    model = model_of(sim, "optimize")
    folder = None if out is None else path_of(out)
    part = state_of(model).file
    if folder is not None and part in [(folder / name).resolve() for name in FILES]:
        raise XVoxelError(f"This run would delete its own part, {part}. Choose another folder for its files.")
    problem = Problem(model, minimize, maximize, subject_to, variables, max_iterations, integrals)
    with Progress().showing() as progress, workspace_of(sim).restoring_options():
        run = OptimizationRun(problem, sim, Journal(folder), progress)
        here = run.resume() if resume else run.begin()
        if folder is not None:
            prepare_folder(folder, set(FILES) - {HISTORY})
        best = run.optimum(here)
        if folder is not None:
            progress.task("Writing the report")
            best = write_outputs(folder, problem, best, model)
    return best
