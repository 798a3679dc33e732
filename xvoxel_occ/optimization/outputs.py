"""The files that an optimisation leaves."""

import warnings
from dataclasses import replace
from pathlib import Path

from ..analyses.static.result import evaluation_of, summary_of
from ..cad.files.fragments import FragmentWarning
from ..errors import XVoxelError
from ..model.model import Model, state_of
from ..report.saving import write
from .journal import HISTORY
from .optimum import Optimum, verdict
from .problem import Problem
from .variables import component

FILES = ("optimized.step", "optimized.stl", "optimized.png", HISTORY, "report.html")


def write_outputs(folder: Path, problem: Problem, best: Optimum, model: Model) -> Optimum:
    """Returns the optimum, with one more warning if its CAD file could not be written, or lacks a loose fragment."""
    from ..report.html.pages import Curve, OptimizationReport, optimization_page
    from ..report.pictures.result import png

    history = best.history
    variables = problem.variables
    if best.feasible:  # a file of this name must never hold a design that breaks its limits
        name = "optimized.stl" if state_of(model).has_mesh() else "optimized.step"
        best = replace(best, warnings=(*_export(model, folder / name), *best.warnings))
    surfaces = evaluation_of(best.initial).surface(), evaluation_of(best.result).surface()
    summaries = summary_of(best.initial), summary_of(best.result)

    def curve(text: str) -> Curve:
        entries = [row["constraints"][text] for row in history]
        values, limits = ([each[key] for each in entries] for key in ("value", "limit"))
        return Curve(text, values, limits, entries[-1]["met"], problem.kinds[text])

    page = OptimizationReport(
        verdict(best),
        best.warnings,
        surfaces,
        summaries,
        Curve(problem.title, [row["objective"] for row in history], kind=problem.kinds[problem.objective.text]),
        [curve(each.text) for each in problem.constraints],
        [
            (str(leaf), low, component(best.initial.parameters, leaf), component(best.parameters, leaf), high)
            for leaf, low, high in zip(variables.leaves, variables.low, variables.high, strict=True)
        ],
    )
    write(folder / "report.html", optimization_page(page))
    if best.feasible:
        write(folder / "optimized.png", png(surfaces[1], summaries[1]))
    return best


def _export(model: Model, path: Path) -> list[str]:
    """Returns the warnings of the export, which belong in the optimum's report."""
    with warnings.catch_warnings(record=True, action="always", category=FragmentWarning) as caught:
        try:
            model.export(path)
        except XVoxelError as error:
            return [f"There is no {path.name}. {error}"]
    return [str(each.message) for each in caught or () if each.category is FragmentWarning]
