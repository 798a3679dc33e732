"""The work of a sweep on one design. It is the same in this process and on a worker."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...analyses.simulation import Simulation
from ...errors import XVoxelError
from ...model.parameters import Value
from ..expressions.leaf_reader import LeafReader
from ..expressions.tree import Expression, InitialLeaf
from ..journal import Journal
from ..problem import Problem
from ..progress import Progress
from ..run import OptimizationRun

Row = dict[str, Any]
# The columns that an optimisation adds, and those that end every row.
OUTCOME = ("objective", "feasible", "converged", "iterations")
STRESS_REMARKS = ("stress_error", "peak.singular", "averaging_radius")
REMARKS = (*STRESS_REMARKS, "estimated_error", "warnings", "error")


@dataclass(frozen=True)
class SweepJob:
    reader: LeafReader
    responses: tuple[Expression, ...]
    base: Mapping[str, Value]  # the model's own values of all the parameters that change
    initial: Mapping[Any, float]  # what the `initial.` names stand for
    problem: Mapping[str, Any] | None  # the arguments of an optimisation from each design

    def empty_row(self, design: Mapping[str, Value], reason: str | None) -> Row:
        """A row with every column, and no responses. `reason` tells why the design failed, if it did."""
        columns = [*(each.text for each in self.responses), *REMARKS]
        remarks = {"warnings": (), "error": reason}
        if self.problem is None:
            return dict.fromkeys([*design, *columns]) | {**design, **remarks}
        start = {f"start.{name}": value for name, value in design.items()}
        return start | dict.fromkeys([*self.base, *OUTCOME, *columns]) | {"feasible": False, **remarks}

    def row(self, sim: Simulation, design: Mapping[str, Value]) -> Row:
        row = self.empty_row(design, None)
        try:
            sim.model.set({**self.base, **design})
            if self.problem is None:
                result = sim.solve()
                warnings = result.warnings
            else:
                run = OptimizationRun(Problem(sim.model, **self.problem), sim, Journal(None), Progress())
                best = run.optimum(run.begin(self.initial))
                result = best.result
                warnings = best.warnings
                outcome = best.history[-1]["objective"], best.feasible, best.converged, best.iterations
                row |= {name: best.parameters[name] for name in self.base} | dict(zip(OUTCOME, outcome, strict=True))
            leaves = [leaf for each in self.responses for leaf in each.leaves if not isinstance(leaf, InitialLeaf)]
            known = self.reader.values(result, leaves)
            known |= {InitialLeaf(leaf): value for leaf, value in self.initial.items()}
            row |= {each.text: each.value(known) for each in self.responses}
            of_stress = result.stress_error, result.peak.singular, result.averaging_radius
            row |= zip(STRESS_REMARKS, of_stress, strict=True)
            return row | {"estimated_error": result.estimated_error, "warnings": warnings}
        except XVoxelError as error:
            return self.empty_row(design, str(error))
