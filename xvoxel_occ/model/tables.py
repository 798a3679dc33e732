"""Tables of named values, as users write them in study files and in dictionaries."""

import re
from collections.abc import Collection
from typing import Any

from ..errors import XVoxelError
from .wording import suggestion


def table(given: object, keys: Collection[str], what: str) -> dict[str, Any]:
    """A table with only known keys, spelled in lower case with underscores."""
    if not isinstance(given, dict):
        raise XVoxelError(f"{what} is {given!r}. Give a table with some of: {', '.join(keys)}.")
    found = {}
    for written, value in given.items():
        key = re.sub(r"[\s-]+", "_", str(written).strip().lower())
        if key not in keys:
            raise XVoxelError(f"Unknown key {written!r} in {what}. {suggestion(key, keys)}")
        if key in found:
            raise XVoxelError(f"{key!r} is given twice in {what}, in different spellings. Spell it one way.")
        found[key] = value
    return found
