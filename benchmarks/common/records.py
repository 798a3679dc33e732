"""JSON files with one record a line, so that a change of one record is one line of a diff."""

import json
from pathlib import Path
from typing import Any


def read_records(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text()) if path.exists() else {}


def update_record(path: Path, name: str, entries: dict[str, Any]) -> None:
    records = read_records(path)
    records.setdefault(name, {}).update(entries)
    lines = [f" {json.dumps(key)}: {json.dumps(record, sort_keys=True)}" for key, record in sorted(records.items())]
    draft = path.with_suffix(".draft")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(path)
