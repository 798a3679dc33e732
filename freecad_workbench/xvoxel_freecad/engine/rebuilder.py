"""What runs in the second FreeCAD: it rebuilds a copy of the document at each set of dimensions that it is sent."""

from __future__ import annotations

import math
import os
import traceback
from typing import Any

import FreeCAD

from ..document.snapshot import StudySnapshot
from ..errors import XVoxelError
from ..faces.anchors import AnchorResolver
from ..parameters import dimensions
from ..tree.mapping import TreeMapper, finished
from . import protocol


class Rebuilder:
    def __init__(self, opening: dict[str, Any]) -> None:
        self._document = FreeCAD.openDocument(opening["path"])
        self._document.UndoMode = 1
        self._part = self._document.getObject(opening["part"])
        self._study = opening["study"]
        self._start = {key: dimensions.read(self._document, key) for key in self._study["parameters"]}
        entries = self._study["supports"] + self._study["loads"]
        homes = [home["feature"] for entry in entries for anchor in entry["faces"] for home in anchor["homes"]]
        self._mapper = TreeMapper({name for home in homes for name in home.split(".")})
        resolver = AnchorResolver()
        first = self._snapshot(self._start, resolver)
        if not math.isclose(first.mapping.top.volume, opening["volume"], rel_tol=1e-5):
            raise XVoxelError(
                "A copy of the document recomputes to another shape. Recompute all of it, and bring into it what it "
                "takes from other files."
            )
        # Trials leap about, so each is followed from the first design and not from the last.
        resolver.update(self._study)
        self._resolver = AnchorResolver(for_trials=True)
        self._first = first

    def build(self, values: dict[str, float]) -> dict[str, Any]:
        return (self._first if values == self._start else self._snapshot(values, self._resolver)).message(whole=True)

    def _snapshot(self, values: dict[str, float], resolver: AnchorResolver) -> StudySnapshot:
        """Each starts from the document as it was, as applying will: a sketch's solution depends on where it starts."""
        self._document.openTransaction("Trial")
        try:
            for key, value in values.items():
                dimensions.write(self._document, key, value)
            self._document.recompute()
            snapshot = StudySnapshot(finished(self._mapper.steps(self._part)), self._study, resolver)
            snapshot.check()
            return snapshot
        finally:
            self._document.abortTransaction()


def serve() -> None:
    """Until the input closes. It never returns, since FreeCAD would save its preferences over the user's."""
    try:
        output = protocol.own_output()
        messages = protocol.messages(os.fdopen(0, "rb"))
        rebuilder = None
        opening = next(messages)
        for message in messages:
            try:
                rebuilder = rebuilder or Rebuilder(opening)
                answer = rebuilder.build(message["values"])
            except XVoxelError as error:
                answer = {"message": str(error)}
            output.write(protocol.encode(answer))
            output.flush()
    except Exception:
        os.write(2, traceback.format_exc().encode())
    finally:
        os._exit(0)
