"""What a peer is given, and how it is timed."""

import json
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A solve is repeated until it has run for so many seconds, or so many times. Our own solves follow the same rule.
_REPEAT_SECONDS = 1.0
_MOST_RUNS = 3


@dataclass(frozen=True)
class PeerJob:
    """One solid in part.step and surface.npz, with fixed faces and a force spread evenly over others.

    A face is given by its centre and the root of its area, since every reader numbers faces in its own way.
    """

    youngs_modulus: float
    poisson_ratio: float
    diagonal: float
    volume: float
    fixed: list[list[float]]
    loaded: list[list[float]]
    force: list[float]

    @property
    def traction(self) -> list[float]:
        return [component / sum(face[3] ** 2 for face in self.loaded) for component in self.force]


def nearest(faces: NDArray[np.float64], wanted: list[list[float]]) -> list[int]:
    return [int(np.linalg.norm(faces - face, axis=1).argmin()) for face in wanted]


def serve(solver: Callable[..., Callable[[], dict[str, Any]]]) -> None:
    """The main program of a peer: `FOLDER SETTING [once]`. Reading the part, which `solver` does, is not timed."""
    folder = Path(sys.argv[1])
    setting = json.loads(sys.argv[2])
    solve = solver(folder, PeerJob(**json.loads((folder / "job.json").read_text())), **setting)
    runs: list[dict[str, Any]] = []
    most_runs = 1 if "once" in sys.argv else _MOST_RUNS
    while len(runs) < most_runs and sum(run["seconds"] for run in runs) < _REPEAT_SECONDS:
        start = time.perf_counter()
        used = sum(os.times()[:4])
        found = solve()
        runs.append({"seconds": time.perf_counter() - start, "work": sum(os.times()[:4]) - used} | found)
    print("\n" + json.dumps(min(runs, key=lambda run: run["seconds"])))
