"""Running kernels on all cores.

Kernels release the GIL and run on a pool of plain threads. Unlike numba's `prange`, that balances uneven work,
compiles in half the time, and leaves no spinning OpenMP threads to fight with MKL's.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

_T = TypeVar("_T")

# The cores that this process may use, which in a container can be fewer than the machine has.
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# With several batches for each core, a core that finishes early takes over work from the others.
_BATCHES_PER_CORE = 4


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(CORES - 1, thread_name_prefix="xvoxel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


@cache
def _blas() -> ThreadpoolController:
    import_module("scipy.linalg")  # it brings a BLAS of its own, and only those that are loaded are found
    found = ThreadpoolController()
    return found.select(internal_api=["openblas", "blis", "flexiblas"])


def one_blas_thread() -> AbstractContextManager:
    """OpenBLAS's threads spin while they wait, on the cores that ours need. So ours share out its work instead."""
    return _blas().limit(limits=1)


def spread(work: Callable[..., _T], count: int, *arguments: Any, grain: int = 1) -> list[_T]:
    """Call `work(start, stop, *arguments)` on batches that cover `range(count)`; return the results in order.

    `grain` is the least number of items for which a thread saves time. There is always at least one batch.
    """
    batches = min(count // grain, CORES * _BATCHES_PER_CORE)
    if batches < 2 or CORES == 1:
        return [work(0, count, *arguments)]
    waiting = deque(range(batches))
    results = dict[int, _T]()

    def drain() -> None:
        try:
            while (batch := _next(waiting)) is not None:
                results[batch] = work(count * batch // batches, count * (batch + 1) // batches, *arguments)
        finally:
            waiting.clear()  # after an error, the others stop too

    # The caller works as well, so it never waits for a thread that the system has not got round to.
    futures = [_pool().submit(drain) for _ in range(min(batches, CORES) - 1)]
    drain()
    for future in futures:
        if not future.cancel():
            future.result()
    return [results[batch] for batch in range(batches)]


def _next(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
