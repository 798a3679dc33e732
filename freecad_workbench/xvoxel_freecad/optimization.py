"""Sensitivities and optimisation over a document's dimensions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .document.transactions import transaction
from .engine.connection import EngineConnection
from .engine.trials import TrialJob
from .errors import XVoxelError
from .faces.anchors import resolver_of
from .parameters import dimensions
from .results import SolveResult
from .study import Study
from .tree.mapping import mapping_of


class SensitivityJob(TrialJob):
    def __init__(self, study: Study, responses: Sequence[str] | None) -> None:
        names = [responses] if isinstance(responses, str) else list(responses or ())
        super().__init__(study, {"request": "sensitivities", "responses": names})


class Optimization(TrialJob):
    """One run. The document is left as it is until `apply`."""

    state = "optimizing"

    def __init__(self, study: Study, engine: EngineConnection) -> None:
        goal = study.read()["optimize"]
        if not goal.get("minimize") and not goal.get("maximize"):
            raise XVoxelError("The study has no objective. Choose something to minimise or to maximise.")
        super().__init__(study, {"request": "optimize", "goal": goal})
        self._study = study
        self._engine = engine
        self._sign = 1 if goal.get("minimize") else -1
        self.history: list[dict[str, Any]] = []
        self.parameters: dict[str, float] | None = None  # of the best design
        self.result: SolveResult | None = None  # of that design, if the run came to its end
        self.initial: dict[str, Any] | None = None  # the first design's summary
        self.done = False
        self.stopped = False
        self.feasible = False
        self.converged = False
        self._discarded = False
        self.error: str | None = None
        self.warnings: list[str] = []

    def stop(self) -> None:
        """End the run early. The best feasible design so far can still be applied."""
        self._engine.cancel(self)

    def discard(self) -> None:
        self.stop()
        self.parameters = None
        self.result = None
        self._discarded = True

    def apply(self) -> None:
        """Write the best design's dimensions and recompute, as one undo step."""
        if self.parameters is None:
            raise XVoxelError("There is no design to apply. Run the optimisation until it finds a feasible one.")
        self.stop()
        document = self._study.document
        with transaction(document, "Apply the optimum"):
            for key, value in self.parameters.items():
                if value != dimensions.read(document, key):
                    dimensions.write(document, key, value)
            document.recompute()
            part = self._study.part
            mapping = mapping_of(part)  # if a feature has failed, this raises, and the step is taken back
            with self._study.editing(None) as data:
                resolver_of(part).accept_remnants(mapping, data)

    def request(self) -> dict[str, Any]:
        """After a crash the engine goes on from its journal."""
        return {**super().request(), "journal": self._folder, "resume": bool(self.history)}

    def receive(self, message: dict[str, Any]) -> None:
        if message["event"] != "history":
            super().receive(message)
        elif not self._discarded:
            if len(message["rows"]) > len(self.history):
                self.crashes = 0  # only crashes on the same design count
            self.history = message["rows"]
            feasible = [row for row in self.history if row["feasible"]]
            best = min(feasible, key=lambda row: self._sign * row["objective"], default={})
            self.parameters = best.get("parameters")
            self.feasible = bool(best)

    def finish(self, message: dict[str, Any]) -> None:
        super().finish(message)
        self.done = True
        self.stopped = message["event"] == "cancelled"
        self.error = message.get("message")
        if message["event"] == "done" and not self._discarded:
            self.result = SolveResult(message)
            self.initial = message["initial"]
            self.warnings = message["warnings"]
            self.parameters = message["parameters"]
            self.feasible = message["feasible"]
            self.converged = message["converged"]
        elif self.parameters is not None:
            self.warnings = ["The run did not finish, so this design has not been checked on a fresh grid."]
