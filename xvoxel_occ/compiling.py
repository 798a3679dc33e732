"""How kernels are compiled and stored. Numba's internals make that faster, and are used only where they are present."""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# Each is called when a kernel has to be compiled, for programs that show progress in their own way.
listeners: list[Callable[[], None]] = []

# For each stored kernel, whether there is a folder to keep it in.
_kept: dict[Callable[..., Any], bool] = {}

# Options that numba does not promise to keep. They save time and change no result.
_INTERNAL_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")

# What the use of an internal raises if it has gone or changed.
_ABSENT = (ImportError, AttributeError, TypeError)

# A terminal may be showing a line of progress.
_ERASE_LINE = "\r\x1b[2K"

# Finds the dots, the module and the names, which may fill several lines. Parsing each file would slow every start.
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imported(path: Path) -> frozenset[Path]:
    """A source file, and all files of this package that it imports, directly or not."""
    found = {path}
    for dots, module, names in _RELATIVE_IMPORT.findall(path.read_text("utf-8")):
        stem = path.parents[len(dots) - 1].joinpath(*module.split("."))
        for file in (stem.with_suffix(".py"), *(stem / f"{name}.py" for name in re.findall(r"\w+", names))):
            if file.is_file():
                found |= _imported(file)
    return frozenset(found)


@cache
def _digest(path: str) -> str:
    """A hash of all the source that a kernel in this file can call."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(_imported(Path(path))))).hexdigest()[:16]


@cache
def _announce(kept: bool) -> None:
    """Say once why the work is slow. A pipe is told nothing."""
    notice = "Compiling kernels, which can take a minute. " + (
        "They are kept for later runs." if kept else "To keep them, set NUMBA_CACHE_DIR to a folder that you can write."
    )
    if "ipykernel" in sys.modules:
        print(notice, file=sys.stderr, flush=True)
    elif os.isatty(2):
        print(_ERASE_LINE + notice, file=sys.stderr, flush=True)


class _Compilations(event.Listener):
    def on_start(self, started: Any) -> None:
        kept = _kept.get(started.data["dispatcher"].py_func)
        if kept is not None:
            _announce(kept)
            for listener in listeners:
                listener()

    def on_end(self, ended: Any) -> None:
        """Numba asks for this method, but only the start is announced."""


event.register("numba:compile", _Compilations())


def _is_known(option: str) -> bool:
    with suppress(*_ABSENT):
        from numba.core.cpu import CPUTargetOptions

        return hasattr(CPUTargetOptions, option)
    return False


def _callee(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """A kernel as other kernels call it. It becomes a part of them, and is stored with them."""
    return compiled(function, stored=False, no_cpython_wrapper=True, **options)


def _stored(function: Callable[..., Any], options: dict[str, Any]) -> tuple[Any, bool]:
    """A kernel that is loaded from disk if it was compiled before, and whether it can be written there."""
    digest = _digest(function.__code__.co_filename)
    uncached = numba.njit(**options)(function)
    with suppress(*_ABSENT):
        from .kernels.dispatcher import StoredKernel

        kernel = StoredKernel(uncached, digest, lambda: _callee(function, options), _announce)
        return kernel, kernel.store.is_writable
    # Numba's public cache notices changes to the kernel's own file alone. But its files are named for the function,
    # so with the digest in that name a change to an imported helper is noticed too.
    function.__qualname__ += f"_{digest}"
    try:
        return numba.njit(cache=True, **options)(function), True
    except RuntimeError:  # there is no folder that it can write to
        return uncached, False


def _ignore_constants(dispatcher: Any) -> None:
    """Otherwise a helper is compiled once more for every constant that it is called with."""
    with suppress(*_ABSENT):
        from numba.core.types import unliteral

        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda arguments, *rest: template(tuple(map(unliteral, arguments)), *rest)


def compiled(function: Callable[..., Any], stored: bool, **options: Any) -> Any:
    """The function as a numba kernel. A `stored` one is kept on disk between runs."""
    # Without its own `fastmath`, a kernel would take that of whichever caller is compiled first.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False} | options
    options = {name: value for name, value in options.items() if name not in _INTERNAL_OPTIONS or _is_known(name)}
    if stored:
        dispatcher, _kept[function] = _stored(function, options)
    else:
        dispatcher = numba.njit(**options)(function)
    _ignore_constants(dispatcher)
    return dispatcher
