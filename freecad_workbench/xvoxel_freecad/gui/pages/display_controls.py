"""How a result is drawn: the field, its legend and the overlays. These controls stay in sight under every page."""

from __future__ import annotations

from typing import Any

from ... import units
from ...presentation import fields
from ..qt import QtWidgets
from ..viewport.scene import StudyScene
from ..viewport.surface import colours
from ..widgets import DropDown, check_box, column, label, row
from .legend import Legend


class DisplayControls(QtWidgets.QWidget):
    def __init__(self, scene: StudyScene) -> None:
        super().__init__()
        self._scene = scene
        self.result: Any = None
        self.factor = 0.0  # by which the displacements are exaggerated
        self._stale = False
        self._see_through = False
        self._probe: tuple[str, Any] | None = None
        self._hot_spot: int | None = None  # the index of the one that is marked in place of the peak
        self.field = DropDown({**{key: text for key, (text, _) in fields.FIELDS.items()}, "": "No colours"}, self.draw)
        self.field.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Fixed)
        self.unit = label()
        self.legend = Legend()
        self.deformed = check_box("Deformed", self.draw, "Exaggerate the deflection. The edges stay where they were.")
        self.peak = check_box("Peak", self.draw, "Mark the design stress, or the field's peak.", checked=True)
        self.voxels = check_box("Voxels", self.draw, "Outline the voxels that were computed again after the last edit.")
        self.glyphs = check_box("Loads", lambda: None, "Draw the supports and the loads.", checked=True)
        overlays = row(self.glyphs, None, self.peak, None, self.voxels, None, self.deformed)
        self.setLayout(column(row(self.field, self.unit), self.legend, overlays))
        self.layout().setContentsMargins(0, 4, 0, 0)
        self.hide()

    @property
    def coloured(self) -> bool:
        return self.result is not None and bool(self.field.key)

    def show_result(self, result: Any) -> None:
        self.result = result
        self._probe = None
        self._hot_spot = None
        self.setVisible(result is not None)
        self.draw()

    def show_probe(self, text: str, at: Any) -> None:
        self._probe = None if at is None else (text, at)
        self._scene.mark("probe", text, None if at is None else fields.deformed_position(self.result, at, self.factor))

    def show_hot_spot(self, index: int | None) -> None:
        self._hot_spot = index
        if self.coloured:
            self._scene.mark("peak", *self._marker())

    def draw(self) -> None:
        self.legend.setVisible(self.coloured)
        self.unit.setVisible(self.coloured)
        if not self.coloured:
            return
        result = self.result
        name = self.field.key
        self.factor = fields.exaggeration(result) if self.deformed.isChecked() else 0.0
        self.deformed.setText(f"Deformed ×{self.factor:.0f}" if self.factor else "Deformed")
        self._field = self._scene.surface.show(result, name, self.factor)
        self._kind = fields.FIELDS[name][1]
        self.unit.setText(units.unit(self._kind))
        self._scene.outline_voxels(result if self.voxels.isChecked() else None)
        self.show_probe(*(self._probe or ("", None)))
        self._restyle()

    def set_style(self, stale: bool, see_through: bool) -> None:
        if (self._stale, self._see_through) != (stale, see_through):
            self._stale = stale
            self._see_through = see_through
            if self.coloured:
                self._restyle()

    @property
    def _is_rough(self) -> bool:
        return self.result.is_preliminary and self._kind == "stress"

    def _restyle(self) -> None:
        self._scene.surface.style(self._stale, self._see_through)
        self.legend.show_scale(self._field, self._kind, colours(self.result, self._stale), self._is_rough)
        self._scene.mark("peak", *self._marker())

    def _marker(self) -> tuple[str, Any]:
        """Its text and its place, which is None if nothing is to be marked."""
        if self._stale or self._is_rough or (self._hot_spot is None and not self.peak.isChecked()):
            return "", None
        if self._hot_spot is None and self.field.key != "von_mises":
            text, at = self._field_peak()
        else:
            index = self._hot_spot or 0
            spot = self.result.hot_spots[index]
            name = f"Hot spot {index + 1}:" if index else "Design stress"
            text = f"{name} {units.shown(spot['von_mises'], 'stress')}{' (singular)' if spot['singular'] else ''}"
            at = spot["at"]
        return text, fields.deformed_position(self.result, at, self.factor)

    def _field_peak(self) -> tuple[str, Any]:
        """Where the engine has a figure for the peak, the marker shows that one, so that it agrees with the panel."""
        index = abs(self._field.values).argmax()
        value = self.result.max_displacement if self.field.key == "displacement" else float(self._field.values[index])
        return f"Peak {units.shown(value, self._kind)}", fields.rows(self.result.points)[index]
