"""The time of an iteration on the XVoxel paper's examples 4 and 5, and of finite differences over NGSolve.

python benchmarks/optimization.py [--full] [example4] [differences] [example5]

An iteration is all from one accepted design to the next: the rebuild, every trial solve, and all gradients. Without
--full only the first few are run, which take the longest steps, and NGSolve gets only its coarse mesh.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import numpy as np
from common.parts import SAMPLES
from common.tables import percent, table

import xvoxel_occ as xv
from xvoxel_occ.optimization.journal import Journal
from xvoxel_occ.optimization.problem import Problem
from xvoxel_occ.optimization.progress import Progress
from xvoxel_occ.optimization.run import OptimizationRun
from xvoxel_occ.optimization.variables import Variables
from xvoxel_occ.study.study import settings_of

# For each example: its sample, its voxels in the paper, and the iterations to run without --full.
_EXAMPLES = {"example4": ("grooved_bracket", "52 x 25 x 7", 8), "example5": ("spline_bracket", "50 x 17 x 39", 3)}
_CELL_SIZE = 2.0
_STEP = 0.03  # of each variable's range; shorter steps drown in the noise of meshing anew
_MESHES = {"coarse": (3, 5, 1), "fine": (3, 5, 2)}  # order, divisions, curvature


def clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


class Stopwatch(Progress):
    """Keeps the seconds and the CPU seconds of each iteration."""

    def __init__(self) -> None:
        super().__init__()
        self.laps: list[np.ndarray] = []
        self._start: np.ndarray | None = None

    def task(self, text: str) -> None:
        if self._start is not None:
            self.laps.append(clocks() - self._start)
        self._start = clocks() if text.startswith("Iteration") else None


def iterate(example: str, full: bool, means: dict[str, np.ndarray]) -> list[object]:
    name, voxels, few = _EXAMPLES[example]
    study = xv.read_study(SAMPLES / f"{name}.toml")
    watch = Stopwatch()
    problem = Problem(study.model, **settings_of(study).optimize, max_iterations=100 if full else few)
    run = OptimizationRun(problem, xv.Simulation(study.model, cell_size=_CELL_SIZE), Journal(None), watch)
    best = run.optimum(run.begin())
    means[example] = np.sum(watch.laps, axis=0) / best.iterations  # a search that finds no step counts too
    return [
        name,
        len(problem.variables.leaves),
        voxels,
        best.initial.dofs,
        f"{best.iterations}{', converged' * best.converged}",
        *means[example].tolist(),
        max(float(lap[0]) for lap in watch.laps),
        f"{best.initial.compliance:.4g} to {best.result.compliance:.4g}",
        percent(best.result.volume / best.initial.volume),
    ]


def differences(ours: np.ndarray, full: bool, folder: Path) -> Iterator[list[object]]:
    """Each design is rebuilt, joined, meshed and solved. Gradients are compared over the variables' ranges."""
    from peers import conforming
    from peers.sample_conditions import CONDITIONS

    model = xv.read_study(SAMPLES / "grooved_bracket.toml").model
    variables = Variables(model, None)
    result = xv.Simulation(model, cell_size=_CELL_SIZE).solve()
    start = variables.point(model.parameters)
    adjoint = variables.scaled_gradient(result.gradient("compliance"))
    for label, setting in list(_MESHES.items())[: 1 + full]:
        solved = []
        spent = []
        for step in (0 * start, *_STEP * np.eye(len(start)), *-_STEP * np.eye(len(start))):
            before = clocks()
            model.set(variables.values(start + step))
            model.shape().exportBrep(str(folder / "part.brep"))
            solved.append(conforming.solve(folder / "part.brep", CONDITIONS["grooved_bracket"], *setting)[:2])
            spent.append(clocks() - before)
        here, ahead, behind = np.split(np.array(solved)[:, 0], [1, 1 + len(start)])
        for kind, changes, solves in (
            ("forward", ahead - here, 1 + len(start)),
            ("central", (ahead - behind) / 2, len(solved)),
        ):
            cost = np.sum(spent[:solves], axis=0)
            miss = np.linalg.norm(changes / _STEP - adjoint) / np.linalg.norm(adjoint)
            figures = percent(here[0] / result.compliance - 1), percent(miss), *cost.tolist(), *(cost / ours).tolist()
            yield [f"{label}, {kind}", solves, round(mean(count for _, count in solved)), *figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="default: all; differences includes example4")
    parser.add_argument("--full", action="store_true", help="run to convergence or 100 iterations")
    arguments = parser.parse_args()
    known = (*_EXAMPLES, "differences")
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"{unknown[0]} is none of: {', '.join(known)}")
    names = set(arguments.names or known) | ({"example4"} if "differences" in arguments.names else set())
    means: dict[str, np.ndarray] = {}
    table(
        "Sample | Variables | Voxels | Unknowns | Iterations | Mean, s | CPU s | Slowest, s | Compliance | Volume",
        (iterate(example, arguments.full, means) for example in _EXAMPLES if example in names),
    )
    if "differences" in names:
        print("\nOne iteration of example 4 by finite differences over NGSolve, of order 3.")
        with tempfile.TemporaryDirectory() as folder:
            table(
                "Mesh, differences | Solves | Unknowns | Compliance against ours | Gradient against ours | Seconds"
                " | CPU s | Times ours | In CPU time",
                differences(means["example4"], arguments.full, Path(folder)),
            )


if __name__ == "__main__":
    main()
