"""Running a peer, and finding its cheapest setting that is accurate enough."""

import json
import math
import os
import resource
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from shutil import which
from typing import Any, NamedTuple

from common.parts import LoadedPart
from common.records import read_records, update_record

from .job import PeerJob

PEERS = {"NGSolve": "with_ngsolve", "Gmsh + CalculiX": "with_calculix", "mlhp": "with_mlhp"}

_SETTINGS = Path(__file__).with_name("settings.json")
# Processor seconds that one try may take. NGSolve is the measure of the real parts, so it has to finish on them.
_LIMITS = {"NGSolve": 30.0, "Gmsh + CalculiX": 10.0, "mlhp": 10.0}
_PUMP_LIMIT = 40.0
# Processor seconds for a timed run, with its repeats.
_RUN_LIMIT = 120.0
# Processor seconds that a peer needs to load its libraries.
_START_UP = 1.5

Setting = dict[str, Any]


class PeerRun(NamedTuple):
    seconds: float
    work: float  # processor seconds
    unknowns: int
    compliance: float
    error: float


def is_installed(peer: str) -> bool:
    return bool(which("gmsh") and which("ccx") if peer == "Gmsh + CalculiX" else find_spec(peer.lower()))


def run(peer: str, part: LoadedPart, setting: Setting, limit: float | None = None) -> PeerRun | str:
    """The outcome, or why there is none. With a `limit` in processor seconds it is one try, on one thread."""
    if not is_installed(peer):
        return "not installed"
    seconds = math.ceil((limit or _RUN_LIMIT) + _START_UP)
    command = [sys.executable, "-m", f"peers.{PEERS[peer]}", part.exported[0].name, json.dumps(setting)]
    threads = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "NGS_NUM_THREADS"), "1") if limit else {}

    def restrict() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    done = subprocess.run(
        command + ["once"] * bool(limit),
        cwd=Path(__file__).parents[1],
        env=os.environ | threads,
        capture_output=True,
        text=True,
        preexec_fn=restrict,
        check=False,
    )
    if done.returncode == -signal.SIGKILL or "SIGKILL" in done.stderr:
        return "out of time"
    if done.returncode:
        return "crashed" if done.returncode < 0 else done.stderr.strip().splitlines()[-1][:80]
    found = json.loads(done.stdout.splitlines()[-1])
    return PeerRun(**found, error=part.error_of(found["compliance"]))


def stored() -> dict[str, dict[str, Setting | str]]:
    """By part and by peer: the setting, or why none is good enough."""
    return read_records(_SETTINGS)


def run_tuned(peer: str, part: LoadedPart) -> PeerRun | str:
    """The run at the stored setting, if it is still accurate enough."""
    setting = stored().get(part.name, {}).get(peer, "not tuned")
    found = setting if isinstance(setting, str) else run(peer, part, setting)
    if isinstance(found, PeerRun) and not found.error <= part.tolerance:
        return f"{found.error:.1%} off at its stored setting"
    return found


def tune(peer: str, part: LoadedPart) -> None:
    """Climb each ladder of settings until it is accurate, or dearer than the best so far. Store the cheapest."""
    limit = allowed = _PUMP_LIMIT if part.name == "pump" else _LIMITS[peer]
    best = None
    least = math.inf
    failure = "out of time"
    for ladder in _ladders(peer, part.exported[1]):
        if ladder[0].get("curved") is False and failure == "out of time":
            continue  # straight edges are less accurate, and only help where curved ones turn elements inside out
        for setting in ladder:
            found = run(peer, part, setting, limit)
            print(part.name, peer, setting, found, file=sys.stderr)
            if found == "out of time":
                break
            if isinstance(found, str):
                failure = found
                continue
            least = min(least, found.error)
            if found.error <= part.tolerance and (best is None or found.work < limit):
                best = setting
                limit = min(limit, found.work)
            # A finer setting costs a quarter more at least, and no error falls faster than the square of the cost.
            if not found.work * max(math.sqrt(found.error / part.tolerance), 1.25) < limit:
                break
    reason = f"{least:.1%} off at best" if least < math.inf else failure
    update_record(_SETTINGS, part.name, {peer: best or f"{reason}, in tries of up to {allowed:g} processor seconds"})


def _ladders(peer: str, job: PeerJob) -> list[list[Setting]]:
    """Each goes from cheap to dear. The likeliest comes first, since its cost then cuts the others short."""
    if peer == "NGSolve":
        meshes = (5, 0.5, 0.7), (5, 0.5, 0.3), (5, 1, 0.3), (10, 1.5, 0.3), (20, 2, 0.3), (40, 2, 0.3)
        named = [dict(zip(("divisions", "curvature", "grading"), mesh, strict=True)) for mesh in meshes]
        return [[{"order": order} | mesh for mesh in named] for order in (3, 4, 2)]
    if peer == "mlhp":
        sizes = [float(f"{(job.volume / cells) ** (1 / 3):.3g}") for cells in (20, 70, 200, 500, 1100, 2400, 4600)]
        return [[{"order": order, "cell_size": size} for size in sizes[first:]] for order, first in ((3, 0), (2, 2))]
    steps = (12, 8), (24, 12), (40, 14), (56, 16), (80, 20)
    return [[{"divisions": d, "per_circle": n, "curved": curved} for d, n in steps] for curved in (True, False)]
