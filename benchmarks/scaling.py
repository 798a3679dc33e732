"""Time the first solve of the pump on ever finer grids, each in a process of its own.

python benchmarks/scaling.py [--only uniform|adapted] [--cell-sizes 5.3 3.5 2.25] [--accuracies 0.005 0.002 0.0007]
"""

import argparse
import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from common import machine
from common.parts import sample
from common.tables import percent, table
from common.timing import solve_for_deflection, timed

import xvoxel_occ as xv

# Both give about 100,000, 300,000 and 1,000,000 unknowns. The sizes are in mm.
CELL_SIZES = (5.3, 3.5, 2.25)
ACCURACIES = (0.005, 0.002, 0.0007)
# For each option, a value whose solve loads the kernels. Cells of 6 mm need those of the multilevel preconditioner.
WARM_UP = {"cell_size": 6.0, "accuracy": 0.02}
# In GB. It is so high that it stops no refinement, since the table is to show what that takes.
MEMORY_LIMIT = 40
HEADINGS = "Unknowns | Seconds | CPU seconds | Exponent | Peak, GB | Compliance, N mm | Estimated error"


class Measurement(NamedTuple):
    unknowns: int
    seconds: float
    cpu_seconds: float
    peak: float  # GB that the whole process held
    compliance: float
    estimated_error: float


def first_solve(option: str, value: float) -> Measurement:
    """From a new model to its deflection. A coarser solve has loaded the kernels, which takes no part in the time."""
    solve_for_deflection(xv.Simulation(sample("pump"), **{option: WARM_UP[option]}))
    simulation = xv.Simulation(sample("pump"), memory_limit=MEMORY_LIMIT, **{option: value})
    cpu_start = time.process_time()
    seconds, result = timed(solve_for_deflection, simulation)
    cpu_seconds = time.process_time() - cpu_start
    peak = machine.peak_memory()
    estimate = result.estimated_error if option == "accuracy" else math.nan
    return Measurement(result.dofs, seconds, cpu_seconds, peak, result.compliance, estimate)


def exponent(first: Measurement, last: Measurement) -> float:
    return math.log(last.seconds / first.seconds) / math.log(last.unknowns / first.unknowns)


def rows(option: str, values: Sequence[float]) -> Iterator[tuple[object, ...]]:
    first = None
    for value in sorted(set(values), reverse=True):
        run = machine.in_own_process(first_solve, option, value)
        first = first or run
        growth = f"{exponent(first, run):.2f}" if run.unknowns != first.unknowns else ""
        estimate = "" if math.isnan(run.estimated_error) else percent(run.estimated_error)
        yield value, run.unknowns, run.seconds, run.cpu_seconds, growth, run.peak, f"{run.compliance:.5g}", estimate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=("uniform", "adapted"), help="default: both kinds of grid")
    parser.add_argument("--cell-sizes", type=float, nargs="+", default=CELL_SIZES, metavar="MM")
    parser.add_argument("--accuracies", type=float, nargs="+", default=ACCURACIES, metavar="SHARE")
    arguments = parser.parse_args()
    print(machine.description())
    print("\nThe exponent is that of the time, counted from the first row of its table.")
    if arguments.only != "adapted":
        table(f"Uniform cell, mm | {HEADINGS}", rows("cell_size", arguments.cell_sizes))
    if arguments.only != "uniform":
        table(f"Accuracy | {HEADINGS}", rows("accuracy", arguments.accuracies))


if __name__ == "__main__":
    main()
