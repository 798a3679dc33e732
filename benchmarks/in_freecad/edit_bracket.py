"""Runs in FreeCAD: edits the sample bracket's pocket, and times the workbench and FreeCAD FEM on the same edits."""

from __future__ import annotations

import time
from collections.abc import Iterator
from statistics import median
from typing import Any

import FreeCAD
import freecad_bracket
import ObjectsFem
import xvoxel_freecad as xv
from femmesh.gmshtools import GmshTools
from femtools.ccxtools import FemToolsCcx
from xvoxel_freecad.faces import anchors
from xvoxel_freecad.gui.viewport.surface import ColouredSurface

DEPTHS = (4.5, 5.0, 3.0, 3.5, 2.5, 4.8, 4.2)  # all errors are taken at the last
TIMER = 0.015  # seconds between polls, as in the window
document = freecad_bracket.build()
(study,) = xv.studies(document)


def deepen(depth: float) -> None:
    document.Pocket.Length = depth
    document.recompute()


def wait_for_the_deflection(session: xv.Session) -> None:
    while session.stale and not session.stress_pending:
        time.sleep(TIMER)
        session.poll()
        assert session.state != "failed", session.message


def ours() -> dict[str, float]:
    surface = ColouredSurface()
    rows = []
    with xv.Session(study, live=True) as session:
        surface.show(session.wait(), "von_mises", 0.0)
        for depth in (4.1, *DEPTHS):  # the first edit loads kernels
            deepen(depth)
            start = time.perf_counter()
            wait_for_the_deflection(session)
            solved = time.perf_counter()
            surface.show(session.latest, "von_mises", 0.0)
            end = time.perf_counter()
            solve = session.latest.seconds
            surface.show(session.wait(), "von_mises", 0.0)
            rows.append((end - start, solve, end - solved, time.perf_counter() - start))
        last = session.result
        study.set_accuracy(0.002)
        wait_for_the_deflection(session)
        reference = session.latest.max_displacement
    seconds, solve, colours, stress = (median(row[column] for row in rows[1:]) for column in range(4))
    times = {"seconds": seconds, "slowest": max(rows[1:])[0], "solve": solve, "colours": colours, "stress": stress}
    return {**times, "unknowns": last.dofs, "deflection": last.max_displacement, "reference": reference}


def analysis_of(mesh: Any) -> tuple[Any, Any]:
    """The study, as FreeCAD FEM's objects."""
    data = study.read()
    analysis = ObjectsFem.makeAnalysis(document)
    faces = {
        entry["name"]: [(study.part, name) for each in entry["faces"] for name in anchors.resolve(study.part, each)]
        for entry in data["supports"] + data["loads"]
    }
    material = ObjectsFem.makeMaterialSolid(document)
    material.Material = {"Name": "Al", "YoungsModulus": "68900 MPa", "PoissonRatio": "0.33", "Density": "2700 kg/m^3"}
    bolts = ObjectsFem.makeConstraintFixed(document)
    wall = ObjectsFem.makeConstraintDisplacement(document)
    weight = ObjectsFem.makeConstraintForce(document)
    bolts.References = faces["Bolts"]
    wall.References = faces["Wall"]
    weight.References = faces["Weight"]
    wall.xFree = False
    if hasattr(wall, "xFix"):
        wall.xFix = True
    newtons = -data["loads"][0]["force"][2]
    weight.Force = newtons if isinstance(weight.Force, float) else f"{newtons} N"
    down = document.addObject("Part::Line", "Down")
    down.Z2 = -1
    document.recompute()
    weight.Direction = (down, ["Edge1"])
    solver = ObjectsFem.makeSolverCalculixCcxTools(document)
    for obj in (solver, material, bolts, wall, weight, mesh):
        analysis.addObject(obj)
    document.recompute()
    return analysis, solver


def theirs(sizes: list[float]) -> Iterator[dict[str, float]]:
    """Meshing, writing, solving and reading, with no colouring. Size 0 is FreeCAD's default mesh."""
    FreeCAD.ParamGet("User parameter:BaseApp/Preferences/Mod/Fem/Ccx").SetBool("UseStandardCcxLocation", True)
    mesh = ObjectsFem.makeMeshGmsh(document)
    setattr(mesh, "Part" if hasattr(mesh, "Part") else "Shape", study.part)
    mesh.ElementOrder = "2nd"
    analysis, solver = analysis_of(mesh)
    for size in sizes:
        mesh.CharacteristicLengthMax = size
        times = []
        while len(times) < 3 and sum(times) < 4:
            start = time.perf_counter()
            GmshTools(mesh, analysis).create_mesh()
            tools = FemToolsCcx(analysis, solver)
            tools.purge_results()
            tools.run()
            times.append(time.perf_counter() - start)
        # There is none where Gmsh has made an element inside out.
        for found in (obj for obj in analysis.Group if obj.isDerivedFrom("Fem::FemResultObject")):
            deflection = max(found.DisplacementLengths)
            unknowns = 3 * mesh.FemMesh.NodeCount
            yield {"size": size, "unknowns": unknowns, "seconds": min(times), "deflection": deflection}


result = {"ours": ours(), "theirs": list(theirs(arguments["sizes"]))}  # noqa: F821
