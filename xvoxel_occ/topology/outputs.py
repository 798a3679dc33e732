"""The files that a topology optimisation leaves."""

from contextlib import suppress
from pathlib import Path

from ..analyses.static.result import evaluation_of, summary_of
from ..errors import XVoxelError
from ..files import update_table
from ..report.saving import prepare_folder, save
from ..report.text import csv_text
from .result import Topology

_SHAPE_FILES = ("topology.stl", "topology.png", "topology.json")
_RESULT_FILES = ("result.png", "result.html", "result.vtu")
_HISTORY = "history.csv"
FILES = (*_SHAPE_FILES, _HISTORY, *_RESULT_FILES)


def remove_outputs(folder: Path) -> None:
    """So that no file of an earlier run is taken for one of this run."""
    prepare_folder(folder, [*_SHAPE_FILES, *_RESULT_FILES])
    with suppress(XVoxelError):  # a spreadsheet may have it open
        prepare_folder(folder, [_HISTORY])


def write_outputs(folder: Path, best: Topology) -> tuple[str, ...]:
    """Returns a warning if another program has the history open."""
    for name in _SHAPE_FILES:
        best.save(folder / name)
    if best.result is not None:
        surface = evaluation_of(best.result).surface()
        summary = summary_of(best.result)
        for name in _RESULT_FILES:
            save(folder / name, lambda: surface, summary)
    return update_table(folder / _HISTORY, csv_text(best.history))
