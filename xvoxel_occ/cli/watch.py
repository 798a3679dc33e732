"""xvoxel watch."""

import sys
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import XVoxelError
from .compare import reported
from .options import Json, Out, StudyOverrides, StudyPath
from .output import busy, reserved_stdout, result_text
from .solve import solved

if TYPE_CHECKING:
    from ..analyses.simulation import Simulation
    from ..analyses.static.result import Result

# Seconds between two looks at the files. A person does not notice a delay so short.
_POLL_INTERVAL = 0.1
_KEPT_RADIUS = "The averaging radius is still that of the first solve, so that the design stresses can be compared."

# The time and the size of each file, or None if it is missing.
Stamps = dict[Path, tuple[int, int] | None]


def watch(study: StudyPath, overrides: StudyOverrides, out: Out = None, as_json: Json = False) -> None:
    """Solve again each time a file is saved.

    Only what changed is redone. When a CAD file is overwritten, the loads and supports go with their faces. The first
    solve's averaging radius is kept. With --json, prints one line for each solve. Ctrl-C stops it.
    """
    if not study.is_file():
        raise XVoxelError(f"There is no file {study}. Check the path.")
    sim: Simulation | None = None
    result: Result | None = None
    options: dict[str, Any] = {}  # the study's own, which `sim` began with
    files = [study]
    with reserved_stdout() as stdout:
        from ..analyses.simulation import workspace_of
        from ..cad.files.reading import PART_FORMATS
        from ..model.scripts.running import imported_files
        from ..report.text import json_text
        from ..revisions.watching import StudyWatcher
        from ..study.study import settings_of

        watcher = StudyWatcher(study, partial(overrides.read, study))
        stamps = Stamps()
        while True:
            # Stamped before reading, so that a save during the solve counts. A study that cannot be read does not
            # tell which part it names, so then every part beside it is watched.
            last = stamps.get(study)
            parts = [each for each in study.parent.iterdir() if each.suffix.lower() in (*PART_FORMATS, ".py")]
            stamps = _stamps([*files, *parts])
            try:
                with busy(f"Reading {study.name}"):
                    read, comparison = watcher.next(stamps[study] != last)
                files = [*settings_of(read).files, *imported_files()]
                stamps = _stamps(files) | {path: stamps[path] for path in files if path in stamps}
                if sim is None or options != settings_of(read).options:
                    sim = read.simulation
                    options = settings_of(read).options
                is_radius_kept = "averaging_radius" not in options and workspace_of(sim).options.averaging_radius
                workspace_of(sim).use(read.model)
                before = result
                result, summary = solved(sim, read, out)
                workspace_of(sim).keep_averaging_radius(result.averaging_radius)
                text = result_text(summary)
                if is_radius_kept and any(spot.singular for spot in result.hot_spots):
                    text += f"\n{_KEPT_RADIUS}"
                if comparison is not None:
                    summary["comparison"] = reported(comparison, out, before, result)
                    text = f"{comparison}\n\n{text}"
                for note in watcher.stale.values():
                    print(f"Note: {note}", file=sys.stderr)
                print(json_text(summary, indent=None) if as_json else f"{text}\n", file=stdout)
            except XVoxelError as error:
                result = None  # it may not be of the version that the next one is compared with
                print(f"Error: {error}", file=sys.stderr)
            if sys.stderr.isatty():
                print(f"{time.strftime('%H:%M:%S')} Watching {study}. Ctrl-C stops.\n", file=sys.stderr)
            _wait_for_save(stamps)


def _stamps(paths: Iterable[Path]) -> Stamps:
    def stamp(path: Path) -> tuple[int, int] | None:
        try:
            status = path.stat()
        except OSError:  # editors save by deleting and renaming
            return None
        return status.st_mtime_ns, status.st_size

    return {path: stamp(path) for path in paths}


def _wait_for_save(stamps: Stamps) -> None:
    """Wait until a file has changed, and has then stayed the same for a moment."""
    last = stamps
    while True:
        time.sleep(_POLL_INTERVAL)
        now = _stamps(stamps)
        if now != stamps and now == last:
            return
        last = now
