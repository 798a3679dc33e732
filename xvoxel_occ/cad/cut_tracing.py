"""Finding the cuts with which a CadQuery script ends, so that an edit of one leaves the body before them alone."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import cadquery as cq
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.gp import gp_Pnt

from ..errors import XVoxelError
from .interop import shape_of
from .solid import Solid
from .steps.hooks import hooked
from .topology import Shape, bytes_of, compound, copied, diagonal, solids_of

# An unchanged solid must stay one object, even when its script is read again: that is how the engine knows it.
_alive: WeakValueDictionary[bytes, Solid] = WeakValueDictionary()


class _Cut(NamedTuple):
    solids: list[Shape]  # the result: `body` less all `tools`
    body: Shape
    tools: tuple[Shape, ...]


class Trace:
    """Every cut that CadQuery makes while it is recording."""

    def __init__(self) -> None:
        self._cuts: list[_Cut] = []

    def recording(self) -> AbstractContextManager[None]:
        hooks = [(cq.Shape, "cut", self._cut), (cq.Compound, "cut", self._cut), (cq.Shape, "clean", self._clean)]
        return hooked({(owner, name): hook(vars(owner)[name]) for owner, name, hook in hooks})

    def _cut(self, original: Callable[..., Any]) -> Callable[..., Any]:
        def cut(shape: Any, *tools: Any, **options: Any) -> Any:
            # Copied first, since CadQuery's Booleans write into their arguments.
            known = self._find(shape.wrapped)
            copies = tuple(copied(tool.wrapped) for tool in tools)
            body, earlier = (known.body, known.tools) if known else (copied(shape.wrapped), ())
            result = original(shape, *tools, **options)
            if not any(options.values()) and all(map(solids_of, copies)):  # a fuzzy cut is not the plain difference
                self._cuts.append(_Cut(solids_of(result.wrapped), body, earlier + copies))
            return result

        return cut

    def _clean(self, original: Callable[..., Any]) -> Callable[..., Any]:
        def clean(shape: Any) -> Any:
            known = self._find(shape.wrapped)
            result = original(shape)
            if known:
                self._cuts.append(known._replace(solids=solids_of(result.wrapped)))
            return result

        return clean

    def _find(self, shape: Shape) -> _Cut | None:
        """The cut that gave these very solids, where they are now."""
        solids = solids_of(shape)
        for cut in reversed(self._cuts):
            if solids and len(cut.solids) == len(solids) and all(map(lambda a, b: a.IsEqual(b), cut.solids, solids)):
                return cut
        return None

    def divided(self, result: Any) -> tuple[Solid, Solid | None]:
        """A script's result as a body and what is cut from it; or as itself and None."""
        shape = shape_of(result)
        if (cut := self._find(shape)) is not None and cut.tools:
            with suppress(XVoxelError):  # the result may be sound though its ingredients are not
                return _solid(cut.body), _solid(compound(cut.tools))
        return _solid(copied(shape)), None


def _solid(shape: Shape) -> Solid:
    digest = hashlib.sha256(bytes_of(compound(solids_of(shape)))).digest()
    if (solid := _alive.get(digest)) is None:
        solid = Solid.of(shape)
        _alive[digest] = solid
    return solid


def dummy_tool(solid: Solid) -> Solid:
    """A tool that cuts nothing."""
    size = 0.01 * float(diagonal(solid.bounds))
    return Solid(BRepPrimAPI_MakeBox(gp_Pnt(*(solid.bounds[1] + size)), size, size, size).Solid())
