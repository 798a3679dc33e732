"""Writing files atomically."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import XVoxelError

_scratch_folders: set[str] = set()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a scratch path of the same name, which replaces `path` if the block ends without an error."""
    target = Path(path).resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".xvoxel-", dir=target.parent) as folder:
            scratch = Path(folder) / target.name
            _scratch_folders.add(folder)
            try:
                yield scratch
            finally:
                _scratch_folders.discard(folder)
            if target.is_file():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
    except OSError as error:
        raise XVoxelError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error


def discard_unfinished() -> None:
    """For a process that has to end in the middle of `replacing`."""
    for folder in list(_scratch_folders):
        shutil.rmtree(folder, ignore_errors=True)
