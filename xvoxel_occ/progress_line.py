"""One line that tells a terminal or a notebook what is going on, and then goes away. Pipes and logs get nothing."""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# Seconds before the line appears. Quicker work, such as most edits, writes nothing at all.
_DELAY = 2.0
# Seconds between two updates of the line.
_INTERVAL = 0.125


class _Line:
    def __init__(self, task: str) -> None:
        self.task = task
        self.step = ""
        self._start = time.monotonic()

    @property
    def text(self) -> str:
        doing = ": ".join(filter(None, (self.task, self.step))) if self.task else self.step[:1].upper() + self.step[1:]
        return f"{time.monotonic() - self._start:.0f} s  {doing}"


class _TerminalLine(_Line):
    def open(self, redirect: bool) -> None:
        """With `redirect`, other output goes above the line. That replaces sys.stderr, which no timer may do."""
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner

        self._spinner = Spinner("dots", style="status.spinner")
        self._live = Live(
            self._spinner,
            console=Console(stderr=True, highlight=False, markup=False, emoji=False),
            auto_refresh=False,
            transient=True,
            redirect_stdout=redirect and sys.stdout.isatty(),
            redirect_stderr=redirect,
        )
        self._live.start()
        self.draw()

    def draw(self) -> None:
        from rich.text import Text

        text = Text(self.text)
        text.truncate(self._live.console.width - len("* "), overflow="ellipsis")
        self._spinner.update(text=text)
        self._live.refresh()

    def print_above(self, text: str, style: str) -> None:
        self._live.console.print(text, style=style, no_wrap=True, overflow="ellipsis")

    def close(self) -> None:
        self._live.stop()


class _NotebookLine(_Line):
    def open(self, redirect: bool) -> None:
        display = sys.modules["IPython.display"].display  # a notebook has loaded it
        self._drawn = self.text
        self._output: Any = display({"text/plain": self._drawn}, raw=True, display_id=True)

    def draw(self) -> None:
        if self._drawn != (text := self.text):
            self._drawn = text
            self._output.update({"text/plain": text}, raw=True)

    def print_above(self, text: str, style: str) -> None:
        from rich.console import Console

        Console(highlight=False, markup=False, emoji=False).print(text, style=style, no_wrap=True, overflow="ellipsis")

    def close(self) -> None:
        self._output.update({"text/plain": ""}, raw=True)


_current = ContextVar[_TerminalLine | _NotebookLine | None]("progress_line", default=None)


@contextmanager
def showing(task: str = "", at_once: bool = False) -> Iterator[None]:
    """Show the task, the last step that was told, and the time. Within another such block, that one's line goes on."""
    line = _new_line(task) if _current.get() is None and (at_once or _is_in_front()) else None
    if line is None:
        yield
        return
    ended = threading.Event()

    def keep_drawing() -> None:
        """In a thread, so that the line appears and counts in the middle of a long step."""
        if not at_once:
            if ended.wait(_DELAY):
                return
            line.open(redirect=False)
        while not ended.wait(_INTERVAL):
            line.draw()
        line.close()

    if at_once:
        line.open(redirect=True)
    drawer = threading.Thread(target=keep_drawing, daemon=True)
    token = _current.set(line)
    try:
        drawer.start()
        yield
    finally:
        ended.set()
        _current.reset(token)
        drawer.join()


def begin(task: str) -> None:
    if line := _current.get():
        line.task = task
        line.step = ""


def tell(step: str) -> None:
    if line := _current.get():
        line.step = step


def print_above(text: str, style: str = "") -> None:
    """A line that stays, in a block that is shown at once."""
    if line := _current.get():
        line.print_above(text, style)


def _is_in_front() -> bool:
    """Solves that run side by side, in threads or in a pool of processes, would write over each other's lines."""
    return threading.current_thread() is threading.main_thread() and multiprocessing.parent_process() is None


def _new_line(task: str) -> _TerminalLine | _NotebookLine | None:
    if {"ipykernel", "IPython.display"} <= sys.modules.keys() and hasattr(
        sys.modules["IPython"].get_ipython(), "kernel"
    ):
        return _NotebookLine(task)
    is_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    is_taken = hasattr(sys.stderr, "rich_proxied_file")  # by a display of the user's own
    return _TerminalLine(task) if is_terminal and not is_taken else None
