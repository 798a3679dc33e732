"""xvoxel optimize."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from .exits import DONE, INFEASIBLE, INTERRUPTED
from .options import DEFAULT_OUT, Json, Out, ProblemOverrides, StudyOverrides, StudyPath
from .output import applied_text, compared_text, files_line, paragraphs, reserved_stdout, table, warning_lines
from .units import run_in

if TYPE_CHECKING:
    from ..optimization.optimum import Optimum
    from ..study.study import Study


def optimize(
    path: StudyPath,
    *,
    problem: ProblemOverrides,
    resume: Annotated[bool, Option("--resume", help="Go on from the last iteration in the folder.")] = False,
    check_gradients: Annotated[
        bool, Option("--check-gradients", help="Only compare the problem's gradients with finite differences.")
    ] = False,
    overrides: StudyOverrides,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the best dimensions.

    Writes optimized.step, optimized.png, history.csv and report.html, by default to the folder out.
    """
    from ..report.units import system_shown
    from .supervisor import supervise

    read = partial(overrides.read, path)
    if check_gradients:
        return _check_gradients(read, problem, as_json)
    work = partial(_optimize, read, problem, out, as_json)
    status = supervise(partial(run_in, system_shown(), work), resume)
    if status == INTERRUPTED:
        print("Interrupted. To go on, run the same command with --resume.", file=sys.stderr)
    sys.exit(status)


def _check_gradients(read: Callable[[], "Study"], problem: ProblemOverrides, as_json: bool) -> None:
    with reserved_stdout() as stdout:
        study = read()
        from ..optimization.gradient_check import gradient_checks
        from ..optimization.problem import Problem
        from ..optimization.sweeps.sweep import column_kinds
        from ..report.text import json_text

        checks = gradient_checks(Problem(study.model, **problem.arguments(study)), study.simulation)
        if as_json:
            print(json_text({"format": 1, "checks": checks}), file=stdout)
            return
        print(_checks_text(checks, column_kinds(study.model, None)), file=stdout)


def _checks_text(checks: list[dict[str, Any]], kind_of: Callable[[str], str | None]) -> str:
    import numpy as np

    from ..report.units import converted, figure, heading, unconverted_note

    rows: list[tuple[str, ...]] = [("Response", "By", "Gradient", "Finite difference", "")]
    kinds = {name: kind_of(name) for each in checks for name in (each["response"], each["parameter"])}
    for each in checks:
        remark = ("agrees" if each["agrees"] else "DIFFERS") + ", on one side" * each["one_sided"]
        names = each["response"], each["parameter"]
        step = converted(1.0, kinds[each["parameter"]])
        slopes = [
            None if each[key] is None else np.divide(each[key], step).tolist()
            for key in ("gradient", "finite_difference")
        ]
        values = [figure(slope, kinds[each["response"]]) for slope in slopes]
        rows.append((*(heading(name, kinds[name]) for name in names), *values, remark))
    return paragraphs(table(rows, "<<>><"), unconverted_note(list(kinds.values())))


def _optimize(
    read: Callable[[], "Study"],
    problem: ProblemOverrides,
    out: Path | None,
    as_json: bool,
    resume: bool,
    announce: Callable[[Path], None],
) -> None:
    """The work of the child process. It tells its supervisor the folder of its journal through `announce`."""
    with reserved_stdout() as stdout:
        study = read()
        from ..analyses.static.result import summary_of
        from ..model.model import state_of
        from ..optimization.optimize import optimize
        from ..optimization.optimum import violation_warnings
        from ..report.text import json_text
        from ..study.study import settings_of

        settings = settings_of(study)
        folder = out or settings.optimize.get("out", DEFAULT_OUT)
        announce(folder)
        arguments = problem.arguments(study)
        sim = study.simulation
        best = optimize(sim, **arguments, out=folder, resume=resume)
        if as_json:
            names = ("parameters", "feasible", "converged", "iterations", "warnings", "removable")
            results = {
                "initial": summary_of(best.initial, settings.probes),
                "result": summary_of(best.result, settings.probes),
            }
            print(json_text({"format": 1} | {name: getattr(best, name) for name in names} | results), file=stdout)
        else:
            print(_text(best, folder, state_of(study.model).tree.kind_of), file=stdout)
        if not best.feasible:
            print("No feasible design.", *violation_warnings(best.history[-1]), file=sys.stderr)
    sys.exit(DONE if best.feasible else INFEASIBLE)


def _text(best: "Optimum", folder: Path, kind_of: Callable[[str], str | None]) -> str:
    from ..analyses.static.result import summary_of
    from ..optimization.optimum import verdict, violation_warnings
    from ..optimization.outputs import FILES
    from ..report.units import stated, unconverted_note

    before = best.initial.parameters
    row = best.history[-1]
    kinds = {name: kind_of(name) for name, value in best.parameters.items() if value != before[name]}
    changed = [(name, stated(before[name], kind), stated(best.parameters[name], kind)) for name, kind in kinds.items()]
    final = summary_of(best.result)
    # The violated constraints go to standard error instead.
    warnings = warning_lines(text for text in best.warnings if text not in violation_warnings(row))
    return paragraphs(
        verdict(best),
        compared_text(("Before", "After"), summary_of(best.initial), final),
        table([("Parameter", "Before", "After"), *changed], "<>>") if changed else "",
        unconverted_note(list(kinds.values())),
        applied_text(final),
        "\n".join([*warnings, files_line(folder, FILES)]),
    )
