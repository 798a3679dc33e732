"""The process that compiles listed kernels for another: `python -m xvoxel_occ.precompile PARENT_ID LOCK_FILE`."""

import gc
import os
import sys
import threading
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import psutil

from .kernels.claims import claimed

# The kernels in this package serve only the portable back end.
_PORTABLE = "linear.direct."


def _end_with(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        psutil.Process(parent).wait()
    os._exit(0)


def _compile_listed() -> None:
    """The parent takes each stage from its start, so this takes it from its end. Neighbours share the most code."""
    from .kernels import dispatcher, listing
    from .linear.direct.pardiso import PardisoFactor
    from .linear.factor import back_end

    has_pardiso = back_end() is PardisoFactor
    needed = [entry for entry in listing.entries() if not (has_pardiso and entry.name.startswith(_PORTABLE))]
    for _, stage in groupby(needed, lambda entry: entry.stage):
        for entry in reversed(list(stage)):
            dispatcher.prepare(entry)


if __name__ == "__main__":
    gc.disable()
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    with claimed(Path(sys.argv[2])) as is_mine:
        if is_mine:
            _compile_listed()
    os._exit(0)  # an ordinary exit would spend a second on freeing the compiler's objects
