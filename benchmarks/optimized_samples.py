"""Optimise each sample, export it, and check the solid and its figures with NGSolve. Prints Markdown.

python benchmarks/optimized_samples.py [--full] [--out DIR] [sample ...]

Without --full the three large samples stop after a few iterations, so they may still be short of their volume.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import cadquery as cq
import ngsolve as ng
from peers import conforming
from peers.conforming import Conditions, bearing, force
from timing import percent, table

import xvoxel_occ as xv
from xvoxel_occ.study.study import settings_of

SAMPLES = Path(__file__).parents[1] / "samples"
_SHORT = {"grooved_bracket": 5, "spline_bracket": 2, "column_plates": 4}


def _radiant(mesh: Any) -> Any:
    return ng.CF((0, 0, -50 * ng.cos(ng.sqrt((ng.x - 9) ** 2 + (ng.y - 9) ** 2) / 162**0.5 * ng.pi / 2) ** 8))


CONDITIONS = {
    "hoist_arm": Conditions(
        210e3, 0.3, [((-15, -40, -4), (-15, 40, 4))], ((94, -6, -4), (106, 6, 4)), bearing(0, -1500, 0)
    ),
    "disk_arm": Conditions(68.9e3, 0.33, [((-4, -4, 0), (4, 4, 2))], ((50, -3, 0), (50, 3, 2)), force(0, 5, 0)),
    "slotted_cantilever": Conditions(
        210e3, 0.3, [((0, -20, -3), (0, 20, 3))], ((80, -20, -3), (80, 20, 3)), force(0, -1000, 0)
    ),
    "grooved_bracket": Conditions(
        200e3, 0.3, [((-11, -11, -7), (11, 11, 7))], ((67, -7, -7), (81, 7, 7)), bearing(100, 200, 0)
    ),
    "column_plates": Conditions(200e3, 0.3, [((0, 0, 0), (12, 12, 0))], ((0, 0, 8), (12, 12, 8)), _radiant),
    "spline_bracket": Conditions(
        200e3,
        0.3,
        [((x - 4.5, 18.5, 0), (x + 4.5, 27.5, 5)) for x in (-39, 39)],
        ((-10, 0, 52), (10, 16, 72)),
        bearing(100, 0, 100),
    ),
}


def checked(name: str, full: bool, folder: Path) -> list[object]:
    study = xv.read_study(SAMPLES / f"{name}.toml")
    best = xv.optimize(
        study.simulation, **settings_of(study).optimize, max_iterations=100 if full else _SHORT.get(name, 100)
    )
    study.model.export(path := folder / f"{name}.step")
    shape = cq.importers.importStep(str(path)).val()
    limits_stress = name == "hoist_arm"
    other = conforming.solve(path, CONDITIONS[name], *((5, 10, 2.5) if limits_stress else (4, 8, 1.5)))
    state = "converged" if best.converged else "feasible" if best.feasible else "not yet feasible"
    objectives = " to ".join(f"{row['objective']:.4g}" for row in (best.history[0], best.history[-1]))
    stresses = f"{best.result.max_von_mises:.1f} and {other.peak():.1f}, limit 150" if limits_stress else ""
    figures = [f"{value:.5g}" for value in (best.result.compliance, other.compliance)]
    is_valid = shape.isValid() and len(shape.Solids()) == 1
    difference = percent(best.result.compliance / other.compliance - 1)
    return [
        name,
        f"{best.iterations}, {state}",
        objectives,
        "yes" if is_valid else "NO",
        *figures,
        difference,
        stresses,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(CONDITIONS)}; default: all")
    parser.add_argument("--full", action="store_true", help="run every sample to its end")
    parser.add_argument("--out", type=Path, help="keep the STEP files in this folder")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in CONDITIONS]:
        parser.error(f"{unknown[0]} is none of: {', '.join(CONDITIONS)}")
    with tempfile.TemporaryDirectory() as scratch:
        table(
            "Sample | Iterations | Objective | One valid solid | Compliance | NGSolve's | Difference | Peaks, MPa",
            (checked(name, arguments.full, arguments.out or Path(scratch)) for name in arguments.names or CONDITIONS),
        )


if __name__ == "__main__":
    main()
