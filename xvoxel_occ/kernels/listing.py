"""The kernels of a usual solve, with the types of their arguments, so that they can be compiled before they are called.

`make kernels` records the list from a solve, and a test fails if it is outdated. It changes no result: a kernel that is
not listed is compiled when it is called.
"""

import json
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype, types

FILE = Path(__file__).with_name("listing.jsonl")
# What an entry raises if the source no longer has one of its names.
_OUTDATED = (ImportError, AttributeError)

_PACKAGE = __name__.partition(".")[0]


class Entry(NamedTuple):
    stage: str  # "deflection" or "stress"
    name: str  # with its module, within the package
    arguments: list[Any]  # as `type_of` reads them

    @property
    def is_imported(self) -> bool:
        return f"{_PACKAGE}.{self.name.rpartition('.')[0]}" in sys.modules

    def kernel(self) -> Any:
        return _named(self.name)

    def signature(self) -> tuple[Any, ...]:
        return tuple(map(type_of, self.arguments))


@cache
def entries() -> list[Entry]:
    """In the order of their first calls."""
    return [Entry(*json.loads(line)) for line in FILE.read_text("utf-8").splitlines()]


def compile_ahead() -> None:
    """Set the other cores to work now, if the store is empty. Otherwise they begin when a kernel is first missed."""
    with suppress(*_OUTDATED):
        first = entries()[0]
        first.kernel().start_processes(first.signature())


def has(kernel: Any, signature: Any) -> bool:
    name = name_of(kernel)
    with suppress(*_OUTDATED):
        return any(entry.name == name and entry.signature() == signature for entry in entries())
    return False


def name_of(definition: Any) -> str:
    return f"{definition.__module__}.{definition.__name__}".removeprefix(f"{_PACKAGE}.")


def type_of(description: Any) -> Any:
    """A list is a tuple, and {class: fields} a named one. Text is "int64", or for an array "int64 2 C [readonly]".

    A record goes by the name of its dtype.
    """
    if isinstance(description, list):
        return types.BaseTuple.from_types([type_of(item) for item in description])
    if isinstance(description, dict):
        ((name, fields),) = description.items()
        return types.BaseTuple.from_types([type_of(field) for field in fields], _named(name))
    if description == "none":
        return types.none
    name, *array = description.split()
    element = from_dtype(_named(name) if "." in name else np.dtype(name))
    return types.Array(element, int(array[0]), array[1], readonly="readonly" in array) if array else element


def _named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f"{_PACKAGE}.{module}"), attribute)
