"""The line of progress appears by itself during long work, and only where a person looks."""

import io
import re
import sys
import threading
from types import SimpleNamespace

import cadquery as cq
import pytest

import xvoxel_occ as xv
from xvoxel_occ import progress_line

# Seconds after which a line that has not appeared counts as a failure.
PATIENCE = 30


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self.written:
            self.written.notify_all()
            return super().write(text)

    def comes_to_show(self, text):
        with self.written:
            return self.written.wait_for(lambda: text in self.getvalue(), PATIENCE)


@pytest.fixture
def attach_terminal(monkeypatch):
    """Pytest sets sys.stderr after the fixtures, so each test calls this."""
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(progress_line, "_DELAY", 0)
    monkeypatch.setattr(progress_line, "_INTERVAL", 0.01)

    def attach():
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return attach


def test_work_that_ends_before_the_delay_writes_nothing(attach_terminal, monkeypatch):
    terminal = attach_terminal()
    monkeypatch.setattr(progress_line, "_DELAY", PATIENCE)
    with progress_line.showing():
        progress_line.tell("solving")
    assert terminal.getvalue() == ""


def test_the_line_appears_within_a_step_and_is_erased_after_an_interruption(attach_terminal):
    terminal = attach_terminal()
    with pytest.raises(KeyboardInterrupt), progress_line.showing():
        progress_line.tell("solving")
        assert terminal.comes_to_show(" s  Solving")
        raise KeyboardInterrupt
    after = terminal.getvalue().rpartition("Solving")[2]
    assert "\x1b[2K" in after  # erases the line
    assert "\x1b[?25h" in after  # shows the cursor


def test_a_log_gets_nothing_even_if_colours_are_forced(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    with progress_line.showing("Reading", at_once=True):
        progress_line.print_above("Iteration 1")
    assert capsys.readouterr() == ("", "")


def test_a_solve_in_another_thread_shows_nothing(attach_terminal):
    terminal = attach_terminal()
    thread = threading.Thread(target=progress_line.showing("Solving")(lambda: None))
    thread.start()
    thread.join()
    assert terminal.getvalue() == ""


def test_a_notebook_gets_one_output_which_ends_empty(monkeypatch):
    shown = []

    def display(data, **options):
        shown.append(data["text/plain"])
        return SimpleNamespace(update=display)

    monkeypatch.setitem(sys.modules, "ipykernel", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    with progress_line.showing("Reading", at_once=True):
        pass
    assert shown[0].endswith(" s  Reading")
    assert shown[-1] == ""


def test_a_solve_and_its_stress_show_their_unknowns_and_errors(attach_terminal, monkeypatch):
    terminal = attach_terminal()
    tell = progress_line.tell

    def tell_and_wait(step):
        tell(step)
        assert terminal.comes_to_show(step[1:])

    monkeypatch.setattr(progress_line, "tell", tell_and_wait)
    model = xv.Model("steel")
    model.add(lambda: cq.Workplane().box(20, 10, 10), name="bar")
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=(100, 0, 0))
    result = xv.Simulation(model, accuracy=0.2).solve()
    assert f" s  Deflection: {result.dofs:,} unknowns, estimated error " in terminal.getvalue()
    assert result.design_stress > 0
    assert re.search(r"\d s  Stress: [\d,]+ unknowns, estimated error \d", terminal.getvalue())
