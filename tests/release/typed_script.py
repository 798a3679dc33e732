# mypy: disallow-untyped-calls, disallow-untyped-decorators, warn-unused-ignores
"""A user's script, which `make lint` has mypy read. It is never run. Each ignored error must be reported."""

from pathlib import Path
from typing import assert_type

import cadquery as cq

import xvoxel_occ as xv

model = xv.Model(xv.Material(youngs_modulus="70 GPa", poisson_ratio=0.33))
model.parameter("radius", 6.0, min=3.0, max="14 mm")


@model.driven
def width(radius: float) -> float:
    return 6 * radius


@model.add(material="steel")
def plate(width: float) -> cq.Workplane:
    return cq.Workplane().box(100, width, 8)


@model.cut
def hole(radius: float) -> cq.Workplane:
    return cq.Workplane().circle(radius).extrude(4, both=True)


@model.modify(name="rounds")
def rounded(body: cq.Workplane) -> cq.Workplane:
    return body.edges("|Z").fillet(2)


stock = model.intersect(lambda: cq.Workplane().sphere(80), name="stock")
model.support(plate.faces("<X"))
model.load(hole.faces(), bearing=(0, "-2 kN", 0))
model.set(radius=model.parameters["radius"] + 1)
model.suppress(rounded)
assert_type(width(1), float)
assert_type(stock.name, str)
assert_type(model.shape(), cq.Shape)

sim = xv.Simulation(model, accuracy=0.01)
result = sim.solve()
step: float = result.parameters["radius"] - 0.1 * result.gradient("compliance")["radius"]
assert_type(result.mass, float | None)
assert_type(result.cases["default"].probe((0, 0, "1 in")).von_mises, float)
result.save(Path("result.png"))

best = xv.optimize(sim, minimize="mass", subject_to=["compliance <= 5"])
diameter: float = 2 * best.parameters["radius"]
assert_type(best.result, xv.Result)
assert_type(xv.read_study("part.toml").simulation, xv.Simulation)
assert_type(xv.compare(model, xv.read_model("part.step", material="steel")).model, xv.Model)
assert_type(xv.levels_of_detail(model)[0], xv.Model)
assert_type(xv.simplify(model, within="1 %").suppressed, tuple[str, ...])
assert_type(xv.morph(model, result).max_error, float)
assert_type(xv.optimize_topology(model, 0.3).result, xv.Result | None)
rows = len(xv.sweep(sim, {"radius": [4, 6]}))

plate.face("<X")  # type: ignore[attr-defined]
hole(6.0)  # type: ignore[operator]
model.cut(material="steel")  # type: ignore[call-overload]
xv.Simulation(plate)  # type: ignore[arg-type]
xv.optimise(sim)  # type: ignore[attr-defined]
