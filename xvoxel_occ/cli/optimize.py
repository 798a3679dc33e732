"""xvoxel optimize."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import options
from .exits import DONE, INFEASIBLE, INTERRUPTED
from .options import DEFAULT_OUT, Goal, Setup
from .output import applied_text, reserved_stdout, table

if TYPE_CHECKING:
    from ..optimization.optimum import Optimum


def optimize(
    study: options.StudyPath,
    minimize: options.Minimize = None,
    maximize: options.Maximize = None,
    subject_to: options.SubjectTo = None,
    variable: options.Variable = None,
    max_iterations: options.MaxIterations = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the last iteration in the folder.")] = False,
    check_gradients: Annotated[
        bool, Option("--check-gradients", help="Only compare the problem's gradients with finite differences.")
    ] = False,
    assignments: options.Set = None,
    accuracy: options.Accuracy = None,
    cell_size: options.CellSize = None,
    order: options.Order = None,
    method: options.Method = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find the best dimensions.

    Writes optimized.step, optimized.png, history.csv and report.html, by default to the folder out.
    """
    from .supervisor import supervise

    setup = Setup(study, assignments, accuracy, cell_size, order, method)
    goal = Goal(minimize, maximize, subject_to, variable, max_iterations)
    if check_gradients:
        return _check(setup, goal, as_json)
    status = supervise(partial(_optimize, setup, goal, out, as_json), resume)
    if status == INTERRUPTED:
        print("Interrupted. To go on, run the same command with --resume.", file=sys.stderr)
    sys.exit(status)


def _check(setup: Setup, goal: Goal, as_json: bool) -> None:
    with reserved_stdout() as stdout:
        study = setup.read()
        from ..optimization.gradient_check import gradient_checks
        from ..optimization.problem import Problem
        from ..report.style import number
        from ..report.text import json_text

        checks = gradient_checks(Problem(study.model, **goal.arguments(study)), study.simulation)
        if as_json:
            print(json_text({"format": 1, "checks": checks}), file=stdout)
            return
        rows = [("Response", "By", "Gradient", "Finite difference", "")]
        for each in checks:
            remark = ("agrees" if each["agrees"] else "DIFFERS") + ", on one side" * each["one_sided"]
            rows.append(
                (
                    each["response"],
                    each["parameter"],
                    number(each["gradient"]),
                    number(each["finite_difference"]),
                    remark,
                )
            )
        print(table(rows, "<<>><"), file=stdout)


def _optimize(
    setup: Setup, goal: Goal, out: Path | None, as_json: bool, resume: bool, announce: Callable[[Path], None]
) -> None:
    with reserved_stdout() as stdout:
        study = setup.read()
        from ..analyses.static.result import summary_of
        from ..optimization.optimize import optimize
        from ..optimization.optimum import violation_warnings
        from ..report.text import json_text
        from ..study.study import settings_of

        announce(folder := out or settings_of(study).optimize.get("out", DEFAULT_OUT))
        arguments = goal.arguments(study)
        sim = study.simulation
        best = optimize(sim, **arguments, out=folder, resume=resume)
        if as_json:
            names = ("parameters", "feasible", "converged", "iterations", "warnings", "removable")
            results = {
                "initial": summary_of(best.initial, settings_of(study).probes),
                "result": summary_of(best.result, settings_of(study).probes),
            }
            print(json_text({"format": 1} | {name: getattr(best, name) for name in names} | results), file=stdout)
        else:
            print(_text(best, folder), file=stdout)
        if not best.feasible:
            print("No feasible design.", *violation_warnings(best.history[-1]), file=sys.stderr)
    sys.exit(DONE if best.feasible else INFEASIBLE)


def _text(best: "Optimum", folder: Path) -> str:
    from ..analyses.static.result import summary_of
    from ..optimization.optimum import verdict, violation_warnings
    from ..optimization.outputs import FILES
    from ..report.headlines import compared
    from ..report.style import number

    before = best.initial.parameters
    row = best.history[-1]
    rows = [("", "Before", "After", "", "")]
    rows += [
        (name, number(before[name]), number(value), "", "")
        for name, value in best.parameters.items()
        if value != before[name]
    ]
    rows += compared(summary_of(best.initial), summary_of(best.result))
    warnings = [f"Warning: {text}" for text in best.warnings if text not in violation_warnings(row)]
    written = ", ".join(name for name in FILES if (folder / name).exists())
    return "\n".join(
        [
            verdict(best),
            "",
            table(rows, "<>><>"),
            "",
            applied_text(summary_of(best.result)),
            "",
            *warnings,
            f"In {folder}: {written}",
        ]
    )
