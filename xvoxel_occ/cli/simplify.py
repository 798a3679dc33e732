"""xvoxel simplify."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import XVoxelError
from .options import Json, Out, Set, StudyOverrides
from .output import applied_text, busy, compared_text, paragraphs, reserved_stdout, table, warning_lines

if TYPE_CHECKING:
    from ..analyses.simulation import Simulation
    from ..model.model import Model
    from ..report.pictures.side_by_side import Solved


def simplify(
    study: Annotated[Path, Argument(metavar="STUDY", help="A study or a script; with --level, also a CAD file.")],
    within: Annotated[
        str | None, Option(metavar="W", help='The change to allow: 0.01, or "1 %", which is the default.')
    ] = None,
    response: Annotated[
        list[str] | None,
        Option(metavar="R", help="A response to keep, such as design_stress. May be repeated. Default: compliance."),
    ] = None,
    level: Annotated[
        int | None,
        Option(metavar="N", help="Instead keep the N details that rank first: by volume, or by one --response."),
    ] = None,
    assignments: Set = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Suppress the features that do not matter.

    With --out, writes simplified.step, simplified.png and simplified.json.
    """
    if level is not None and (within is not None or len(response or ()) > 1):
        raise XVoxelError("--level ranks by volume or by one response, and makes no promise. Give it, or --within.")
    with reserved_stdout() as stdout:
        from ..model.model import state_of
        from ..report.saving import prepare_folder, write, write_json
        from ..report.text import json_text

        whole, sim = _read(study, assignments, level is not None and not response)
        if out is not None:
            prepare_folder(out)
        if level is None:
            model, summary, solved = _within(sim or whole, within or "1 %", response or ["compliance"])
        else:
            model, summary = _at_level(sim or whole, level, response[0] if response else "volume")
            solved = []
        summary = {"format": 1} | summary
        notes = list(state_of(whole).notes)
        if out is not None:
            from ..detail.picture import png

            with busy(f"Writing to {out}"):
                suffix = "stl" if state_of(model).has_mesh() else "step"
                notes += state_of(model).export(out / f"simplified.{suffix}")
                write(out / "simplified.png", png(whole, model, summary["suppressed"], *_verdict(summary), solved))
                write_json(out / "simplified.json", summary)
        print(json_text(summary) if as_json else _text(summary), file=stdout)
        for line in warning_lines(notes):
            print(line)  # to standard error


def _read(path: Path, assignments: list[str] | None, may_be_part: bool) -> tuple["Model", "Simulation | None"]:
    from ..cad.files.reading import PART_FORMATS
    from ..model.reading import read_model

    if may_be_part and not assignments and path.suffix.lower() in PART_FORMATS:
        with busy(f"Reading {path.name}"):
            return read_model(path), None
    study = StudyOverrides(assignments).read(path)
    return study.model, study.simulation


def _within(
    given: "Model | Simulation", within: str, responses: list[str]
) -> tuple["Model", dict[str, Any], list["Solved"]]:
    from ..analyses.static.result import evaluation_of, summary_of
    from ..detail.simplify import simplify
    from ..report.pictures.side_by_side import Solved
    from ..report.stress_text import stress_caption

    found = simplify(given, within=within, responses=responses)
    summary: dict[str, Any] = {"suppressed": found.suppressed, "features": [*map(asdict, found.features)]}
    summary["relative_changes"] = found.relative_changes
    summary |= {"initial": summary_of(found.initial), "result": summary_of(found.result)}
    solved = [
        Solved(evaluation_of(result).markings, stress_caption(summary[key]))
        for key, result in (("initial", found.initial), ("result", found.result))
    ]
    return found.model, summary, solved


def _at_level(given: "Model | Simulation", level: int, by: str) -> tuple["Model", dict[str, Any]]:
    from ..detail.levels import levels_of_detail

    levels = levels_of_detail(given, by=by)
    model = levels[level]
    level = level % len(levels)
    suppressed = [each.name for each in levels.features if each.level > level]
    return model, {"suppressed": suppressed, "features": [*map(asdict, levels.features)], "level": level}


def _percent(share: float, sign: str = "") -> str:
    """Adding zero turns a rounded minus zero into zero."""
    return f"{round(100 * share, 3) + 0.0:{sign}.3f} %"


def _verdict(summary: dict[str, Any]) -> tuple[str, str]:
    count = f"{len(summary['suppressed'])} of {len(summary['features'])} features suppressed"
    if "level" in summary:
        return count, f"Level {summary['level']} of {summary['features'][-1]['level']}; not checked by solving."
    changes = ", ".join(f"{name} {_percent(change, '+')}" for name, change in summary["relative_changes"].items())
    error = max(summary[key]["estimated_error"] for key in ("initial", "result"))
    return (
        count,
        f"Solved with and without them: {changes}. The compliance is known to ± {100 * error:.2f} %.",
    )


def _text(summary: dict[str, Any]) -> str:
    from ..report.units import figure, unit_of

    rows = [("Level", "Feature", f"Volume, {unit_of('volume')}", "Estimated effect", "")]
    for each in summary["features"]:
        kept = f"kept: carries {', '.join(each['carries'])}" if each["carries"] else "kept"
        effect = "" if each["effect"] is None else _percent(each["effect"])
        fate = "suppressed" if each["name"] in summary["suppressed"] else kept
        rows.append((str(each["level"]), each["name"], figure(each["volume"], "volume"), effect, fate))
    if any(each["effect"] is not None for each in summary["features"]):
        listing = table(rows, "><>><")
    else:
        listing = table([(level, name, volume, fate) for level, name, volume, _, fate in rows], "><><")
    verdict = ". ".join(_verdict(summary))
    if "result" not in summary:
        return paragraphs(listing, verdict)
    figures = compared_text(("Whole", "Simplified"), summary["initial"], summary["result"])
    return paragraphs(figures, listing, applied_text(summary["result"]), verdict)
