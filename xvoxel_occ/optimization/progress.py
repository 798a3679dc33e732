"""Progress on standard error, if that is a terminal or a notebook."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from ..analyses.simulation import Simulation, workspace_of


class Progress:
    """Lines that stay, above one line that tells what is going on."""

    def __init__(self, shown: bool = True) -> None:
        self._console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        self._shown = shown and (self._console.is_terminal or self._console.is_jupyter)
        self._status = self._console.status("")
        self._task = ""

    @contextmanager
    def following(self, sim: Simulation) -> Iterator["Progress"]:
        """Show the simulation's stages while the block runs."""
        before = workspace_of(sim).progress
        if self._shown:
            workspace_of(sim).progress = self.stage
            self._status.start()
        try:
            yield self
        finally:
            workspace_of(sim).progress = before
            if self._shown:
                self._status.stop()

    def task(self, text: str) -> None:
        self._task = text
        self._status.update(Text(text))

    def line(self, text: str, style: str = "") -> None:
        if self._shown:
            self._console.print(text, style=style, no_wrap=True, overflow="ellipsis")

    def stage(self, text: str) -> None:
        self._status.update(Text(f"{self._task}: {text}"))
