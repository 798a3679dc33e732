"""Locks by which processes share out work. The system releases those of a process that dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def claimed(path: Path) -> Iterator[bool]:
    """False if another has the claim. Where files cannot be locked everyone has it, and work may be done twice."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError:
        descriptor = None
    if descriptor is None:
        yield True
        return
    is_mine = _is_won(descriptor)
    try:
        yield is_mine
    finally:
        os.close(descriptor)
        if is_mine:
            with suppress(OSError):
                path.unlink()


def _is_won(descriptor: int) -> bool:
    try:
        _lock(descriptor)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
