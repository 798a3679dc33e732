"""The paths that users give."""

import os
from pathlib import Path

from .errors import XVoxelError


def path_of(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise XVoxelError(f"{given!r:.60} is not the name of a file or a folder. Give a string or a Path.")
    return Path(given)
