"""xvoxel sweep."""

import re
import sys
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import XVoxelError
from .exits import INFEASIBLE
from .options import DEFAULT_OUT, Json, Out, ProblemOverrides, StudyOverrides, StudyPath, Variable, assignment, value_of
from .output import reserved_stdout, table

if TYPE_CHECKING:
    from ..model.model import Model

# Enough to show the trends in a few parameters, in about a minute for a small part.
_SAMPLES = 20
# A larger COUNT is most likely a mistake.
_LONGEST_RANGE = 10_000

Vary = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUES", help="An axis of a grid: radius=4,6,8 or radius=FROM:TO:COUNT. May be repeated."),
]
Samples = Annotated[
    int | None, Option(metavar="N", help=f"A Latin hypercube of N designs. Default without --vary: {_SAMPLES}.")
]


def sweep(
    path: StudyPath,
    *,
    vary: Vary = None,
    samples: Samples = None,
    seed: Annotated[int, Option(metavar="N", help="Of the Latin hypercube.")] = 0,
    variable: Variable = None,
    response: Annotated[list[str] | None, Option(metavar="E", help="One more column. May be repeated.")] = None,
    optimize: Annotated[bool, Option("--optimize", help="Run the study's optimisation from each design.")] = False,
    problem: ProblemOverrides,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")] = None,
    overrides: StudyOverrides,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Tabulate the design stress and other responses over many designs.

    Writes sweep.csv and sweep.png, by default to the folder out. With an objective, optimises from each design.
    """
    with reserved_stdout() as stdout:
        axes = dict(assignment(text, "--vary") for text in vary or ())
        if len(axes) < len(vary or ()):
            raise XVoxelError("--vary names a parameter twice. Give all its values at once, as in radius=4,6,8.")
        study = overrides.read(path)
        from ..optimization.sweeps.sweep import FILES, column_kinds, sweep
        from ..report.text import json_text

        arguments: dict[str, Any] = {"variables": variable or None}
        optimizing = bool(optimize or problem.minimize or problem.maximize or problem.subject_to)
        if optimizing:
            arguments = problem.arguments(study)
        folder = out or DEFAULT_OUT
        rows = sweep(
            study.simulation,
            {name: _values(study.model, name, text) for name, text in axes.items()},
            samples=_SAMPLES if samples is None and not axes else samples,
            seed=seed,
            responses=response or (),
            scheduler=scheduler,
            out=folder,
            **arguments,
        )
        if as_json:
            print(json_text({"format": 1, "rows": rows}), file=stdout)
        else:
            kinds = column_kinds(study.model, arguments.get("minimize") or arguments.get("maximize"))
            text = _text(rows, study.model.parameters, response or (), kinds)
            print(f"{text}\nIn {folder}: {', '.join(FILES)}", file=stdout)
    if optimizing and not any(row["feasible"] for row in rows):
        print("No start led to a feasible design. Relax the constraints that the warnings name.", file=sys.stderr)
        sys.exit(INFEASIBLE)


def _values(model: "Model", name: str, text: str) -> list[Any]:
    """The values of one --vary: a list, or a range."""
    from ..model.model import state_of
    from ..model.units import measured

    if ":" not in text:
        values = [value_of(item) for item in re.findall(r"\s*[\[(].*?[\])]|[^,]+", text)]
        _check_alike(name, [measured(each, f"A value of {name!r}")[1] for each in values if isinstance(each, str)])
        return values
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or not 2 <= int(count) <= _LONGEST_RANGE:
        raise XVoxelError(f"--vary {name}={text} is not a range. Write FROM:TO:COUNT, as in {name}=4:12:5.")
    (low, kind), (high, other) = (measured(end, f"An end of the range of {name!r}") for end in ends)
    _check_alike(name, [kind, other])
    # The values go on as plain numbers, so this is the last place to refuse a unit that the parameter cannot have.
    state_of(model).tree.parameter(name).at(ends[0])
    return [float(f"{low + (high - low) * step / (int(count) - 1):.12g}") for step in range(int(count))]


def _check_alike(name: str, kinds: list[str | None]) -> None:
    """In "1,2,3 in" the unit is meant for all, and would go with the last alone."""
    if len(set(kinds)) > 1:
        raise XVoxelError(f"The values of {name!r} are not alike. Give each a unit of one kind, or none.")


def _text(
    rows: list[dict[str, Any]],
    parameters: Collection[str],
    asked_for: Collection[str],
    kind_of: Callable[[str], str | None],
) -> str:
    """The numbers as a table, and below it the errors and warnings of the rows."""
    from ..optimization.sweeps.job import STRESS_REMARKS
    from ..optimization.sweeps.sweep import shown_columns
    from ..report.stress_text import singular_text, stress_unit
    from ..report.units import figure, heading, reworded, unconverted_note

    def cell(row: dict[str, Any], name: str) -> str:
        value = row[name]
        if name == "design_stress" and name not in parameters and value is not None:
            return (
                f"{figure(value, 'stress')} {stress_unit(row['stress_error'])}{' *' if row['peak.singular'] else '  '}"
            )
        return ("yes" if value else "no") if isinstance(value, bool) else figure(value, kinds[name])

    columns = [name for name in rows[0] if name not in (*STRESS_REMARKS, "warnings", "error")]
    inputs = [name for name in columns if name.removeprefix("start.") in parameters]
    names = inputs + shown_columns([name for name in columns if name not in inputs], asked_for)
    kinds = {name: kind_of(name) for name in names}
    heads = [name if name == "design_stress" else heading(name, kinds[name]) for name in names]
    lines = [["", *heads], *([str(count), *(cell(row, name) for name in names)] for count, row in enumerate(rows, 1))]
    key = [f"* {singular_text(row['averaging_radius'])}" for row in rows if row["peak.singular"]][:1]
    key += filter(None, [unconverted_note(list(kinds.values()))])
    notes = [f"Design {count} failed: {row['error']}" for count, row in enumerate(rows, 1) if row["error"]]
    if warned := [row["warnings"] for row in rows if row["warnings"]]:
        first = reworded(warned[0][0])
        notes.append(f"Warnings for {len(warned)} of {len(rows)} designs are in sweep.csv. The first: {first}")
    return "\n".join([table(lines, ">" * len(lines[0])), *key, "", *notes])
