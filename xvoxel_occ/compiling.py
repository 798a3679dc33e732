"""Changes to how numba compiles and stores kernels."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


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


class _Store(FunctionCache):
    """Numba looks only at a kernel's own file, and would go on using old code from the others that it calls."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple:
        return (*super()._index_key(signature, codegen), _digest(self._py_func.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Stored code needs numba's runtime, but not its compiler, which takes longer to import than a small solve."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def compiled(function: Callable[..., Any], stored: bool, **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    if stored:
        dispatcher._cache = _Store(function)
    # Otherwise a helper is compiled once more for every constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template(tuple(map(types.unliteral, arguments)), named)
    return dispatcher
