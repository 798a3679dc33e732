"""xvoxel compare."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from ..errors import XVoxelError
from .options import Json, Out, StudyOverrides
from .output import applied_text, busy, compared_text, paragraphs, reserved_stdout, warning_lines
from .solve import solved

if TYPE_CHECKING:
    from ..analyses.static.result import Result
    from ..revisions.compare import Comparison


def compare(
    old: Annotated[Path, Argument(metavar="OLD", help="A CAD file or a script; or a study, to solve both versions.")],
    new: Annotated[Path, Argument(metavar="NEW", help="The other version: a CAD file or a script.")],
    overrides: StudyOverrides,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Tell what differs between two versions of a part.

    If the old one has loads and supports, they are carried over and both are solved, with the old one's averaging
    radius. With --out, writes comparison.png and comparison.json, and the new version's result files.
    """
    with reserved_stdout() as stdout:
        from ..analyses.simulation import workspace_of
        from ..model.model import state_of
        from ..report.saving import write, write_json
        from ..report.text import json_text
        from ..revisions.compare import compare, report_of
        from ..study.study import is_study_file

        study = overrides.read(old) if is_study_file(old) or old.suffix.lower() == ".py" else None
        if study is None and overrides != StudyOverrides():
            raise XVoxelError(f"{old} has no loads, so nothing is solved. Give a study, or leave out the settings.")
        with busy(f"Comparing {old.name} with {new.name}"):
            comparison = compare(study or old, new)
            summary = reported(comparison, out)
        if not as_json:
            print(comparison, file=stdout)
        if study is not None and state_of(study.model).conditions:
            model = comparison.model
            sim = study.simulation
            before, summary["initial"] = solved(sim, study, None)
            workspace_of(sim).keep_averaging_radius(before.averaging_radius)
            workspace_of(sim).use(model)
            after, summary["result"] = solved(sim, study, out)
            if out is not None:
                write(out / "comparison.png", report_of(comparison).png(before, after))
                write_json(out / "comparison.json", summary)
            if not as_json:
                print(f"\n{_results_text(summary['initial'], summary['result'])}", file=stdout)
        if as_json:
            print(json_text(summary), file=stdout)


def reported(comparison: "Comparison", out: Path | None, *results: "Result | None") -> dict[str, Any]:
    """Write the files, and return the JSON. `results` are those of the two versions, if they were solved."""
    from ..report.saving import write
    from ..revisions.compare import report_of

    if out is not None:
        write(out / "comparison.png", report_of(comparison).png(*results))
        comparison.save(out / "comparison.json")
    return report_of(comparison).summary()


def _results_text(old: dict[str, Any], new: dict[str, Any]) -> str:
    from ..report.headlines import quality

    voxels = f"{new['active_voxels']:,} of {old['active_voxels']:,} voxels"
    work = f"{quality(new)}; {voxels} redone in {new['seconds']:.2f} s"
    remarks = "\n".join([work, *warning_lines(new["warnings"])])
    return paragraphs(compared_text(("Old", "New"), old, new), applied_text(new), remarks)
