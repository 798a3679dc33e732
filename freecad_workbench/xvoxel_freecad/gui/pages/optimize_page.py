"""The page that sets up, runs and applies an optimisation."""

from __future__ import annotations

from typing import Any

from ... import units
from ...errors import XVoxelError
from ...presentation.figures import RESPONSES, change, converted
from ...study import Study
from ...tree.shapes import fingerprint
from ..qt import QtWidgets
from ..widgets import AMBER, GREEN, Banner, DropDown, boxed, button, column, row
from .dimension_table import DimensionTable
from .goal_form import GoalForm
from .history_plot import HistoryPlot

_SENSED = ("max_displacement", "max_von_mises", "mass", "compliance")


class OptimizePage(QtWidgets.QWidget):
    def __init__(self, study: Study, session: Any) -> None:
        super().__init__()
        self._study = study
        self._session = session
        self.optimization: Any = None  # until it is applied or discarded
        self._reply: Any = None
        self._sensed: tuple[Any, str] = (None, "")  # the result and the response that the sensitivities are of
        self._start: Any = None  # the part and the study that the optimisation began with
        self._outdated = False
        self._drawn: Any = None
        self.problem = Banner()
        self.outcome = Banner()
        self.table, self.goal = DimensionTable(study, self.problem), GoalForm(study, self.problem)
        self.response = DropDown({key: f"of {RESPONSES[key][0].lower()}" for key in _SENSED}, self._sense)
        self.response.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Fixed)
        self.sense = button("Sensitivity", self._sense, tip="What a 1 % growth of each ticked dimension does to it.")
        self.plot = HistoryPlot()
        self.run = button("Optimise", self.start, "optimize")
        self.stop = button("Stop", lambda: self.optimization.stop(), "stop", "Stop, and keep the best design so far.")
        self.apply = button("Apply", self._apply, tip="Write these dimensions into the part, as one undo step.")
        self.discard = button("Discard", self._discard)
        self._settings = boxed(column(row(self.sense, self.response), 8, self.goal))
        actions = row(None, self.run, self.stop, self.apply, self.discard)
        self.setLayout(column(self.table, self._settings, self.plot, self.outcome, self.problem, actions))
        self.layout().setStretch(0, 1)
        self._draw()

    @property
    def preview(self) -> Any:
        """The result of a design that is found, but not yet in the document."""
        return None if self.optimization is None or self._outdated else self.optimization.result

    def refresh(self, data: dict[str, Any]) -> None:
        self.table.refresh(data["parameters"])
        self.goal.refresh(data["optimize"])
        self._draw()

    def tick(self, changed: bool) -> None:
        if self._reply is not None and (self._session.stale or self._session.result is not self._sensed[0]):
            self._reply = None
        run = self.optimization
        reply = self._reply
        if run is not None and changed:
            self._outdated = self._problem_now() != self._start
        state = (run and (run.done, run.history[-1:], self._outdated), reply and reply.done)
        if state != self._drawn:
            self._drawn = state
            self._draw()

    def start(self) -> None:
        with self.problem.catching():
            if self.optimization is None:
                self.goal.store()
                self.optimization = self._session.optimize()
                self._start = self._problem_now()
                self._outdated = False
                self._draw()

    def _problem_now(self) -> Any:
        data = self._study.read()
        # Saving rewrites how faces are described, so they are only counted.
        entries = [{**entry, "faces": len(entry["faces"])} for entry in data["supports"] + data["loads"]]
        return fingerprint(self._study.part.Shape), data["material"], entries

    def _sense(self) -> None:
        self._reply = None
        with self.problem.catching():
            if self._session.result is None or self._session.stale:
                raise XVoxelError("Sensitivities need a result of the part as it is now. Press Solve first.")
            self._reply = self._session.sensitivities([self.response.key])
            self._sensed = (self._session.result, self.response.key)
            self._draw()

    def _apply(self) -> None:
        with self.problem.catching():
            self.optimization.apply()
            self.optimization = None
            self._session.solve()
        self._draw()

    def _discard(self) -> None:
        self.optimization.discard()
        self.optimization = None
        self.problem.say("")
        self._draw()

    def _draw(self) -> None:
        run = self.optimization
        if run is not None and run.done and run.parameters is None:
            self.problem.say(run.error or "It was stopped before any design met the limits.")
            run.discard()
            run = self.optimization = None
        for widget in (self._settings, self.run):
            widget.setVisible(run is None)
        for widget in (self.apply, self.discard):
            widget.setVisible(run is not None and run.done)
        self.stop.setVisible(run is not None and not run.done)
        self.plot.setVisible(run is not None)
        self.table.lock(run is not None)
        self.outcome.say("")
        if run is None:
            self._draw_sensitivities()
            return
        self.plot.show_history(run.history, RESPONSES.get(self.goal.response, ("Objective",))[0])
        design = run.parameters if run.done else run.history[-1]["parameters"] if run.history else {}
        notes = {d.key: (units.shown(design[d.key], d.kind), -0.4) for d in self.table.listed if d.key in design}
        self.table.show_notes("Found" if run.done else "Trying", notes)
        if self._outdated:
            self.outcome.say("The part or the study was changed after this run began. Its limits may not hold.", AMBER)
        elif run.done:
            settled = run.feasible and run.converged and not run.warnings
            self.outcome.say(
                "\n".join([_verdict(run), *_gains(run), *map(converted, run.warnings)]), GREEN if settled else AMBER
            )

    def _draw_sensitivities(self) -> None:
        reply = self._reply
        (result, response) = self._sensed
        self.sense.setEnabled(reply is None or reply.done)
        if reply is None or not reply.done or reply.error:
            self.table.show_notes("", {})
            if reply is not None and reply.error:
                self.problem.say(reply.error)
            return
        slopes = reply.value[response]
        now = result.summary[response]
        known = [d for d in self.table.listed if slopes.get(d.key) is not None and d.value and now]
        shares = {d.key: slopes[d.key] * d.value / now for d in known}
        largest = max(map(abs, shares.values()), default=0.0) or 1.0
        notes = {key: (f"{share:+.2f} %", share / largest) for key, share in shares.items()}
        self.table.show_notes("Per +1 %", {**dict.fromkeys(slopes, ("–", 0.0)), **notes})


def _verdict(run: Any) -> str:
    if run.error:
        return run.error
    if not run.feasible:
        return "No design met all limits. This one misses them least."
    return "Stopped. This is the best design so far." if run.stopped else "This design meets all limits."


def _gains(run: Any) -> list[str]:
    if run.result is None:
        return []
    keys = [key for key in ("mass", "max_displacement", "max_von_mises") if run.initial.get(key)]
    before = run.initial
    after = run.result.summary
    notes = {key: change(key, before, after) for key in keys}
    if after["peak"]["singular"]:
        notes["max_von_mises"] = "singular"
    return [
        f"{RESPONSES[key][0]} {units.shown(after[key], RESPONSES[key][1])}" + f" ({notes[key]})" * bool(notes[key])
        for key in keys
    ]
