"""Solve the job that the one argument gives as JSON, and print the answer as JSON."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import ngsolve as ng
from netgen.meshing import MeshingParameters

from . import extrusions, shafts, solids
from .problem import StressProblem, points_along
from .sampling import EDGE_SPACING, peak_outside

# By the form of the part: its solver, and the two orders whose difference is the uncertainty.
_SOLVERS = {
    "shaft": (shafts.design_stresses, [5, 6]),
    "extrusion": (extrusions.design_stresses, [3, 4]),
    "solid": (solids.design_stresses, [4, 5]),
}


def converged(problem: StressProblem, radius: float, form: str) -> list[dict[str, Any]]:
    """Both values of the design stress, at a lower and at a higher order."""
    solver, orders = _SOLVERS[form]
    return [
        {name: spot._asdict() for name, spot in answer._asdict().items()} for answer in solver(problem, radius, orders)
    ]


def timed(problem: StressProblem, radius: float, order: int, divisions: float, curvature: float) -> dict[str, Any]:
    """The peak on a mesh that is made with no knowledge of its place. Reading the peak is not timed."""
    geometry = problem.geometry()
    size = problem.solid().BoundingBox().DiagonalLength / divisions
    with ng.TaskManager():
        start = time.perf_counter()
        mesh = solids.tetrahedra(geometry, MeshingParameters(maxh=size, curvaturesafety=curvature, grading=0.5))
        field, unknowns = problem.solve(mesh, order)
        seconds = time.perf_counter() - start
        peak = peak_outside(mesh, field, points_along(problem.singular_edges(), EDGE_SPACING * radius), radius)
    return {"peak": peak.von_mises, "unknowns": unknowns, "seconds": seconds}


def main() -> None:
    job = json.loads(sys.argv[1])
    problem = StressProblem(Path(job["path"]), **job["problem"])
    task = {"converged": converged, "timed": timed}[job["task"]]
    print("\n" + json.dumps(task(problem, **job["settings"])))


if __name__ == "__main__":
    main()
