"""Time the first solve of the pump on ever finer uniform grids, each in a process of its own.

python benchmarks/scaling.py [--cell-sizes 5.3 3.5 2.25]
"""

import argparse
import math
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import xvoxel_occ as xv

PUMP = Path(__file__).parents[1] / "samples" / "pump.py"
CELL_SIZES = (5.3, 3.5, 2.25)  # mm, for about 100,000, 300,000 and 1,000,000 unknowns
WARM_UP = 6.0  # mm, fine enough to need the multilevel preconditioner's kernels


class Measurement(NamedTuple):
    unknowns: int
    seconds: float
    cpu_seconds: float
    peak: float  # bytes that the whole process held
    compliance: float


def first_solve(cell_size: float) -> Measurement:
    """From a new model to its peak stress. A coarser solve has loaded the kernels, which takes no part in the time."""
    _ = xv.Simulation(xv.read_model(PUMP), cell_size=WARM_UP).solve().max_displacement
    model = xv.read_model(PUMP)
    start = time.perf_counter()
    cpu_start = time.process_time()
    result = xv.Simulation(model, cell_size=cell_size).solve()
    _ = result.max_displacement
    seconds = time.perf_counter() - start
    cpu_seconds = time.process_time() - cpu_start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measurement(result.dofs, seconds, cpu_seconds, peak, result.compliance)


def exponent(first: Measurement, last: Measurement) -> float:
    return math.log(last.seconds / first.seconds) / math.log(last.unknowns / first.unknowns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cell-sizes", type=float, nargs="+", default=CELL_SIZES, metavar="MM")
    sizes = sorted(set(parser.parse_args().cell_sizes), reverse=True)
    runs = list[Measurement]()
    print("The exponent is that of the time, counted from the first row.\n")
    print(f"| Cell, mm | Unknowns | Seconds | CPU seconds | Exponent | Peak, GB | Compliance, N mm |\n{'|---' * 7}|")
    for size in sizes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            run = process.submit(first_solve, size).result()
        growth = f"{exponent(runs[0], run):.2f}" if runs and run.unknowns != runs[0].unknowns else ""
        print(
            f"| {size:g} | {run.unknowns:,} | {run.seconds:.1f} | {run.cpu_seconds:.1f} | {growth} "
            f"| {run.peak / 1e9:.2f} | {run.compliance:.5g} |",
            flush=True,
        )
        runs.append(run)


if __name__ == "__main__":
    main()
