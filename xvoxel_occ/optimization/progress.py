"""The progress of a job of many solves, if there is a terminal or a notebook to show it."""

from collections.abc import Iterator
from contextlib import contextmanager

from .. import progress_line


class Progress:
    """Lines that stay, above one line that tells what is going on. It is silent outside its `showing` block."""

    def __init__(self) -> None:
        self._is_shown = False

    @contextmanager
    def showing(self) -> Iterator["Progress"]:
        self._is_shown = True
        try:
            with progress_line.showing(at_once=True):
                yield self
        finally:
            self._is_shown = False

    def task(self, text: str) -> None:
        if self._is_shown:
            progress_line.begin(text)

    def line(self, text: str, style: str = "") -> None:
        if self._is_shown:
            progress_line.print_above(text, style)
