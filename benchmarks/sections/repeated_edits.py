"""How the cost of an edit grows with the number of features, and over many edits."""

import os
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import cadquery as cq
import numpy as np
from common.parts import STEEL, sample
from common.tables import table
from common.timing import solve_for_deflection, timed

import xvoxel_occ as xv
from xvoxel_occ.analyses.simulation import workspace_of
from xvoxel_occ.model.model import state_of

_EDITS = 200
_QUARTER = 50


def features() -> None:
    """One hole of a plate is resized. Geometry work is the rebuild, the triangles, the voxels and their moments."""
    rows = [(count, *_edit_costs(count)) for count in (10, 100)]
    ratios = (many / few for few, many in zip(rows[0][1:], rows[1][1:], strict=True))
    table("Features | Geometry work, ms | Whole edit, ms", [*rows, ("Ratio", *ratios)])


def _edit_costs(count: int) -> tuple[float, float]:
    model = xv.Model(material=xv.Material(**STEEL))
    model.parameter("radius", 3.0)
    plate = model.add(lambda: cq.Workplane().box(200, 200, 5, centered=False), name="plate")

    def drilled(place: int, radius: float) -> cq.Workplane:
        return cq.Workplane().center(11 + 20 * (place // 10), 11 + 20 * (place % 10)).circle(radius).extrude(5)

    for place in np.random.default_rng(0).permutation(np.delete(np.arange(100), 44))[: count - 2].tolist():
        model.cut(lambda place=place: drilled(place, 3.0), name=f"hole{place}")
    model.cut(lambda radius: drilled(44, radius), name="resized")
    model.support(plate.faces("<X"))
    model.load(plate.faces(">X"), force=(100, 0, 0))
    simulation = xv.Simulation(model, cell_size=5)
    solve_for_deflection(simulation)

    def voxelise(radius: float) -> None:
        model.set(radius=radius)
        workspace_of(simulation).solver_for(state_of(model).design()).voxelizer.voxelise(state_of(model).design())

    geometry = median(timed(voxelise, radius)[0] for radius in np.linspace(3.1, 4.5, 15).tolist())
    whole = median(timed(solve_for_deflection, simulation, {"radius": r})[0] for r in np.linspace(4.4, 2.6, 7).tolist())
    return 1e3 * geometry, 1e3 * whole


def endurance() -> None:
    """200 random edits. At default settings a fresh solve refines in its own way, so it agrees only to the accuracy."""
    runs: list[tuple[str, str, tuple[float, float], dict[str, Any]]] = [
        ("pump", "port", (8, 17), {"cell_size": 12}),
        ("l_bracket", "radius", (2, 6), {}),
    ]
    rows = (row for run in runs for row in _quarters(*run))
    table("Part | Edits | Median, ms | Resident, MB | Unknowns | Compliance against a fresh solve", rows)


def _quarters(name: str, parameter: str, span: tuple[float, float], options: dict[str, Any]) -> Iterator[tuple]:
    simulation = xv.Simulation(sample(name), **options)
    rows = []
    kept = []
    solve_for_deflection(simulation)
    label = f"{name}, " + (f"{options['cell_size']} mm" if options else "default")
    for quarter, values in enumerate(np.random.default_rng(0).uniform(*span, _EDITS).reshape(-1, _QUARTER).tolist()):
        times = []
        for value in values:
            seconds, result = timed(solve_for_deflection, simulation, {parameter: value})
            times.append(seconds)
        edits = f"{quarter * _QUARTER + 1} to {(quarter + 1) * _QUARTER}"
        rows.append((label, edits, 1e3 * median(times), _resident() / 1e6, result.dofs))
        kept.append((values[-1], result.compliance))
    # The fresh solves come last, so that their memory is not counted.
    for row, (value, compliance) in zip(rows, kept, strict=True):
        fresh = solve_for_deflection(xv.Simulation(sample(name), **options), {parameter: value})
        yield *row, f"{abs(compliance / fresh.compliance - 1):.1e}"


def _resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
