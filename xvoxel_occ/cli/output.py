"""What a command shows. Standard output is kept for results."""

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

from .. import progress_line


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


def busy(text: str) -> AbstractContextManager[None]:
    """Show on a terminal what the block does. What a script prints meanwhile goes above that line."""
    return progress_line.showing(text, at_once=True)


def table(rows: Sequence[Sequence[str]], align: str) -> str:
    """Rows as plain text. `align` has "<" or ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = ((f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)) for row in rows)
    return "\n".join("  ".join(row).rstrip() for row in cells)


def warning_lines(warnings: Iterable[str]) -> list[str]:
    from ..report.units import reworded

    return [f"Warning: {reworded(text)}" for text in warnings]


def files_line(folder: Path, names: Iterable[str]) -> str:
    """Tells which of these files a command has left in its folder."""
    return f"In {folder}: {', '.join(name for name in names if (folder / name).exists())}"


def applied_text(summary: dict[str, Any]) -> str:
    """The supports, the loads and the point masses in the JSON of a solve, as tables."""
    from ..report.condition_text import tables_of

    return "\n\n".join(table(rows, "<" * len(rows[0])) for rows in tables_of(summary).values())


def hot_spots_text(summary: dict[str, Any]) -> str:
    """The hot spots in the JSON of a solve, as a table. It is empty if there are none."""
    from ..report.stress_text import hot_spot_rows

    rows = hot_spot_rows(summary)
    return table(rows, "<<<<") if len(rows) > 1 else ""


def compared_text(heads: tuple[str, str], before: dict[str, Any], after: dict[str, Any]) -> str:
    """The figures of two solves that have one averaging radius, and the hot spots of the second."""
    from ..report.headlines import compared
    from ..report.stress_text import shared_radius_note

    figures = table([("", *heads, ""), *compared(before, after)], "<>><")
    return paragraphs(figures, hot_spots_text(after), shared_radius_note(before, after))


def paragraphs(*blocks: str) -> str:
    """Those that are not empty, with a blank line between them."""
    return "\n\n".join(block for block in blocks if block)


def result_text(summary: dict[str, Any]) -> str:
    """The JSON of a solve, for a person."""
    from ..report.headlines import headlines, quality
    from ..report.stress_text import stress_of, stress_unit
    from ..report.units import amount, figure, point, total, unit_of

    rows = headlines(summary)
    if len(summary["cases"]) > 1:
        for name, case in summary["cases"].items():
            unit = f"{stress_unit(case.get('stress_error'))}, moves {amount(case['max_displacement'], 'length')}"
            rows.append((f"Case {name}", figure(stress_of(case), "stress"), unit))
    for probe in summary["probes"]:
        unit = f"{unit_of('stress')}, moves {amount(probe['displacement'], 'length')}"
        rows.append((f"Probe at {point(probe['at'])}", figure(probe["von_mises"], "stress"), unit))
    figures = f"{table(rows, '<><')}\nReaction {total(summary['reaction'], 'force')} {unit_of('force')}"
    work = f"{quality(summary)}; {summary['active_voxels']:,} voxels redone in {summary['seconds']:.2f} s"
    remarks = "\n".join([work, *warning_lines(summary["warnings"])])
    return paragraphs(figures, hot_spots_text(summary), applied_text(summary), remarks)
