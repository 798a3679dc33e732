"""The page that sets up, runs and applies an optimisation."""

from __future__ import annotations

from typing import Any

from .. import units
from ..errors import XVoxelError
from ..figures import RESPONSES, change, converted
from ..study import Study
from .dimension_table import DimensionTable
from .goal_form import GoalForm
from .plot import Plot
from .qt import QtWidgets
from .widgets import AMBER, GREEN, Banner, Choice, boxed, button, column, row

_SENSED = ("max_displacement", "max_von_mises", "mass", "compliance")


class OptimizePage(QtWidgets.QWidget):
    def __init__(self, study: Study, session: Any) -> None:
        super().__init__()
        self._study, self._session = study, session
        self.optimization: Any = None  # until it is applied or discarded
        self._reply: Any = None
        self._sensed: Any = None  # the result that the sensitivities are of
        self._drawn: Any = None
        self.problem, self.outcome = Banner(), Banner()
        self.table, self.goal = DimensionTable(study, self.problem), GoalForm(study, self.problem)
        self.response = Choice({key: f"of {RESPONSES[key][0].lower()}" for key in _SENSED}, self._sense)
        self.response.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Fixed)
        self.sense = button("Sensitivity", self._sense, tip="What a 1 % growth of each ticked dimension does to it.")
        self.plot = Plot()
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
        return self.optimization.result if self.optimization is not None and self.optimization.done else None

    def refresh(self, data: dict[str, Any]) -> None:
        self.table.refresh(data["parameters"])
        self.goal.refresh(data["optimize"])
        self._draw()

    def tick(self) -> None:
        if self._reply is not None and (self._session.stale or self._session.result is not self._sensed):
            self._reply = None
        run, reply = self.optimization, self._reply
        state = (run and (run.done, run.history[-1:]), reply and reply.done, self._session.stale)
        if state != self._drawn:
            self._drawn = state
            self._draw()

    def start(self) -> None:
        with self.problem.catching():
            if self.optimization is None:
                self.goal.store()
                self.optimization = self._session.optimize()
                self._draw()

    def _sense(self) -> None:
        with self.problem.catching():
            if self._session.result is None or self._session.stale:
                raise XVoxelError("Sensitivities need a result of the part as it is now. Press Solve first.")
            self._sensed, self._reply = self._session.result, self._session.sensitivities([self.response.key])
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
            self.problem.say(run.error or "")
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
        if run.done:
            settled = run.feasible and not run.error
            self.outcome.say(
                "\n".join([_verdict(run), *_gains(run), *map(converted, run.warnings)]), GREEN if settled else AMBER
            )

    def _draw_sensitivities(self) -> None:
        reply, response = self._reply, self.response.key
        self.sense.setEnabled(reply is None or reply.done)
        if reply is None or not reply.done or reply.error:
            self.table.show_notes("", {})
            if reply is not None and reply.error:
                self.problem.say(reply.error)
            return
        slopes, now = reply.value[response], self._sensed.summary[response]
        shares = {d.key: slopes[d.key] * abs(d.value) / (now or 1.0) for d in self.table.listed if d.key in slopes}
        largest = max(map(abs, shares.values()), default=0.0) or 1.0
        self.table.show_notes("Per +1 %", {key: (f"{s:+.2f} %", s / largest) for key, s in shares.items()})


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
    before, after = run.initial, run.result.summary
    return [
        f"{RESPONSES[key][0]} {units.shown(after[key], RESPONSES[key][1])} ({change(before[key], after[key])})"
        for key in keys
    ]
