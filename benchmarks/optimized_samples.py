"""Optimise each sample, export it, and check the solid and its figures with NGSolve. Prints Markdown.

python benchmarks/optimized_samples.py [--full] [--out DIR] [sample ...]

Without --full the three large samples stop after a few iterations, so they may still be short of their volume.
"""

import argparse
import tempfile
from pathlib import Path

import cadquery as cq
from common.parts import SAMPLES
from common.tables import percent, table

import xvoxel_occ as xv
from xvoxel_occ.study.study import settings_of

NAMES = ("hoist_arm", "disk_arm", "slotted_cantilever", "grooved_bracket", "column_plates", "spline_bracket")
# The iterations of the large samples, without --full.
_SHORT = {"grooved_bracket": 5, "spline_bracket": 2, "column_plates": 4}


def checked(name: str, full: bool, folder: Path) -> list[object]:
    from peers import conforming
    from peers.sample_conditions import CONDITIONS

    study = xv.read_study(SAMPLES / f"{name}.toml")
    best = xv.optimize(
        study.simulation, **settings_of(study).optimize, max_iterations=100 if full else _SHORT.get(name, 100)
    )
    path = folder / f"{name}.step"
    study.model.export(path)
    shape = cq.importers.importStep(str(path)).val()
    limits_stress = name == "hoist_arm"
    other = conforming.solve(path, CONDITIONS[name], *((5, 10, 2.5) if limits_stress else (4, 8, 1.5)))
    state = "converged" if best.converged else "feasible" if best.feasible else "not yet feasible"
    objectives = " to ".join(f"{row['objective']:.4g}" for row in (best.history[0], best.history[-1]))
    stresses = f"{best.result.design_stress:.1f} and {other.peak():.1f}, limit 150" if limits_stress else ""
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
    parser.add_argument("names", nargs="*", help=f"of {', '.join(NAMES)}; default: all")
    parser.add_argument("--full", action="store_true", help="run every sample to its end")
    parser.add_argument("--out", type=Path, help="keep the STEP files in this folder")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NAMES]:
        parser.error(f"{unknown[0]} is none of: {', '.join(NAMES)}")
    with tempfile.TemporaryDirectory() as scratch:
        table(
            "Sample | Iterations | Objective | One valid solid | Compliance | NGSolve's | Difference | Peaks, MPa",
            (checked(name, arguments.full, arguments.out or Path(scratch)) for name in arguments.names or NAMES),
        )


if __name__ == "__main__":
    main()
