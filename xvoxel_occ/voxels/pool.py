"""Arrays that are only appended to, so that an edit copies nothing and old results stay valid."""

import numpy as np

from ..arrays import Floats, Ints, ranges


class Pool:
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
            self._move(self.rows, 3 * end)  # pages that are never written take no memory
        self._buffer[start:end] = rows
        self._count = end
        return start

    def keep(self, starts: Ints, counts: Ints) -> Ints:
        """Drop all but these runs of rows, and return where they now start."""
        self._move(self._buffer[ranges(starts, counts)], 3 * int(counts.sum()))
        return np.cumsum(counts) - counts

    def _move(self, rows: Floats, room: int) -> None:
        self._buffer = np.empty((room, *rows.shape[1:]))
        self._count = len(rows)
        self._buffer[: len(rows)] = rows
