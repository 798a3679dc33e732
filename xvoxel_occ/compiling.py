"""Changes to how numba compiles and stores kernels."""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import types
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile, InTreeCacheLocator
from numba.core.runtime import rtsys

# Each is called when a kernel has to be compiled, for programs that show progress in their own way.
listeners: list[Callable[[], None]] = []


@cache
def _imported(path: Path) -> frozenset[Path]:
    """A source file, and all files of this package that it imports, directly or not."""
    found = {path}
    for dots, module, names in re.findall(r"^from (\.+)([\w.]*) import (.*)", path.read_text("utf-8"), re.MULTILINE):
        stem = path.parents[len(dots) - 1].joinpath(*module.split("."))
        for file in (stem.with_suffix(".py"), *(stem / f"{name}.py" for name in re.findall(r"\w+", names))):
            if file.is_file():
                found |= _imported(file)
    return frozenset(found)


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(_imported(Path(path))))).hexdigest()


@cache
def _announce(kept: bool) -> None:
    """Say once why the work is slow. A pipe is told nothing."""
    notice = "Compiling kernels, which can take a few minutes. " + (
        "They are kept for later runs." if kept else "To keep them, set NUMBA_CACHE_DIR to a folder that you can write."
    )
    if os.isatty(2) or "ipykernel" in sys.modules:
        print(notice, file=sys.stderr, flush=True)


class _Files(IndexDataCacheFile):
    """Each version of a kernel has a file that is named for all that it was made from.

    Numba's own index goes by the date of a kernel's file alone, and would go on using old code from the others that it
    calls. And processes that compile at once can enter each other's code in it.
    """

    def __init__(self, folder: str, stem: str, source: str) -> None:
        super().__init__(folder, stem, None)
        self._stem, self._sources = stem, _digest(source)[:16]
        # An installation that this user cannot write to may hold what its owner compiled.
        self._folders = (Path(folder), Path(source).with_name("__pycache__"))

    def _name(self, key: tuple) -> str:
        made_by = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()
        return f"{self._stem}.{self._sources}.{made_by[:16]}.nbc"

    def load(self, key: tuple) -> Any:
        name = self._name(key)
        for folder in self._folders:
            with suppress(OSError, EOFError, pickle.UnpicklingError):  # missing, or cut short by a power failure
                return pickle.loads((folder / name).read_bytes())
        return None

    def save(self, key: tuple, data: Any) -> None:
        for file in Path(self._cache_path).glob(f"{self._stem}.*.nbc"):
            if self._sources not in file.name:
                file.unlink(missing_ok=True)
        self._save_data(self._name(key), data)


class _ReadOnly(InTreeCacheLocator):
    """The last resort, where numba would raise an error because it can write nowhere."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_ReadOnly":
        return cls(function, source)


class _Places(CompileResultCacheImpl):
    _locator_classes = [*CompileResultCacheImpl._locator_classes, _ReadOnly]  # noqa: RUF012


class _Store(FunctionCache):
    _impl_class = _Places

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, function.__code__.co_filename)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Stored code needs numba's runtime, but not its compiler, which takes longer to import than a small solve."""
        rtsys.initialize(context)
        found = self._load_overload(signature, context)
        if found is None:
            _announce(kept=not isinstance(self._impl.locator, _ReadOnly))
            for listener in listeners:
                listener()
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # a full or read-only disk costs time on the next run, and no more
            self._save_overload(signature, result)


def compiled(function: Callable[..., Any], stored: bool, **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    if stored:
        dispatcher._cache = _Store(function)
    # Otherwise a helper is compiled once more for every constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template(tuple(map(types.unliteral, arguments)), named)
    return dispatcher
