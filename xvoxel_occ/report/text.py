"""Results as the text of JSON and CSV files."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..formats import CSV, MARK


def json_text(data: Any, indent: int | None = 2) -> str:
    """Strict JSON, which has no infinity and no NaN: they become null."""
    return json.dumps(_plain(data), indent=indent, allow_nan=False)


def _plain(data: Any) -> Any:
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {key: _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def flattened(row: Mapping[str, Any]) -> dict[str, Any]:
    """The row with one column `name[i]` for each component of a vector."""
    columns: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, list | tuple):
            columns |= {f"{name}[{index}]": item for index, item in enumerate(value)}
        else:
            columns[name] = value
    return columns


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """The last column holds the version, since a line for it would trip ordinary readers."""
    flat = [flattened(row) | {MARK: CSV} for row in rows]
    names = [*dict.fromkeys(name for row in flat for name in row if name != MARK), MARK]
    stream = io.StringIO()
    table: list[list[Any]] = [names, *([row.get(name) for name in names] for row in flat)]
    csv.writer(stream, lineterminator="\n").writerows([_not_a_formula(cell) for cell in line] for line in table)
    return stream.getvalue()


def _not_a_formula(cell: Any) -> Any:
    """Spreadsheets take text that starts with one of these signs for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
