"""xvoxel topology."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..errors import XVoxelError
from . import options
from .exits import DONE, INFEASIBLE
from .options import DEFAULT_OUT, Setup, given
from .output import applied_text, reserved_stdout, table

if TYPE_CHECKING:
    from ..topology.result import Topology

Fraction = Annotated[str | None, Option(metavar="F", help="The share of the part's volume to keep, such as 0.2.")]
Keep = Annotated[
    list[str] | None, Option(metavar="NAME", help="A feature, or a selector of faces, that stays. May be repeated.")
]
CellSize = Annotated[str | None, Option(metavar="H", help="The size of the design cells.")]
Wall = Annotated[str | None, Option(metavar="T", help="The solid thickness behind kept, loaded and supported faces.")]
MemberSize = Annotated[str | None, Option(metavar="T", help="About the thickness of the thinnest member.")]


def topology(
    study: options.StudyPath,
    volume_fraction: Fraction = None,
    keep: Keep = None,
    cell_size: CellSize = None,
    wall: Wall = None,
    member_size: MemberSize = None,
    max_iterations: options.MaxIterations = None,
    assignments: options.Set = None,
    accuracy: options.Accuracy = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find the stiffest shape within the part.

    Writes topology.stl, its picture and its stresses, by default to the folder out.
    """
    with reserved_stdout() as stdout:
        read = Setup(study, assignments, accuracy, None, None, None).read()
        folder = out or DEFAULT_OUT
        from ..study.study import settings_of

        arguments = given(
            accuracy=settings_of(read).options.get("accuracy"),
            memory_limit=settings_of(read).options.get("memory_limit"),
        )
        arguments |= settings_of(read).topology | given(volume_fraction=volume_fraction, max_iterations=max_iterations)
        arguments |= given(cell_size=cell_size, wall=wall, member_size=member_size)
        if "volume_fraction" not in arguments:
            raise XVoxelError("Say how much material to keep: --volume-fraction 0.2, or so under [topology].")
        stated = arguments.get("keep", [])
        arguments["keep"] = [*(stated if isinstance(stated, list) else [stated]), *(keep or ())]
        from ..report.text import json_text
        from ..topology.optimize import optimize_topology

        best = optimize_topology(read.model, **arguments, out=folder)
        print(json_text(best._summary()) if as_json else _text(best, folder), file=stdout)
    sys.exit(INFEASIBLE if best.result is None else DONE)


def _text(best: "Topology", folder: Path) -> str:
    from ..analyses.static.result import summary_of
    from ..topology.result import FILES

    verdict = f"{'Converged at' if best.converged else 'Stopped after'} iteration {best.iterations}"
    lines = [f"{verdict}, on {best.cells:,} design cells of {best._settings.cell_size:g} mm.", ""]
    warnings = (*best.warnings, *(() if best.result is None else best.result.warnings))
    lines += [table(best._figures(), "<><"), ""]
    lines += [] if best.result is None else [applied_text(summary_of(best.result)), ""]
    lines += [f"Warning: {text}" for text in warnings]
    return "\n".join([*lines, f"In {folder}: {', '.join(name for name in FILES if (folder / name).exists())}"])
