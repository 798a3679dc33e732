"""What runs in the second FreeCAD: it rebuilds a copy of the document at each set of dimensions that it is sent."""

from __future__ import annotations

import math
import os
import traceback
from typing import Any

import FreeCAD

from ..document.snapshot import StudySnapshot
from ..entries import entries_of
from ..errors import XVoxelError
from ..faces.anchors import TOOL_FACES, AnchorResolver
from ..parameters import dimensions
from ..tree.mapping import TreeMapper, run_to_end
from . import protocol

# The copy must recompute to the document's own volume within this fraction.
_VOLUME_TOLERANCE = 1e-5


class Rebuilder:
    def __init__(self, first_message: dict[str, Any]) -> None:
        self._document = FreeCAD.openDocument(first_message["path"])
        self._document.UndoMode = 1
        self._part = self._document.getObject(first_message["part"])
        self._data = first_message["study"]
        self._initial_values = {key: dimensions.read(self._document, key) for key in self._data["parameters"]}
        self._mapper = TreeMapper(only=_features_under_anchors(self._data))
        resolver = AnchorResolver()
        self._initial = self._snapshot(self._initial_values, resolver)
        if not math.isclose(self._initial.mapping.last_step.volume, first_message["volume"], rel_tol=_VOLUME_TOLERANCE):
            raise XVoxelError(
                "A copy of the document recomputes to another shape. Recompute all of it, and bring into it what it "
                "takes from other files."
            )
        # One trial can be far from the next, so each is followed from the first design and not from the last trial.
        resolver.update(self._data)
        self._resolver = AnchorResolver(for_trials=True)

    def build(self, values: dict[str, float]) -> dict[str, Any]:
        snapshot = self._initial if values == self._initial_values else self._snapshot(values, self._resolver)
        return snapshot.message(as_one_solid=True)

    def _snapshot(self, values: dict[str, float], resolver: AnchorResolver) -> StudySnapshot:
        """A sketch's solution depends on where it starts, so each trial starts from the document, as `apply` will."""
        self._document.openTransaction("Trial")
        try:
            for key, value in values.items():
                dimensions.write(self._document, key, value)
            self._document.recompute()
            snapshot = StudySnapshot(run_to_end(self._mapper.map(self._part)), self._data, resolver)
            snapshot.check()
            return snapshot
        finally:
            self._document.abortTransaction()


def _features_under_anchors(data: dict[str, Any]) -> set[str]:
    """For a face on the copy of a pattern, they are the pattern and the feature that it copies."""
    records = [record for entry in entries_of(data) for anchor in entry["faces"] for record in anchor[TOOL_FACES]]
    return {name for record in records for name in record["feature"].split(".")}


def serve() -> None:
    """Answer until the input closes, and then exit at once: FreeCAD would save its preferences over the user's."""
    try:
        output = protocol.reserve_output()
        messages = protocol.messages(os.fdopen(0, "rb"))
        rebuilder = None
        first_message = next(messages)
        for message in messages:
            try:
                rebuilder = rebuilder or Rebuilder(first_message)
                answer = rebuilder.build(message["values"])
            except XVoxelError as error:
                answer = {"message": str(error)}
            output.write(protocol.encode(answer))
            output.flush()
    except Exception:
        os.write(2, traceback.format_exc().encode())
    finally:
        os._exit(0)
