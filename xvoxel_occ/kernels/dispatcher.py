"""A kernel that is compiled by one process, and loaded by all others."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from numba import typeof
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from . import listing, processes
from .claims import claimed
from .internals import require
from .linking import compiling_leanly
from .store import KernelStore

require((CPUDispatcher, "compile", 2))

# Seconds to wait for a process that has claimed a kernel. After that it is taken to be suspended.
_PATIENCE = 60.0
# Seconds between two looks at a claim.
_PAUSE = 0.02


class StoredKernel(CPUDispatcher):
    targetctx: Any

    def __init__(self, plain: Any, digest: str, callee: Callable[[], Any], announce: Callable[[bool], None]) -> None:
        """Like the `plain` kernel, and stored under the digest of its sources. Other kernels call `callee()` instead.

        `announce` is told of a delay, and whether its outcome is kept. Raises AttributeError or TypeError if this
        numba's objects lack what is needed.
        """
        if not hasattr(plain, "_cache"):
            raise AttributeError("This numba's kernels hold their cache in another way.")
        super().__init__(plain.py_func, targetoptions=plain.targetoptions)
        self.store = self._cache = KernelStore(plain.py_func, digest)
        self._make_callee = callee
        self._announce = announce

    @cached_property
    def _callee(self) -> Any:
        return self._make_callee()

    @property
    def _numba_type_(self) -> Any:
        return typeof(self._callee)

    def compile(self, signature: Any) -> Any:
        """Numba calls this for arguments of new types, whether or not their code is stored."""
        with global_compiler_lock:
            if signature in self.overloads or self._is_stored(signature):
                return super().compile(signature)
            if listing.has(self, signature):
                self.start_processes(signature)
            deadline = time.monotonic() + _PATIENCE
            while True:
                with claimed(self.store.lock_file) as is_mine:
                    if is_mine or time.monotonic() > deadline:
                        return self._compile_here(signature)
                self._announce(self.store.is_writable)
                if not any(prepare(entry) for entry in listing.entries() if entry.is_imported):
                    time.sleep(_PAUSE)

    def start_processes(self, signature: Any) -> None:
        """Have the listed kernels compiled on the other cores, unless this one is stored."""
        if self.store.is_writable and not self._is_stored(signature):
            self._announce(True)
            processes.start(self.store.lock_file.parent)

    def compile_if_unclaimed(self, signature: Any) -> bool:
        """False if there was nothing to do."""
        if signature in self.overloads or self._is_stored(signature):
            return False
        with global_compiler_lock, claimed(self.store.lock_file) as is_mine:
            if is_mine:
                self._compile_here(signature)
            return is_mine

    def _is_stored(self, signature: Any) -> bool:
        return self.store.holds(signature, self.targetctx)

    def _compile_here(self, signature: Any) -> Any:
        with compiling_leanly(self.targetctx.codegen()):
            return super().compile(signature)


def prepare(entry: listing.Entry) -> bool:
    """Compile a listed kernel, unless it is stored, claimed, or no longer in the source. Tells whether it did."""
    with suppress(Exception):  # an outdated entry may fail in any way, and a true fault shows when the kernel is called
        return bool(entry.kernel().compile_if_unclaimed(entry.signature()))
    return False
