"""What a command shows. Standard output is kept for results."""

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, TextIO


@contextmanager
def reserved_stdout() -> Iterator[TextIO]:
    """Give the only way to standard output. What a script or the CAD kernel prints goes to standard error instead."""
    sys.stdout.flush()
    with open(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace", buffering=1) as stream:
        os.dup2(2, 1)
        try:
            with redirect_stdout(sys.stderr):
                yield stream
        finally:
            sys.stdout.flush()
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)  # native code has a buffer of its own
            os.dup2(stream.fileno(), 1)


@contextmanager
def busy(text: str) -> Iterator[None]:
    """Show on a terminal what the block does. For work outside a solve, which has `Progress`."""
    if not sys.stderr.isatty() or hasattr(sys.stderr, "rich_proxied_file"):  # an outer block is shown already
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True, highlight=False, markup=False, emoji=False).status(Text(text)):
        yield


def table(rows: Sequence[Sequence[str]], align: str) -> str:
    """Rows as plain text. `align` has "<" or ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = ((f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)) for row in rows)
    return "\n".join("  ".join(row).rstrip() for row in cells)


def warning_lines(warnings: Iterable[str]) -> list[str]:
    return [f"Warning: {text}" for text in warnings]


def files_line(folder: Path, names: Iterable[str]) -> str:
    """Tells which of these files a command has left in its folder."""
    return f"In {folder}: {', '.join(name for name in names if (folder / name).exists())}"


def applied_text(summary: dict[str, Any]) -> str:
    """The supports and the loads in the JSON of a solve, as two tables."""
    from ..report.condition_text import load_rows, support_rows

    tables = (support_rows(summary), load_rows(summary))
    return "\n\n".join(table(rows, "<" * len(rows[0])) for rows in tables if len(rows) > 1)


def result_text(summary: dict[str, Any]) -> str:
    """The JSON of a solve, for a person."""
    from ..report.headlines import headlines, quality
    from ..report.style import number, place, resultant

    rows = [
        (label, number(value), f"{unit} at {place(summary['peak']['at'])}" if label.startswith("Peak") else unit)
        for label, (value,), unit in headlines(summary)
    ]
    if len(summary["cases"]) > 1:
        for name, case in summary["cases"].items():
            unit = f"MPa, {number(case['max_displacement'])} mm"
            rows.append((f"Case {name}", number(case["max_von_mises"]), unit))
    for probe in summary["probes"]:
        moved = ", ".join(number(value) for value in probe["displacement"])
        rows.append((f"Probe at {place(probe['at'])}", number(probe["von_mises"]), f"MPa, moves ({moved}) mm"))
    lines = [table(rows, "<><"), f"Reaction {resultant(summary['reaction'])} N", "", applied_text(summary), ""]
    work = f"{quality(summary)}; {summary['active_voxels']:,} voxels redone in {summary['seconds']:.2f} s"
    return "\n".join([*lines, work, *warning_lines(summary["warnings"])])
