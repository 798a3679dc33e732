"""What the user clicks in the 3-D view."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import FreeCADGui as Gui
import numpy as np
from pivy import coin

from ...errors import XVoxelError
from ...tree.steps import tip_of
from ..qt import QtCore


def selectable_objects(part: Any) -> list[Any]:
    """What a click on the part may select: a Link's original and a Body's last feature have the same faces."""
    original = part.getLinkedObject()
    return [part, original, tip_of(original)]


def face_name(part: Any, obj: Any, element: str) -> str:
    """The part's name for a selected face."""
    if obj not in selectable_objects(part):
        raise XVoxelError(f"That is {obj.Label}, not the finished {part.Label}. Show {part.Label}, and click on it.")
    match = re.search(r"Face\d+$", element)
    if not match:
        raise XVoxelError("That is not a face. Click away from edges and corners.")
    return match[0]


def selected() -> list[tuple[Any, str]]:
    return [(item.Object, element) for item in Gui.Selection.getSelectionEx() for element in item.SubElementNames]


def view_volume(view: Any) -> Any:
    """What the camera shows. FreeCAD's own conversions between points and pixels err in a view taller than wide."""
    width, height = view.getSize()
    volume = view.getCameraNode().getViewVolume(width / height)
    volume.scale(max(1.0, height / width))
    return volume


class FacePicker:
    """Until it is closed, hands over each selected element, and keeps the selection empty."""

    def __init__(self, action: Callable[[Any, str], None]) -> None:
        self._action = action
        self._open = True
        Gui.Selection.addObserver(self)
        self._take()

    def addSelection(self, *_: Any) -> None:
        QtCore.QTimer.singleShot(0, self._take)  # the selection cannot be changed while it notifies its observers

    def _take(self) -> None:
        elements = selected() if self._open else []
        if elements:
            Gui.Selection.clearSelection()
        for obj, element in elements:
            self._action(obj, element)

    def close(self) -> None:
        self._open = False
        Gui.Selection.removeObserver(self)


class RayPicker:
    """Until it is closed, hands over each click's line of sight, as a point and a direction, and selects nothing."""

    def __init__(self, view: Any, action: Callable[[np.ndarray, np.ndarray], None]) -> None:
        self._view = view
        self._action = action
        self._callback = view.addEventCallback("SoMouseButtonEvent", self._pressed)
        self._selection = FacePicker(lambda *_: None)

    def _pressed(self, event: dict[str, Any]) -> None:
        if (event["Button"], event["State"]) == ("BUTTON1", "DOWN"):  # FreeCAD keeps the release for selecting
            position = np.divide(event["Position"], self._view.getSize())
            line = view_volume(self._view).projectPointToLine(coin.SbVec2f(*position))
            near, far = (np.array(end.getValue()) for end in line)
            self._action(near, far - near)

    def close(self) -> None:
        self._selection.close()
        with suppress(RuntimeError, ReferenceError):  # the view may be gone
            self._view.removeEventCallback("SoMouseButtonEvent", self._callback)
