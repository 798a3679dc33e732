"""Compiled kernels on disk."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile, InTreeCacheLocator
from numba.core.runtime import rtsys

from .internals import require

require(
    (IndexDataCacheFile, "__init__", 4),
    (IndexDataCacheFile, "load", 2),
    (IndexDataCacheFile, "save", 3),
    (IndexDataCacheFile, "_save_data", 3),
    (InTreeCacheLocator, "from_function", 2),
    (FunctionCache, "load_overload", 3),
    (FunctionCache, "_load_overload", 3),
    (FunctionCache, "save_overload", 3),
    (FunctionCache, "_save_overload", 3),
    (FunctionCache, "_index_key", 3),
    (rtsys, "initialize", 1),
)


class _KernelFiles(IndexDataCacheFile):
    """Each version of a kernel has a file that is named for all that it was made from.

    Numba's own index goes by a kernel's file alone, and would go on using old code from the others that it calls. And
    processes that compile at once can enter each other's code in it.
    """

    def __init__(self, folder: str, stem: str, source: str, digest: str) -> None:
        super().__init__(folder, stem, None)
        self._stem = stem
        self._digest = digest
        # An installation that this user cannot write to may hold what its owner compiled.
        self._folders = (Path(folder), Path(source).with_name("__pycache__"))

    def _name(self, key: tuple) -> str:
        variant = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()
        return f"{self._stem}.{self._digest}.{variant[:16]}.nbc"

    def holds(self, key: tuple) -> bool:
        name = self._name(key)
        return any(os.path.isfile(folder / name) for folder in self._folders)

    def load(self, key: tuple) -> Any:
        name = self._name(key)
        for folder in self._folders:
            with suppress(OSError, EOFError, pickle.UnpicklingError):  # missing, or cut short by a power failure
                return pickle.loads((folder / name).read_bytes())
        return None

    def save(self, key: tuple, data: Any) -> None:
        for file in self._folders[0].glob(f"{self._stem}.*.nbc"):
            if self._digest not in file.name:
                file.unlink(missing_ok=True)
        self._save_data(self._name(key), data)


class _ReadOnly(InTreeCacheLocator):
    """The last resort, where numba would raise an error because it can write nowhere."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_ReadOnly":
        return cls(function, source)


class _CacheLocations(CompileResultCacheImpl):
    _locator_classes = [*CompileResultCacheImpl._locator_classes, _ReadOnly]  # noqa: RUF012, SLF001


class KernelStore(FunctionCache):
    _impl_class = _CacheLocations

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        super().__init__(function)
        if not isinstance(self._cache_file, IndexDataCacheFile):  # type: ignore[has-type]
            raise TypeError("This numba keeps its index in another way.")
        self._cache_file = _KernelFiles(
            self._cache_path, self._impl.filename_base, function.__code__.co_filename, digest
        )

    @property
    def is_writable(self) -> bool:
        return not isinstance(self._impl.locator, _ReadOnly)

    @property
    def lock_file(self) -> Path:
        """Claimed by the process that compiles the kernel."""
        return Path(self._cache_path, f"{self._impl.filename_base}.lock")

    def holds(self, signature: Any, context: Any) -> bool:
        return self._cache_file.holds(self._index_key(signature, context.codegen()))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Stored code needs numba's runtime, but not its compiler, which takes longer to import than a small solve."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # a full or read-only disk costs time on the next run, and no more
            self._save_overload(signature, result)
