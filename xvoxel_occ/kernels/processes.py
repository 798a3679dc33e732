"""Starting the processes that compile the listed kernels on the other cores."""

import atexit
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numba

from ..threads import CORES

# More gain nothing, because the longest kernel takes about an eighth of the whole time.
_MOST_PROCESSES = 7
# Bytes of free memory for each process. It leaves about half for the solve.
_MEMORY_PER_PROCESS = 1e9

# Taken by the first call of `start`, and never released.
_first_start = threading.Lock()


def start(folder: Path) -> None:
    """Once for each program. Programs that share the `folder` of the store also share one set of processes."""
    if not _first_start.acquire(blocking=False) or not _can_run_python():
        return
    import psutil

    count = min(CORES - 1, _MOST_PROCESSES, int(psutil.virtual_memory().available / _MEMORY_PER_PROCESS))
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "NUMBA_CACHE_DIR": str(numba.config.CACHE_DIR),  # type: ignore[attr-defined]
        "OPENBLAS_NUM_THREADS": "1",
    }
    for number in range(count):
        seat = folder / f"process{number}.lock"
        with suppress(OSError):  # this process compiles whatever no other does
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "xvoxel_occ.precompile", str(os.getpid()), str(seat)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            threading.Thread(target=process.wait, daemon=True).start()  # or it would stay listed when it has ended
            atexit.register(_stop, process)


def _can_run_python() -> bool:
    """In an application that embeds Python, `sys.executable` may be that application."""
    return Path(sys.executable or "").name.lower().startswith("python")


def _stop(process: subprocess.Popen) -> None:
    process.kill()
    process.wait()
