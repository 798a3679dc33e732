"""xvoxel topology."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..errors import XVoxelError
from .exits import DONE, INFEASIBLE
from .options import (
    DEFAULT_OUT,
    Accuracy,
    AveragingRadius,
    Json,
    MaxIterations,
    Out,
    Set,
    StudyOverrides,
    StudyPath,
    extended,
    given,
)
from .output import applied_text, files_line, hot_spots_text, paragraphs, reserved_stdout, table, warning_lines

if TYPE_CHECKING:
    from ..topology.result import Topology

Fraction = Annotated[str | None, Option(metavar="F", help="The share of the part's volume to keep, such as 0.2.")]
Keep = Annotated[
    list[str] | None, Option(metavar="NAME", help="A feature, or a selector of faces, that stays. May be repeated.")
]
DesignCellSize = Annotated[str | None, Option(metavar="H", help="The size of the design cells.")]
Wall = Annotated[str | None, Option(metavar="T", help="The solid thickness behind kept, loaded and supported faces.")]
MemberSize = Annotated[str | None, Option(metavar="T", help="About the thickness of the thinnest member.")]

# The options of a study's simulation that apply to the solve of the final shape.
_SOLVE_OPTIONS = ("accuracy", "averaging_radius", "memory_limit")


def topology(
    path: StudyPath,
    volume_fraction: Fraction = None,
    keep: Keep = None,
    cell_size: DesignCellSize = None,
    wall: Wall = None,
    member_size: MemberSize = None,
    max_iterations: MaxIterations = None,
    assignments: Set = None,
    accuracy: Accuracy = None,
    averaging_radius: AveragingRadius = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the stiffest shape within the part.

    Writes topology.stl, its picture and its stresses, by default to the folder out.
    """
    with reserved_stdout() as stdout:
        study = StudyOverrides(assignments, accuracy, averaging_radius=averaging_radius).read(path)
        from ..report.text import json_text
        from ..study.study import settings_of
        from ..topology.optimize import optimize_topology
        from ..topology.result import topology_summary

        settings = settings_of(study)
        folder = out or DEFAULT_OUT
        arguments = {name: value for name, value in settings.options.items() if name in _SOLVE_OPTIONS}
        arguments |= settings.topology | given(volume_fraction=volume_fraction, max_iterations=max_iterations)
        arguments |= given(cell_size=cell_size, wall=wall, member_size=member_size)
        if "volume_fraction" not in arguments:
            raise XVoxelError("Say how much material to keep: --volume-fraction 0.2, or so under [topology].")
        arguments["keep"] = extended(arguments.get("keep", []), keep)
        best = optimize_topology(study.model, **arguments, out=folder)
        print(json_text(topology_summary(best)) if as_json else _text(best, folder), file=stdout)
    sys.exit(INFEASIBLE if best.result is None else DONE)


def _text(best: "Topology", folder: Path) -> str:
    from ..analyses.static.result import summary_of
    from ..report.units import amount
    from ..topology.outputs import FILES
    from ..topology.result import figure_rows, final_design_of

    verdict = f"{'Converged at' if best.converged else 'Stopped after'} iteration {best.iterations}"
    cell_size = amount(final_design_of(best).settings.cell_size, "length", 6)
    blocks = [f"{verdict}, on {best.cells:,} design cells of {cell_size}.", table(figure_rows(best), "<><")]
    warnings = warning_lines(best.warnings)
    if best.result is not None:
        summary = summary_of(best.result)
        blocks += [hot_spots_text(summary), applied_text(summary)]
        warnings += warning_lines(best.result.warnings)
    return paragraphs(*blocks, "\n".join([*warnings, files_line(folder, FILES)]))
