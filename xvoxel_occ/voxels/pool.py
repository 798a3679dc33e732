"""Arrays that are only appended to, so that an edit copies nothing and old results stay valid."""

import numpy as np

from ..arrays import Floats, Ints, ranges

# A new buffer has room for this many times its rows. Pages that are never written take no memory.
_GROWTH = 3


class Pool:
    """Rows of floats. A view that `rows` has given out never changes."""

    def __init__(self, rows: Floats) -> None:
        self._buffer = rows
        self._count = len(rows)

    def __len__(self) -> int:
        return self._count

    @property
    def rows(self) -> Floats:
        return self._buffer[: self._count]

    def append(self, rows: Floats) -> int:
        """Return where the new rows start."""
        start = self._count
        end = self._count + len(rows)
        if end > len(self._buffer):
            self._move(self.rows, _GROWTH * end)
        self._buffer[start:end] = rows
        self._count = end
        return start

    def keep(self, starts: Ints, counts: Ints) -> Ints:
        """Drop all but these runs of rows, and return where they now start."""
        self._move(self._buffer[ranges(starts, counts)], _GROWTH * int(counts.sum()))
        return np.cumsum(counts) - counts

    def _move(self, rows: Floats, room: int) -> None:
        self._buffer = np.empty((room, *rows.shape[1:]))
        self._count = len(rows)
        self._buffer[: len(rows)] = rows
