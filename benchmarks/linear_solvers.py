"""Time both linear back ends on finite cell matrices of a plate whose hole is resized.

python benchmarks/linear_solvers.py [--large] [--splu]
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

from scipy.sparse.linalg import splu

from xvoxel_occ import XVoxelError
from xvoxel_occ.linear.factor import back_end, substitute
from xvoxel_occ.linear.matrix import product
from xvoxel_occ.linear.solver import Solver

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from linear.plates import Plate, carried, sparse

CASES = [((12, 8, 3), 2), ((24, 12, 5), 2), ((16, 10, 3), 4)]  # cells and order
LARGE = ((40, 24, 8), 2)
RADII = (1.5, 1.6, 1.75, 1.4, 1.3, 1.55, 1.8, 1.65)
HEADINGS = (
    "Unknowns | Order | Back end | Factor, MB | Analyse | Factorise | Substitute | Product | First solve | Edit"
    " | Changed | Steps"
)


def milliseconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The best of several runs, as the least disturbed by other programs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(1e3 * (time.perf_counter() - start))
    return min(times)


def phases(plate: Plate) -> list[str]:
    matrix = plate.matrix
    rhs = plate.rhs[:1]
    analyse = back_end()
    factor = analyse(matrix)
    return [
        f"{factor.memory / 1e6:.0f}",
        f"{milliseconds(lambda: analyse(matrix)):.0f}",
        f"{milliseconds(lambda: factor.factorize(matrix, 1e-14)):.0f}",
        f"{milliseconds(lambda: substitute(factor, rhs), 5):.1f}",
        f"{milliseconds(lambda: product(matrix, rhs), 5):.1f}",
    ]


def edits(plates: list[Plate]) -> list[str]:
    """The first solve's time; then the medians of an edit's time, changed share and iterations."""
    solver = Solver(float("inf"))
    start = time.perf_counter()
    solver.update(plates[0].matrix)
    solution = solver.solve(plates[0].rhs[:1])
    first = time.perf_counter() - start
    records = []
    for old, new in pairwise(plates):
        previous, changed = new.since(old)
        guess = carried(solution, previous)
        start = time.perf_counter()
        solver.update(new.matrix, previous, changed)
        solution = solver.solve(new.rhs[:1], guess)
        records.append((time.perf_counter() - start, changed.mean(), solver.iterations))
    seconds, share, steps = map(median, zip(*records, strict=True))
    return [f"{1e3 * first:.0f}", f"{1e3 * seconds:.0f}", f"{100 * share:.0f} %", f"{steps}"]


def warm_back_ends() -> list[str]:
    """The back ends that load here, with their kernels compiled."""
    names = []
    for name in ("pardiso", "portable"):
        os.environ["XVOXEL_SOLVER"] = name
        try:
            back_end()
        except XVoxelError:
            continue
        edits([Plate((16, 6, 2), 2, [(8, 3, radius)]) for radius in (0.7, 0.9)])
        names.append(name)
    return names


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="add a plate of 100,000 unknowns")
    parser.add_argument("--splu", action="store_true", help="also time SciPy's splu at its defaults, which is slow")
    options = parser.parse_args()
    names = warm_back_ends()
    print(f"Times are in milliseconds.\n\n| {HEADINGS} |\n{'|---' * (HEADINGS.count('|') + 1)}|")
    for shape, order in CASES + [LARGE] * options.large:
        plates = [Plate(shape, order, [(shape[0] / 2 + 0.1, shape[1] / 2 + 0.2, radius)]) for radius in RADII]
        label = f"| {plates[0].rhs[0].size:,} | {order} |"
        for name in names:
            os.environ["XVOXEL_SOLVER"] = name
            print(label, " | ".join([name, *phases(plates[0]), *edits(plates)]), "|", flush=True)
        if options.splu and (shape, order) in CASES[:2]:
            full = sparse(plates[0].matrix).tocsc()
            print(label, f"splu | | | {milliseconds(partial(splu, full)):.0f} | | | | | | |", flush=True)


if __name__ == "__main__":
    main()
