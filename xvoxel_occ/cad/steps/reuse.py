"""The results of CadQuery's slow steps, stored by the exact content of their arguments.

A step is always made on copies that are read from those bytes, and its result is read from bytes too. So a design gives
the very same solid whether its steps were stored or not, and an unchanged body is known to be unchanged.
"""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import cadquery as cq
from cadquery.occ_impl.shapes import Mixin3D
from OCP.BinTools import BinTools
from OCP.TopoDS import TopoDS_Iterator, TopoDS_Shape

from ..topology import Shape, bytes_of, compound, solids_of
from .hooks import hooked
from .sharing import SharingWatch

# Each of these depends on its arguments alone. A Workplane's `hole`, `union`, `shell` and the like end in them.
_STEPS = {
    cq.Shape: ("cut", "fuse", "intersect", "clean"),
    cq.Compound: ("cut", "fuse", "intersect"),
    Mixin3D: ("fillet", "chamfer", "hollow"),
}
# The results that were used last are kept, up to this many bytes. A solid of 1,000 faces takes about 1 MB.
_MOST_BYTES = 128 * 2**20


class _Result(NamedTuple):
    kind: type
    content: bytes


_results: dict[tuple, _Result] = {}  # the most recently used comes last


class StepReuse:
    """For one run of a script. The run must be discarded unless it `is_faithful`."""

    def __init__(self) -> None:
        self._watch = SharingWatch()
        self._latest: Any = None  # the result of the last step

    @property
    def is_faithful(self) -> bool:
        """Whether the script has built what it would have built on its own."""
        return not self._watch.may_matter

    def active(self) -> AbstractContextManager[None]:
        steps = {(owner, name): self._hook(owner, name) for owner, names in _STEPS.items() for name in names}
        return hooked({**steps, (cq.Shape, "wrapped"): self._watch})

    def _hook(self, owner: type, name: str) -> Callable[..., Any]:
        method = vars(owner)[name]

        def step(*arguments: Any, **options: Any) -> Any:
            call = (arguments, tuple(options.items()))
            leaves = list(_leaves(call))
            # Steps on sketches are quick. So is the cleaning of a pattern's tools, which are all one shape.
            is_slow = arguments[0] is self._latest or (name != "clean" and solids_of(arguments[0].wrapped))
            if not (is_slow and self.is_faithful and all(map(_is_plain, leaves))):
                return method(*arguments, **options)
            shapes = compound(each.wrapped for each in leaves if isinstance(each, cq.Shape))
            self._watch.use_up(shapes)
            result = _result(method, call, bytes_of(shapes))
            self._latest = result.kind(_read(result.content))
            return self._latest

        return step


def _result(method: Callable[..., Any], call: tuple, shapes: bytes) -> _Result:
    key = (method, repr(_with_shapes(call, type)), hashlib.sha256(shapes).digest())
    if (result := _results.pop(key, None)) is None:
        copies = _children(_read(shapes))
        arguments, options = _with_shapes(call, lambda shape: type(shape)(next(copies)))
        built = method(*arguments, **dict(options))
        result = _Result(type(built), bytes_of(built.wrapped))
        size = len(result.content) + sum(len(each.content) for each in _results.values())
        while size > _MOST_BYTES and _results:
            size -= len(_results.pop(next(iter(_results))).content)
    _results[key] = result
    return result


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple):
        for each in value:
            yield from _leaves(each)
    else:
        yield value


def _is_plain(value: Any) -> bool:
    """Whether its content says all about it. A generator's does not, nor that of a script's own class."""
    if isinstance(value, cq.Shape):
        return type(value).__module__ == cq.Shape.__module__
    return isinstance(value, float | int | str | None)


def _with_shapes(value: Any, change: Callable[[Any], Any]) -> Any:
    """Nested arguments with each shape changed, in the order of `_leaves`. Numbers lose NumPy's rounded `repr`."""
    if isinstance(value, list | tuple):
        return [_with_shapes(each, change) for each in value]
    if isinstance(value, cq.Shape):
        return change(value)
    return float(value) if isinstance(value, float) else value


def _read(content: bytes) -> Shape:
    shape = TopoDS_Shape()
    BinTools.Read_s(shape, io.BytesIO(content))
    return shape


def _children(whole: Shape) -> Iterator[Shape]:
    children = TopoDS_Iterator(whole)
    while children.More():
        yield children.Value()
        children.Next()
