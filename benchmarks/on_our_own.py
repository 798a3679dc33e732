"""The sections that need no peer."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import cadquery as cq
import numpy as np
from problems import COMPLIANCES, STEEL, sample
from timing import measure, percent, stressed, table, timed

import xvoxel_occ as xv
from xvoxel_occ.analyses.simulation import workspace_of
from xvoxel_occ.model.model import state_of

_EDITS = 200
_QUARTER = 50
_BEAM = """part = "beam.step"
material = { youngs_modulus = 2.0e5, poisson_ratio = 0.3, density = 7.85e-9 }
support = [{ faces = "<X" }]
load = [{ faces = ">X", force = [0, 0, -100] }]
probe = [{ at = [50, 0, 5] }]
"""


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
    stressed(simulation)

    def voxelise(radius: float) -> None:
        model.set(radius=radius)
        workspace_of(simulation).solver_for(state_of(model).design()).voxelizer.voxelise(state_of(model).design())

    geometry = median(timed(voxelise, radius)[0] for radius in np.linspace(3.1, 4.5, 15).tolist())
    whole = median(timed(stressed, simulation, {"radius": r})[0] for r in np.linspace(4.4, 2.6, 7).tolist())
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
    stressed(simulation)
    label = f"{name}, " + (f"{options['cell_size']} mm" if options else "default")
    for quarter, values in enumerate(np.random.default_rng(0).uniform(*span, _EDITS).reshape(-1, _QUARTER).tolist()):
        times = []
        for value in values:
            seconds, result = timed(stressed, simulation, {parameter: value})
            times.append(seconds)
        edits = f"{quarter * _QUARTER + 1} to {(quarter + 1) * _QUARTER}"
        rows.append((label, edits, 1e3 * median(times), _resident() / 1e6, result.dofs))
        kept.append((values[-1], result.compliance))
    # The fresh solves come last, so that their memory is not counted.
    for row, (value, compliance) in zip(rows, kept, strict=True):
        fresh = stressed(xv.Simulation(sample(name), **options), {parameter: value})
        yield *row, f"{abs(compliance / fresh.compliance - 1):.1e}"


def _resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def startup() -> None:
    """Whole processes, with the kernels cached: the best of two runs."""
    with TemporaryDirectory() as folder:
        cq.Workplane().box(100, 10, 10, centered=(False, True, True)).export(f"{folder}/beam.step")
        Path(folder, "beam.toml").write_text(_BEAM)

        def python(*arguments: str) -> str:
            command = [sys.executable, *arguments]
            return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr

        commands = {
            'python -c "import cadquery"': ("-c", "import cadquery"),
            "xvoxel solve beam.toml": ("-m", "xvoxel_occ.cli", "solve", "beam.toml"),
            "xvoxel --help": ("-m", "xvoxel_occ.cli", "--help"),
        }
        seconds = [min(timed(python, *arguments)[0] for _ in range(2)) for arguments in commands.values()]
        log = python("-X", "importtime", *commands["xvoxel --help"])
    rows = [(f"`{name}`", time, f"{time - seconds[0]:+.2f}") for name, time in zip(commands, seconds, strict=True)]
    table("Command | Seconds | Beyond the import", rows)
    heavy = {line.split("|")[-1].strip() for line in log.splitlines()} & {"cadquery", "OCP", "numba", "vtkmodules"}
    print(f"\nCAD libraries and compilers that `xvoxel --help` imports: {', '.join(sorted(heavy)) or 'none'}.")


def cbn() -> None:
    """Bridge nodes against finite cells, on the same voxels. The order of cbn is that of its fine mesh."""
    runs = [
        ("l_bracket", 1.0, "radius", (5, 4, 6), [("fcm", 2), ("cbn", 1)]),
        ("l_bracket", 3.0, "radius", (5, 4, 6), [("fcm", 2), ("fcm", 4), ("cbn", 1), ("cbn", 2)]),
        ("pump", 20.0, "port", (13, 14, 12), [("fcm", 2), ("fcm", 4), ("cbn", 1), ("cbn", 2)]),
    ]

    def rows() -> Iterator[tuple]:
        for name, size, parameter, values, methods in runs:
            edits: list[dict[str, float]] = [{parameter: value} for value in values]
            for method, order in methods:
                found = measure(partial(sample, name), edits, cell_size=size, method=method, order=order)
                error = percent(abs(found.compliances[0] / COMPLIANCES[name] - 1))
                yield name, size, method, order, found.unknowns, error, found.first, found.edit

    table("Part | Voxel, mm | Method | Order | Unknowns | Error | First solve, s | Median edit, s", rows())
