"""The page that sets up, runs and applies an optimisation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ... import units
from ...entries import entries_of
from ...errors import XVoxelError
from ...presentation.figures import RESPONSES, averaging_note, change, in_user_units
from ...session import Session
from ...study import Study
from ...tree.shapes import fingerprint
from ..qt import QtWidgets
from ..widgets import AMBER, GREEN, Banner, DropDown, as_widget, button, column, row
from .dimension_table import DimensionTable
from .goal_form import GoalForm
from .history_plot import HistoryPlot

# The responses whose sensitivities the page offers.
_SENSITIVE_RESPONSES = ("design_stress", "max_displacement", "mass", "compliance")
# The shading of the dimensions of a trial design: a negative weight is blue.
_DESIGN_SHADE = -0.4


class OptimizePage(QtWidgets.QWidget):
    def __init__(self, study: Study, session: Session) -> None:
        super().__init__()
        self._study = study
        self._session = session
        self.optimization: Any = None  # until it is applied or discarded
        self._reply: Any = None  # to the request for sensitivities
        self._reply_result: Any = None  # the result that those sensitivities belong to
        self._reply_response = ""
        self._at_start: Any = None  # the part and the study that the optimisation began with
        self._outdated = False
        self._drawn: Any = None
        self.problem = Banner()
        self.outcome = Banner()
        self.table = DimensionTable(study, self.problem)
        self.goal = GoalForm(study, self.problem)
        self.response = DropDown(
            {key: f"of {RESPONSES[key][0].lower()}" for key in _SENSITIVE_RESPONSES}, self._ask_for_sensitivities
        )
        self.response.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Fixed)
        self.sensitivity = button(
            "Sensitivity", self._ask_for_sensitivities, tip="What a 1 % growth of each ticked dimension does to it."
        )
        self.plot = HistoryPlot()
        self.run = button("Optimise", self.start, "optimize")
        self.stop = button("Stop", lambda: self.optimization.stop(), "stop", "Stop, and keep the best design so far.")
        self.apply = button("Apply", self._apply, tip="Write these dimensions into the part, as one undo step.")
        self.discard = button("Discard", self._discard)
        self._settings = as_widget(column(row(self.sensitivity, self.response), 8, self.goal))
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

    def tick(self, has_news: bool) -> None:
        if self._reply is not None and (self._session.stale or self._session.result is not self._reply_result):
            self._reply = None
        run = self.optimization
        reply = self._reply
        if run is not None and has_news:
            self._outdated = self._part_and_study() != self._at_start
        state = (run and (run.done, run.history[-1:], self._outdated), reply and reply.done)
        if state != self._drawn:
            self._drawn = state
            self._draw()

    def start(self) -> None:
        with self.problem.catching():
            if self.optimization is None:
                self.goal.store()
                self.optimization = self._session.optimize()
                self._at_start = self._part_and_study()
                self._outdated = False
                self._draw()

    def _part_and_study(self) -> Any:
        data = self._study.read()
        # Saving rewrites how faces are described, so they are only counted.
        entries = [{**entry, "faces": len(entry["faces"])} for entry in entries_of(data)]
        return fingerprint(self._study.part.Shape), data["material"], entries

    def _ask_for_sensitivities(self) -> None:
        self._reply = None
        with self.problem.catching():
            if self._session.stress_pending and self._session.state == "solving":
                raise XVoxelError("The stress is still being refined. Ask for the sensitivities when it is shown.")
            if self._session.result is None or self._session.stale:
                raise XVoxelError("Sensitivities need a result of the part as it is now. Press Solve first.")
            self._reply = self._session.sensitivities([self.response.key])
            self._reply_result = self._session.result
            self._reply_response = self.response.key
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
            self.optimization = None
            run = None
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
        self._draw_run(run)

    def _draw_run(self, run: Any) -> None:
        objective, _ = RESPONSES.get(self.goal.response, ("Objective", ""))
        self.plot.show_history(run.history, objective)
        latest = run.history[-1]["parameters"] if run.history else {}
        design = run.parameters if run.done else latest
        notes = {
            dimension.key: (units.shown(design[dimension.key], dimension.kind), _DESIGN_SHADE)
            for dimension in self.table.listed
            if dimension.key in design
        }
        self.table.show_notes("Found" if run.done else "Trying", notes)
        if self._outdated:
            self.outcome.say("The part or the study was changed after this run began. Its limits may not hold.", AMBER)
        elif run.done:
            lines = [_verdict(run), *_outcome_figures(run), *map(in_user_units, run.warnings)]
            is_sound = run.feasible and run.converged and not run.warnings
            self.outcome.say("\n".join(lines), GREEN if is_sound else AMBER)

    def _draw_sensitivities(self) -> None:
        """Each is shown as the percentage by which the response changes when the dimension grows by 1 %."""
        reply = self._reply
        self.sensitivity.setEnabled(reply is None or reply.done)
        if reply is None or not reply.done or reply.error:
            self.table.show_notes("", {})
            if reply is not None and reply.error:
                self.problem.say(reply.error)
            return
        gradient = reply.value[self._reply_response]
        response = self._reply_result.summary[self._reply_response]
        relative = {
            dimension.key: gradient[dimension.key] * dimension.value / response
            for dimension in self.table.listed
            if gradient.get(dimension.key) is not None and dimension.value and response
        }
        largest = max(map(abs, relative.values()), default=0.0) or 1.0
        notes = {key: (f"{value:+.2f} %", value / largest) for key, value in relative.items()}
        self.table.show_notes("Per +1 %", {**dict.fromkeys(gradient, ("–", 0.0)), **notes})


def _verdict(run: Any) -> str:
    if run.error:
        return run.error
    if not run.feasible:
        return "No design met all limits. This one misses them least."
    return "Stopped. This is the best design so far." if run.stopped else "This design meets all limits."


def _outcome_figures(run: Any) -> Iterator[str]:
    """The main figures of the design that was found, with their changes from the first design."""
    if run.result is None:
        return
    summary = run.result.summary
    for key in ("design_stress", "max_displacement", "mass"):
        if run.initial.get(key):
            label, kind = RESPONSES[key]
            note = change(key, run.initial, summary)
            figure = f"{label} {units.shown(summary[key], kind)}"
            if key == "design_stress":
                figure += f" ± {units.shown(summary['stress_error'], 'percent', 2)}"
            yield f"{figure} ({note})" if note else figure
    if averaging := averaging_note(summary):
        yield averaging
