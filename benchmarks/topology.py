"""Topology optimisation: the time of an iteration at 100,000 design cells, and two parts at a fifth of their volume.

python benchmarks/topology.py [speed] [parts]
"""

import argparse
import time
from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from unittest.mock import patch

import cadquery as cq
from common.parts import sample
from common.tables import percent, table
from common.timing import timed

import xvoxel_occ as xv
from xvoxel_occ.topology.projection import gray_fraction_of

_ITERATIONS = 40  # enough to pass through every stage, down to a crisp design


def cantilever() -> xv.Model:
    model = xv.Model("steel")
    block = model.add(lambda: cq.Workplane().box(80, 32, 40), name="block")
    model.support(block.faces("<X"))
    model.load(block.edges(">X and <Z"), force=(0, 0, -1000))
    return model


def speed() -> Iterator[list[object]]:
    """Each iteration measures its grey share once, so the times between those calls are whole iterations."""
    clocks: list[tuple[float, float]] = []

    def clocked(*arguments: object) -> float:
        clocks.append((time.perf_counter(), time.process_time()))
        return gray_fraction_of(*arguments)

    with patch("xvoxel_occ.topology.optimality_criteria.gray_fraction_of", clocked):
        best = xv.optimize_topology(cantilever(), 0.2, cell_size=1, max_iterations=_ITERATIONS, accuracy=0.1)
    spans = [(late[0] - early[0], late[1] - early[1]) for early, late in pairwise(clocks)]
    for name, chosen in (("first five", slice(5)), ("last five", slice(-5, None)), ("all", slice(None))):
        elapsed, busy = zip(*spans[chosen], strict=True)
        yield [
            best.cells,
            name,
            percent(best.history[1:][chosen][-1]["gray_fraction"]),
            median(elapsed),
            max(elapsed),
            max(busy),
        ]


def parts() -> Iterator[list[object]]:
    for name, model, keep in (("cantilever", cantilever(), []), ("bracket", sample("topology_bracket"), ["cable"])):
        seconds, best = timed(lambda model, keep: xv.optimize_topology(model, 0.2, keep=keep), model, keep)
        assert best.result is not None, best.warnings
        surface = best.result.compliance
        shares = map(percent, (best.volume_fraction, best.gray_fraction))
        figures = [best.compliance, surface, percent(surface / best.compliance - 1)]
        yield [name, best.cells, best.iterations, *shares, best.solids, *figures, seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="speed, parts, or by default both")
    known = ("speed", "parts")
    wanted = parser.parse_args().names or known
    if unknown := [name for name in wanted if name not in known]:
        parser.error(f"{unknown[0]} is none of: {', '.join(known)}")
    if "speed" in wanted:
        table("Design cells | Iterations | Grey at their end | Median, s | Slowest, s | Slowest, CPU s", speed())
    if "parts" in wanted:
        table(
            "Part | Design cells | Iterations | Volume | Grey | Bodies | Compliance of the densities, N·mm "
            "| Of the surface | Difference | Seconds",
            parts(),
        )


if __name__ == "__main__":
    main()
