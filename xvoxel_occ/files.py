"""Writing files atomically."""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import XVoxelError

# In seconds. On Windows a virus scanner or an indexer holds a new file for a moment, and it cannot be replaced then.
_PAUSES = (0.02, 0.05, 0.2)

_scratch_folders: set[Path] = set()


class _InUseError(XVoxelError):
    """Another program has the file open, as a spreadsheet does on Windows."""


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder for the time of the block, with the usual permissions.

    On Windows, what is moved out of one from `tempfile` stays readable by its owner only.
    """
    folder = parent / f".xvoxel-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    _scratch_folders.add(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _scratch_folders.discard(folder)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a scratch path of the same name, which replaces `path` if the block ends without an error."""
    target = Path(path).resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(target.parent) as folder:
            scratch = folder / target.name
            yield scratch
            if target.is_file():
                shutil.copymode(target, scratch)
            _replace(scratch, target)
    except OSError as error:
        raise XVoxelError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error


def _replace(scratch: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(scratch, target)
        time.sleep(pause)
    try:
        os.replace(scratch, target)
    except PermissionError as error:
        raise _InUseError(
            f"Cannot write {target}: {error.strerror or error}. Close the program that has it open, or choose another "
            "place."
        ) from error


def update_table(path: Path, text: str) -> tuple[str, ...]:
    """Write a table that a user may open during a long run. If that locks it, write beside it and give a warning."""
    spare = path.with_suffix(f".latest{path.suffix}")
    for target in (path, spare):
        with suppress(_InUseError):
            with replacing(target) as scratch:
                scratch.write_bytes(text.encode(errors="replace"))
            if target is spare:
                return (f"{path.name} is open in another program, and is out of date. The table is in {spare.name}.",)
            with suppress(OSError):
                spare.unlink(missing_ok=True)
            return ()
    return (f"{path.name} and {spare.name} are open in another program, and are out of date.",)


def discard_unfinished() -> None:
    """For a process that has to end in the middle of `replacing`."""
    for folder in list(_scratch_folders):
        shutil.rmtree(folder, ignore_errors=True)
