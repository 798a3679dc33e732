"""Printing Markdown tables."""

from collections.abc import Iterable, Sequence


def table(headings: str, rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, row by row, so that an interrupted run leaves what it had."""
    print(f"\n| {headings} |\n" + "|---" * (headings.count("|") + 1) + "|")
    for row in rows:
        print("| " + " | ".join(_cell(value) for value in row) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if value < 100 else f"{value:,.0f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def percent(share: float) -> str:
    return f"{100 * share:.2f} %"
