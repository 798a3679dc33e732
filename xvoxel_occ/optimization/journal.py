"""The state of an optimisation on disk, so that it can go on after Ctrl-C, a kill or a crash of the CAD kernel.

The design under trial is noted before it is built. If the process dies, that note tells which design to avoid. This
module imports nothing heavy, because the supervising process reads it too.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ..errors import XVoxelError
from ..files import replacing, update_table
from ..formats import JOURNAL, check_format

_JOURNAL_FILE = "journal.json"
HISTORY = "history.csv"
_TRIAL = "trial.json"
# Designs that differ by less than this share of each variable's range would crash alike.
_SAME_DESIGN = 1e-3
# A design is avoided once so many processes have ended on it. One may have been a kill, or a loss of power.
_DEATHS_TO_AVOID = 2


@dataclass
class RunState:
    """The names of the fields are the keys of the stored file."""

    statement: dict[str, Any]  # of the problem
    start: dict[str, Any]  # the first design's parameters
    check: list[float]  # its volume and compliance, which tell if the model has changed since
    initial: dict[str, float]  # the values of the `initial.` names
    history: list[dict[str, Any]] = field(default_factory=list)
    search: dict[str, Any] | None = None  # the `SearchState`
    deaths: list[list[float]] = field(default_factory=list)  # points under trial when a process ended

    def verify(self) -> None:
        """Raises what reading a damaged state would raise later, in the middle of a run."""
        variables = len(self.statement["variables"])
        constraints = len(self.statement["constraints"])
        search = self.search or {}
        sized = [(variables, each) for each in (search["spans"], search["move"], *search["walls"], *self.deaths)]
        sized += [(1 + constraints, search["bend"]), (1 + constraints, search["damping"]), (2, self.check)]
        if any(len(list(map(float, values))) != size for size, values in sized):
            raise ValueError("a list has the wrong length")
        rows = [_csv_row(row) for row in self.history]
        if not rows or self.history[-1]["parameters"].keys() != self.start.keys():
            raise ValueError("the history is incomplete")


class Journal:
    """Keeps nothing if it has no folder."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self.warnings: tuple[str, ...] = ()  # of the last writing of the history

    def read(self) -> RunState:
        if self._folder is None:
            raise XVoxelError("resume needs the folder of the earlier run. Give it as out.")
        path = self._folder / _JOURNAL_FILE
        if not path.is_file():
            raise XVoxelError(f"There is no run to resume in {self._folder}. Name its folder, or start without resume.")
        with _opened(path) as stored:
            state = RunState(**{each.name: stored[each.name] for each in fields(RunState)})
            state.verify()
            return state

    def write(self, state: RunState) -> None:
        self._put(_JOURNAL_FILE, asdict(state))

    def write_history(self, state: RunState) -> None:
        from ..report.text import csv_text

        if self._folder is not None:
            self.warnings = update_table(self._folder / HISTORY, csv_text([_csv_row(row) for row in state.history]))

    def begin_trial(self, x: list[float]) -> None:
        self._put(_TRIAL, {"point": x})

    def end_trial(self) -> None:
        if self._folder is not None and (self._folder / _TRIAL).exists():
            (self._folder / _TRIAL).unlink()

    def record_interruption(self, crashed: bool) -> bool:
        """Note the design that was under trial when a process ended, and tell whether there was one.

        The design gets a second chance, unless the process surely crashed.
        """
        if self._folder is None or not (self._folder / _TRIAL).is_file():
            return False
        state = self.read()
        with _opened(self._folder / _TRIAL) as trial:
            state.deaths += [trial["point"]] * (_DEATHS_TO_AVOID if crashed else 1)
            state.verify()
        self.write(state)
        self.end_trial()
        return True

    def _put(self, name: str, content: dict[str, Any]) -> None:
        if self._folder is not None:
            with replacing(self._folder / name) as scratch:
                scratch.write_text(json.dumps({"format": JOURNAL} | content), "utf-8")


@contextmanager
def _opened(path: Path) -> Iterator[dict[str, Any]]:
    try:
        stored = json.loads(path.read_bytes())
        check_format(stored["format"], JOURNAL, path)
        yield stored
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise XVoxelError(f"{path} is damaged. Start without resume.") from error


def agrees(stored: Any, stated: Any) -> bool:
    """Equal, but for the round-off in which machines and versions differ."""
    if isinstance(stored, list) and isinstance(stated, list):
        return len(stored) == len(stated) and all(map(agrees, stored, stated))
    if isinstance(stored, int | float) and isinstance(stated, float):
        return math.isclose(stored, stated, rel_tol=1e-9, abs_tol=1e-12)
    return bool(stored == stated)


def has_crashed_on(state: RunState, x: list[float]) -> bool:
    distances = [max(abs(a - b) for a, b in zip(x, point, strict=True)) for point in state.deaths]
    return sum(distance < _SAME_DESIGN for distance in distances) >= _DEATHS_TO_AVOID


def _csv_row(row: dict[str, Any]) -> dict[str, Any]:
    cells = {name: row[name] for name in ("iteration", "objective", "feasible")}
    cells |= {text: entry["value"] for text, entry in row["constraints"].items()}
    return cells | {f"parameters.{name}" if name in cells else name: value for name, value in row["parameters"].items()}
