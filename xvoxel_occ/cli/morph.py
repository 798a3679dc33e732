"""xvoxel morph."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .. import progress_line
from ..errors import XVoxelError
from .options import DEFAULT_OUT, Accuracy, Json, Out, Set, StudyOverrides
from .output import busy, reserved_stdout, table, warning_lines

if TYPE_CHECKING:
    from ..analyses.static.result import Result
    from ..model.model import Model


def morph(
    part: Annotated[
        Path, Argument(metavar="PART", help="A CAD file or a script; or a study, to use its own solution.")
    ],
    result: Annotated[Path | None, Option(metavar="FILE", help="Another solver's displacements: .frd or .vtu.")] = None,
    before: Annotated[Path | None, Option(metavar="FILE", help="A mesh or a table of points, undeformed.")] = None,
    after: Annotated[Path | None, Option(metavar="FILE", help="The same nodes, deformed.")] = None,
    unit: Annotated[str, Option(metavar="U", help="The unit of length in those files.")] = "mm",
    scale: Annotated[float, Option(metavar="S", help="Multiplies the deformation; -1 compensates for it.")] = 1.0,
    tolerance: Annotated[str | None, Option(metavar="T", help="The largest error to accept, such as 0.05.")] = None,
    degree: Annotated[int, Option(metavar="P", help="The highest degree of the new surfaces.")] = 4,
    case: Annotated[str | None, Option(metavar="NAME", help="The study's load case, if it has several.")] = None,
    assignments: Set = None,
    accuracy: Accuracy = None,
    kind: Annotated[str, Option("--format", metavar="F", help="step or iges.")] = "step",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Deform a CAD part's own surfaces, as a solve or two meshes say.

    Writes morphed.step or morphed.iges, with the same faces and edges, into --out (default: out).
    """
    if kind.lower() not in ("step", "iges"):
        raise XVoxelError(f"--format is {kind!r}. Give step or iges.")
    has_files = (result, before, after) != (None, None, None)
    path = (out or DEFAULT_OUT) / f"morphed.{kind.lower()}"
    if has_files and (case or assignments or accuracy):
        raise XVoxelError("--case, --set and --accuracy are for a study's own solution. Leave them out, or the files.")
    with reserved_stdout() as stdout:
        from ..cad.files.reading import PART_FORMATS
        from ..morphing import morph as morphing
        from ..report.saving import prepare_folder
        from ..report.text import json_text
        from ..study.study import is_study_file

        morphing.check_settings(scale, tolerance, degree)
        overrides = StudyOverrides(assignments, accuracy)
        source: tuple[Any, Any] = part, result
        if not has_files and part.suffix.lower() in PART_FORMATS:
            raise XVoxelError(f"{part} has no loads. Give a study of it, or --result, or --before and --after.")
        prepare_folder(path.parent)
        if not has_files:
            source = _solved(part, overrides, case)
        elif is_study_file(part):
            source = overrides.read(part).model, result
        with busy("Morphing"):
            settings: dict[str, Any] = {"scale": scale, "unit": unit, "tolerance": tolerance, "degree": degree}
            morphed = morphing.morph(*source, before=before, after=after, **settings)
            morphed.export(path)
        summary = morphing.summary_of(morphed)
        print(json_text(summary) if as_json else _text(summary, path), file=stdout)


def _solved(path: Path, overrides: StudyOverrides, case: str | None) -> tuple["Model", "Result"]:
    study = overrides.read(path)
    with progress_line.showing(path.name):
        result = study.simulation.solve()
    if case is None and len(result.cases) > 1:
        raise XVoxelError(f"The study has several load cases: {', '.join(result.cases)}. Choose one, with --case.")
    return study.model, result if case is None else result.cases[case]


def _text(summary: dict[str, Any], path: Path) -> str:
    from ..report.units import figure, unit_of

    labels = {
        "max_displacement": "Largest displacement",
        "mean_error": "Mean error",
        "max_error": "Largest error",
        "tolerance": "Tolerance",
    }
    rows = [(label, figure(summary[key], "length"), unit_of("length")) for key, label in labels.items()]
    surfaces = f"surfaces of degree {summary['degree']} at most, from a map of degrees {summary['map_degrees']}"
    return "\n".join([table(rows, "<><"), "", f"Wrote {path}: {surfaces}", *warning_lines(summary["warnings"])])
