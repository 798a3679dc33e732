"""Noticing a script that may depend on which faces and edges two of its shapes share.

The kernel hands the untouched edges of a step's arguments on to its result. Scripts use that to fillet an edge that
they picked earlier, or to find the new edges. A stored result shares nothing, and such a script would silently build
another part. So each use of a CadQuery shape is watched. All of them go through its attribute `wrapped`.
"""

import sys
from types import FrameType
from typing import Any

from OCP.TopLoc import TopLoc_Location
from OCP.TopTools import TopTools_MapOfShape

from ..topology import Shape, vertices_of

# These packages keep no kernel shape and no hash from one step to the next. Of other code that is not known.
_TRUSTED = ("cadquery.", "xvoxel_occ.cad.")
# The methods that tell their caller a shape's identity.
_HASHES = ("hashCode", "__hash__")
# The methods that only measure a shape, or copy all of it, as `translate`, `rotate` and `mirror` do.
_READERS = ("BoundingBox", "_apply_transform", "copy")
# The attribute in which a shape notes when it was last seen to be unused.
_SEEN = "_xvoxel_seen"


class SharingWatch:
    """A descriptor that takes the place of `cadquery.Shape.wrapped`."""

    def __init__(self) -> None:
        self._used = TopTools_MapOfShape()  # the vertices of the arguments of all steps so far, wherever they were put
        self._moment = object()  # a new one after each step
        self._is_used_again = False
        self._is_exposed = False

    @property
    def _has_steps(self) -> bool:
        return not self._used.IsEmpty()

    @property
    def may_matter(self) -> bool:
        return self._is_used_again or (self._is_exposed and self._has_steps)

    def use_up(self, arguments: Shape) -> None:
        for vertex in _unplaced_vertices(arguments):
            self._used.Add(vertex)
        self._moment = object()

    def __set__(self, shape: Any, wrapped: Shape) -> None:
        vars(shape).update({"wrapped": wrapped, _SEEN: None})

    def __get__(self, shape: Any, owner: type | None = None) -> Any:
        if shape is None or "wrapped" not in vars(shape):
            raise AttributeError("wrapped")
        own = vars(shape)
        caller = sys._getframe(1)  # noqa: SLF001
        if not _is_trusted(caller):
            self._is_exposed = True
        elif own.get(_SEEN) is not self._moment and caller.f_code.co_name not in _READERS and self._has_steps:
            own[_SEEN] = self._moment
            self._is_used_again |= any(map(self._used.Contains, _unplaced_vertices(own["wrapped"])))
        return own["wrapped"]


def _is_trusted(caller: FrameType) -> bool:
    while caller.f_code.co_name in _HASHES and caller.f_back is not None:
        caller = caller.f_back
    return bool(caller.f_globals.get("__name__", "").startswith(_TRUSTED))


def _unplaced_vertices(shape: Shape) -> list[Shape]:
    nowhere = TopLoc_Location()
    return [vertex.Located(nowhere) for vertex in vertices_of(shape)]
