"""The places whose stress comes near the design stress."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...presentation.figures import PENDING, hot_spot_rows
from ..qt import Qt, QtWidgets

# A number, the stress, its error, whether it is singular, and the place.
_COLUMNS = 5
_GAP_PIXELS = 8


class HotSpotList(QtWidgets.QTreeWidget):
    def __init__(self, mark: Callable[[int | None], None]) -> None:
        """`mark` is called with the index of the hot spot that the user has chosen, or with None."""
        super().__init__()
        self.setColumnCount(_COLUMNS)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.header().setMinimumSectionSize(0)
        self.setToolTip("Click a hot spot to mark it in the 3-D view.")
        self.itemSelectionChanged.connect(lambda: mark(next((each.row() for each in self.selectedIndexes()), None)))

    def show_result(self, result: Any) -> None:
        """While the stress is pending the list keeps its length, so that the page does not jump at each edit."""
        count = max(self.topLevelItemCount(), 1)
        self.clear()
        rows = [[PENDING]] * count if result.is_preliminary else hot_spot_rows(result.summary)
        for number, texts in enumerate(rows, 1):
            QtWidgets.QTreeWidgetItem(self, [str(number), *texts])
        for column in range(_COLUMNS):
            self.setColumnWidth(column, self.sizeHintForColumn(column) + _GAP_PIXELS)
        self.setEnabled(not result.is_preliminary)
        self.setFixedHeight(len(rows) * self.sizeHintForRow(0) + 2 * self.frameWidth())
