"""A table of responses over many designs."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from ...analyses.simulation import Simulation, workspace_of
from ...errors import XVoxelError
from ...files import update_table
from ...model.model import Model, state_of
from ...paths import path_of
from ...report.saving import prepare_folder, write
from ...report.text import csv_text
from ..expressions.kinds import kind_of
from ..expressions.leaf_reader import Integrals, LeafReader, model_of
from ..expressions.parsing import parse_expression
from ..expressions.tree import Expression, InitialLeaf
from ..problem import Problem, as_list
from ..progress import Progress
from ..variables import Variables
from .cluster import rows_from
from .job import OUTCOME, REMARKS, Row, SweepJob
from .sampling import designs_of

_TABLE = "sweep.csv"
_PICTURE = "sweep.png"
FILES = (_TABLE, _PICTURE)
# Seconds between two writings of the table. Writing after each design would take longer than a small solve.
_WRITE_INTERVAL = 1.0


def sweep(
    sim: Simulation,
    values: Mapping[str, Iterable[Any]] | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    variables: str | Iterable[str] | None = None,
    responses: str | Iterable[str] = (),
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] = (),
    max_iterations: int = 100,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    integrals: Integrals | None = None,
) -> list[Row]:
    """Solve many designs, and return a row for each. The model is left as it was.

    The designs are the grid of `values`, a Latin hypercube of `samples` points over the variables, or both combined.
    `responses` are expressions to tabulate besides the usual ones. With an objective, each design is the start of an
    optimisation. A design that fails has its reason under "error". `scheduler` is the address of a Dask scheduler.
    """
    model = model_of(sim, "sweep")
    if not isinstance(values, Mapping | None):
        raise XVoxelError(f'values is {values!r:.60}. Map names to lists, as in {{"radius": [4, 6, 8]}}.')
    variables = None if variables is None else as_list(variables)
    subject_to = as_list(subject_to)
    responses = as_list(responses)
    designs = designs_of(model, values or {}, samples, seed, variables)
    changing = list(designs[0])
    # Expressions know a recognised dimension only once it has been set.
    model.set({name: model.parameters[name] for name in changing})
    reader = LeafReader(model, integrals)
    expressions = _responses(sim, reader, responses)
    initials = [leaf for each in expressions for leaf in each.leaves if isinstance(leaf, InitialLeaf)]
    arguments: dict[str, Any] | None = None
    if minimize is not None or maximize is not None or subject_to:
        names = Variables(model, variables, without=state_of(model).design().integers & set(changing)).names
        arguments = {"minimize": minimize, "maximize": maximize, "subject_to": subject_to, "variables": names}
        arguments |= {"max_iterations": max_iterations, "integrals": integrals}
        initials += Problem(model, **arguments).initials
        changing += names
    if taken := sorted({*changing} & {*REMARKS, *(OUTCOME if arguments else ())}):
        raise XVoxelError(f"A sweep's table has a column {taken[0]!r} of its own. Give that parameter another name.")
    base = {name: model.parameters[name] for name in changing}
    folder = None if out is None else path_of(out)
    if folder is not None:
        prepare_folder(folder)
    with Progress().showing() as progress, workspace_of(sim).restoring_options():
        progress.task("First design")
        _keep_averaging_radius(sim, designs, base)
        initial = reader.values(sim.solve(), [leaf.of for leaf in initials]) if initials else {}
        job = SweepJob(reader, expressions, base, initial, arguments)
        try:
            rows = _rows(sim, job, designs, scheduler, folder, progress)
        finally:
            model.set(base)
    solved = [row for row in rows if row["error"] is None]
    if not solved:
        raise XVoxelError(f"Every design of the sweep failed. The first: {rows[0]['error']}")
    if folder is not None:
        from ...report.pictures.sweep import scatter_png

        kinds = column_kinds(model, minimize or maximize)
        if arguments is None:
            columns = shown_columns([each.text for each in expressions], responses)
            picture = scatter_png(solved, list(base), columns, kinds)
        else:
            picture = scatter_png(solved, [f"start.{name}" for name in designs[0]], ["objective"], kinds)
        write(folder / _PICTURE, picture)
    return rows


def shown_columns(columns: Iterable[str], asked_for: Collection[str]) -> list[str]:
    """The responses for a person, with the design stress first.

    `max_von_mises` only repeats it, or else depends on the grid. So it is left out unless it was asked for.
    """
    shown = [name for name in columns if name != "max_von_mises" or name in asked_for]
    return sorted(shown, key=lambda name: name != "design_stress")


def column_kinds(model: Model, objective: str | None) -> Callable[[str], str | None]:
    """Gives the kind of quantity in a column of the table, or None if that cannot be told."""
    tree = state_of(model).tree
    vocabulary = LeafReader(model, None).vocabulary

    def kind_in(column: str) -> str | None:
        if (name := column.removeprefix("start.")) in tree.values:
            return tree.kind_of(name)
        if column in (*OUTCOME, "estimated_error") and column != "objective":
            return "number"
        try:
            return kind_of(
                parse_expression(objective if column == "objective" else column, vocabulary).tree, tree.kind_of
            )
        except XVoxelError:  # it names an integral of the user's
            return None

    return kind_in


def _keep_averaging_radius(sim: Simulation, designs: list[Any], base: dict[str, Any]) -> None:
    """That of the first design that can be built."""
    workspace = workspace_of(sim)
    try:
        for design in designs:
            with suppress(XVoxelError):
                sim.model.set({**base, **design})
                workspace.keep_averaging_radius(workspace.default_averaging_radius(state_of(sim.model).design()))
                return
    finally:
        sim.model.set(base)


def _responses(sim: Simulation, reader: LeafReader, more: list[str]) -> tuple[Expression, ...]:
    has_mass = all(tool.material.density for tool in state_of(sim.model).design().tools if tool.material)
    usual = ["mass" if has_mass else "volume", "compliance", "max_displacement", "design_stress", "max_von_mises"]
    texts = [*(name for name in usual if name not in sim.model.parameters), *more]
    expressions = [parse_expression(text, reader.vocabulary) for text in texts]
    return tuple({each.text: each for each in expressions}.values())


def _rows(
    sim: Simulation, job: SweepJob, designs: list[Any], scheduler: str | None, folder: Path | None, progress: Progress
) -> list[Row]:
    """The rows in the order of the designs. The finished ones are written each second, and when the sweep ends.

    An earlier sweep's files stay until a design has been solved.
    """
    done: dict[int, Row] = {}

    def store() -> tuple[str, ...]:
        if folder is None or all(row["error"] is not None for row in done.values()):
            return ()
        prepare_folder(folder, [_PICTURE])
        rows = [row | {"warnings": " ".join(row["warnings"])} for _, row in sorted(done.items())]
        return update_table(folder / _TABLE, csv_text(rows))

    solved_here = ((number, job.row(sim, design)) for number, design in enumerate(designs))
    stored = monotonic()
    try:
        progress.task(f"Design 1 of {len(designs)}")
        for number, row in solved_here if scheduler is None else rows_from(scheduler, sim, job, designs):
            done[number] = row
            progress.task(f"Design {min(len(done) + 1, len(designs))} of {len(designs)}")
            if monotonic() > stored + _WRITE_INTERVAL:
                store()
                stored = monotonic()
    finally:
        warnings = store()
    done[0]["warnings"] = (*warnings, *done[0]["warnings"])
    return [done[number] for number in sorted(done)]
