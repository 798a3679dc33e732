"""Check the design stress against NGSolve: its value, its gradient, its cost, and optima that it limits.

python benchmarks/stress.py {accuracy,gradients,speed,optima,reference} [--accuracy A] [part ...]
"""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import cadquery as cq
from common.tables import percent, table
from peers.stress import running as ngsolve
from stress_parts import ANSWERS, MATERIAL, NOTCHED, PARAMETRIC, PARTS, SHARP, answers

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import evaluation_of

# NGSolve's mesh is accurate enough within this error plus the answer's uncertainty, even where ours is better.
_GOOD_ENOUGH = 0.03
# NGSolve's meshes, from cheap to dear: the order, the elements along the diagonal, and those per radius of curvature.
_LADDER = (
    (2, 4, 1.0),
    (3, 4, 0.5),
    (2, 6, 1.5),
    (3, 4, 1.0),
    (4, 4, 0.5),
    (3, 6, 1.5),
    (4, 4, 1.0),
    (3, 8, 2.0),
    (4, 6, 1.5),
    (5, 4, 1.0),
    (4, 8, 2.0),
    (4, 10, 3.0),
)
_RUNG_SECONDS = 30.0
# A rung is stopped after this many more seconds, which cover the loading of libraries and the reading of its peak.
_UNTIMED_SECONDS = 20.0


class Optimum(NamedTuple):
    """The least volume of a parametric part, with its variables within these bounds."""

    limit: float  # MPa
    bounds: dict[str, tuple[float, float]]
    from_step: bool = False


_OPTIMA = {
    "stepped_shaft": Optimum(120, {"small": (16, 26), "fillet": (1, 2.5)}),
    "corner_bracket": Optimum(130, {"arm": (4, 10), "width": (12, 20)}),
    "eccentric_hole": Optimum(160, {"hole1.diameter": (8, 18), "hole1.y": (5, 8)}, from_step=True),
}


class Solved(NamedTuple):
    result: xv.Result
    error: float
    seconds: float


def solved(name: str, options: dict[str, Any], turned: bool = False) -> Solved:
    model = PARTS[name].model(turned)
    start = time.perf_counter()
    result = xv.Simulation(model, **options).solve()
    stress = result.design_stress
    return Solved(result, stress / answers()[name]["design_stress"] - 1, time.perf_counter() - start)


def unknowns(result: xv.Result) -> int:
    """Those of the grid that was refined for the stress. `result.dofs` counts the grid of the first solve."""
    return 3 * evaluation_of(result).responses.stresses.design.resolved.estimate.solution.discretisation.nodes


def load_kernels() -> None:
    """The first solve of a process loads the compiled kernels, which is not timed."""
    solved("clamped_cantilever", {"accuracy": 0.1})


def accuracy(names: list[str], options: dict[str, Any]) -> None:
    errors = []

    def rows() -> Iterator[list[object]]:
        for name in names:
            for turned in (False, True):
                result, error, seconds = solved(name, options, turned)
                errors.append(abs(error))
                shares = map(percent, (error, answers()[name]["uncertainty"], result.stress_error))
                yield [
                    name,
                    "turned" if turned else "upright",
                    result.design_stress,
                    *shares,
                    unknowns(result),
                    seconds,
                ]

    load_kernels()
    table("Part | Placed | Design stress, MPa | Error | Uncertainty | `stress_error` | Unknowns | Seconds", rows())
    print(f"\nThe median error is {percent(median(errors))}, and the largest is {percent(max(errors))}.")


def gradients(names: list[str], options: dict[str, Any]) -> None:
    misses = []

    def rows() -> Iterator[list[object]]:
        for name in names:
            answer = answers()[name]
            result = solved(name, options | {"averaging_radius": answer["averaging_radius"]}).result
            ours = result.gradient("design_stress")
            largest = max(map(abs, answer["gradient"].values()))
            for dimension, expected in answer["gradient"].items():
                miss = (ours[dimension] - expected) / largest
                misses.append(abs(miss))
                uncertainty = answer["gradient_uncertainty"][dimension] / largest
                yield [
                    name,
                    dimension,
                    f"{ours[dimension]:.3f}",
                    f"{expected:.3f}",
                    percent(miss),
                    percent(uncertainty),
                ]

    table("Part | Dimension | Derivative, MPa/mm | NGSolve's | Miss | Uncertainty", rows())
    print(f"\nThe largest miss is {percent(max(misses))}. Each is a share of its part's largest derivative.")


class Rung(NamedTuple):
    setting: str
    seconds: float
    error: float | None  # None if no mesh was accurate, so that `seconds` is a lower bound


def cheapest_mesh(name: str, tolerance: float) -> Rung:
    """The first rung of the ladder whose peak is within the tolerance."""
    part = PARTS[name]
    solid = part.solid()
    radius = ngsolve.default_radius(solid)
    longest = 0.0
    for order, divisions, curvature in _LADDER:
        setting = {"order": order, "divisions": divisions, "curvature": curvature}
        try:
            found = ngsolve.run("timed", part, solid, _RUNG_SECONDS + _UNTIMED_SECONDS, radius=radius, **setting)
        except ngsolve.OutOfTimeError:
            return Rung("out of time", _RUNG_SECONDS, None)
        except ngsolve.PeerError as failure:
            print(f"{name}, {setting}: {failure}", file=sys.stderr)
            continue
        error = found["peak"] / answers()[name]["design_stress"] - 1
        if abs(error) <= tolerance:
            return Rung(
                f"order {order}, curvature {curvature}, {found['unknowns']:,} unknowns", found["seconds"], error
            )
        longest = max(longest, found["seconds"])
        if longest > _RUNG_SECONDS:
            break
    if not longest:
        raise ngsolve.PeerError(f"No mesh of {name} could be solved.")
    return Rung("none is accurate", longest, None)


def speed(names: list[str], options: dict[str, Any]) -> None:
    ratios = []

    def rows() -> Iterator[list[object]]:
        for name in names:
            ours = solved(name, options)
            rung = cheapest_mesh(name, max(abs(ours.error), _GOOD_ENOUGH + answers()[name]["uncertainty"]))
            ratios.append(ours.seconds / rung.seconds)
            peer = [f"over {rung.seconds:.3g}", ""] if rung.error is None else [rung.seconds, percent(rung.error)]
            yield [name, ours.seconds, percent(ours.error), *peer, rung.setting, ratios[-1]]

    load_kernels()
    table("Part | Seconds | Error | NGSolve's seconds | Its error | Its mesh | Ratio of times", rows())
    print(f"\nWe take {geometric_mean(ratios):.2f} of NGSolve's time, in the geometric mean.")


def optimized(name: str, options: dict[str, Any], folder: Path) -> list[object]:
    part = PARTS[name]
    limit, bounds, from_step = _OPTIMA[name]
    path = folder / f"{name}.step"
    if from_step:
        part.solid().exportStep(str(path))
        model = xv.read_model(path, material=MATERIAL)
        model.support(model.faces(part.held))
        model.load(model.faces(part.loaded), **part.load)
        for variable, (low, high) in bounds.items():
            model.parameter(variable, model.parameters[variable], min=low, max=high)
    else:
        model = part.model(bounds=bounds)
    simulation = xv.Simulation(model, **options)
    best = xv.optimize(simulation, minimize="volume", subject_to=[f"design_stress <= {limit}"], variables=list(bounds))
    model.export(path)
    # An optimisation keeps the averaging radius of its first design.
    checked = ngsolve.design_stress(
        part, cq.importers.importStep(str(path)).val(), ngsolve.default_radius(part.solid())
    )
    state = "converged" if best.converged else "feasible" if best.feasible else "NOT feasible"
    return [
        f"{name}, from STEP" if from_step else name,
        f"{best.iterations}, {state}",
        ", ".join(f"{variable} = {best.parameters[variable]:.2f}" for variable in bounds),
        *(f"{stress:.1f}" for stress in (limit, best.result.design_stress, checked["design_stress"])),
        percent(checked["design_stress"] / limit - 1),
        percent(checked["uncertainty"]),
    ]


def optima(names: list[str], options: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        table(
            "Part | Iterations | Optimum, mm | Limit, MPa | Design stress | NGSolve's | Over the limit | Uncertainty",
            (optimized(name, options, Path(folder)) for name in names),
        )


def reference(names: list[str], options: dict[str, Any]) -> None:
    """Compute the answers again, and store each as soon as it is found. Our own options play no part in them."""

    def row(name: str) -> list[object]:
        part = PARTS[name]
        radius = ngsolve.default_radius(part.solid())
        answer = ngsolve.design_stress(part, part.solid(), radius)
        if name in PARAMETRIC:
            answer |= ngsolve.gradient(part, answer["design_stress"], radius)
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (answers() | {name: answer}).items())
        ANSWERS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        return [name, f"{answer['design_stress']:.3f}", percent(answer["uncertainty"]), answer["at"]]

    table("Part | Design stress, MPa | Uncertainty | At", map(row, names))


def main() -> None:
    modes = {
        "accuracy": (accuracy, NOTCHED | SHARP),
        "gradients": (gradients, PARAMETRIC),
        "speed": (speed, NOTCHED),
        "optima": (optima, _OPTIMA),
        "reference": (reference, PARTS),
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mode", choices=modes)
    parser.add_argument("parts", nargs="*", help="default: all the parts of the mode")
    parser.add_argument("--accuracy", type=float, help="of our simulations; default: that of xv.Simulation")
    arguments = parser.parse_intermixed_args()
    run, parts = modes[arguments.mode]
    if unknown := [name for name in arguments.parts if name not in parts]:
        parser.error(f"{unknown[0]} is none of: {', '.join(parts)}")
    run(arguments.parts or list(parts), {} if arguments.accuracy is None else {"accuracy": arguments.accuracy})


if __name__ == "__main__":
    main()
