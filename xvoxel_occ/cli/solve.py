"""xvoxel solve."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import progress_line
from .options import Json, Out, StudyOverrides, StudyPath
from .output import reserved_stdout, result_text

if TYPE_CHECKING:
    from ..analyses.simulation import Simulation
    from ..analyses.static.result import Result
    from ..study.study import Study


def solve(path: StudyPath, overrides: StudyOverrides, out: Out = None, as_json: Json = False) -> None:
    """Solve one design, and give its design stress with the estimated error.

    With --out, writes result.json, result.vtu, result.png and result.html.
    """
    with reserved_stdout() as stdout:
        study = overrides.read(path)
        _, summary = solved(study.simulation, study, out)
        from ..report.text import json_text

        print(json_text(summary) if as_json else result_text(summary), file=stdout)


def solved(sim: "Simulation", study: "Study", out: Path | None) -> tuple["Result", dict[str, Any]]:
    """Solve, write the files, and return the result with its JSON."""
    from ..analyses.static.result import evaluation_of, summary_of
    from ..report.saving import prepare_folder, save
    from ..study.study import settings_of

    if out is not None:
        prepare_folder(out)
    with progress_line.showing(settings_of(study).files[0].name):
        result = sim.solve()
        summary = summary_of(result, settings_of(study).probes)
        if out is not None:
            progress_line.begin(f"Writing to {out}")
            surface = evaluation_of(result).surface()
            for suffix in ("json", "vtu", "png", "html"):
                save(out / f"result.{suffix}", lambda: surface, summary)
    return result, summary
