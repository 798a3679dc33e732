"""Running NGSolve on a part. Each solve has a process of its own, because Netgen can crash or hang."""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import cadquery as cq
from stress_parts import POISSON_RATIO, YOUNGS_MODULUS, StressPart

# Each dimension is multiplied and divided by this for its central difference.
_STEP = 1.05
_CONVERGED_SECONDS = 600

Answer = dict[str, Any]


class PeerError(Exception):
    """NGSolve gave no answer."""


class OutOfTimeError(PeerError):
    pass


def default_radius(solid: cq.Shape) -> float:
    """A tenth of the mean wall thickness."""
    return 0.1 * 2 * solid.Volume() / solid.Area()


def run(task: str, part: StressPart, solid: cq.Shape, limit: float, **settings: Any) -> Any:
    """The answer for a solid under the part's support and load. The `limit` is in seconds."""
    problem = {"held": part.held, "loaded": part.loaded, "load": part.load}
    problem |= {"youngs_modulus": YOUNGS_MODULUS, "poisson_ratio": POISSON_RATIO}
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "part.step")
        solid.exportStep(path)
        job = json.dumps({"task": task, "path": path, "problem": problem, "settings": settings})
        command = [sys.executable, "-m", "peers.stress", job]
        try:
            done = subprocess.run(
                command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=limit, check=False
            )
        except subprocess.TimeoutExpired:
            raise OutOfTimeError(f"NGSolve took more than {limit:g} s.") from None
    if done.returncode:
        raise PeerError(f"NGSolve ended with status {done.returncode}.\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def design_stress(part: StressPart, solid: cq.Shape, radius: float) -> Answer:
    """The converged answer. Its uncertainty is the relative difference between two orders."""
    lower, higher = _two_orders(part, solid, radius)
    values = {
        name: {
            "von_mises": round(spot["von_mises"], 3),
            "uncertainty": round(abs(lower[name]["von_mises"] / spot["von_mises"] - 1), 4),
            "at": [round(coordinate, 2) + 0.0 for coordinate in spot["at"]],
        }
        for name, spot in higher.items()
    }
    top = max(values.values(), key=lambda value: value["von_mises"])
    answer = {"design_stress": top["von_mises"], "uncertainty": top["uncertainty"], "at": top["at"]}
    answer["averaging_radius"] = round(radius, 6)
    # The ball mean has converged only where the mesh was graded for it, which is at the highest spot.
    is_sharp = math.dist(values["peak_outside"]["at"], values["ball_mean"]["at"]) < 4 * radius
    return answer | values if is_sharp else answer


def gradient(part: StressPart, stress: float, radius: float) -> Answer:
    """The derivatives of the design stress, which is `stress`, and how much they differ between two orders.

    The differences are those of logarithms. They are exact for a power law, which a stress nearly follows.
    """
    derivatives = {}
    uncertainties = {}
    for name, value in part.dimensions.items():
        above, below = (
            _two_orders(part, part.solid(**{name: size}), radius) for size in (value * _STEP, value / _STEP)
        )
        lower, higher = (
            stress / value * math.log(_greater(up) / _greater(down)) / (2 * math.log(_STEP))
            for up, down in zip(above, below, strict=True)
        )
        derivatives[name] = round(higher, 4)
        uncertainties[name] = round(abs(higher - lower), 4)
    return {"gradient": derivatives, "gradient_uncertainty": uncertainties}


def _two_orders(part: StressPart, solid: cq.Shape, radius: float) -> list[Answer]:
    return run("converged", part, solid, _CONVERGED_SECONDS, radius=radius, form=part.form)


def _greater(values: Answer) -> float:
    return max(spot["von_mises"] for spot in values.values())
