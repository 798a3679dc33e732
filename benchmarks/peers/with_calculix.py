"""Gmsh and CalculiX on ten-node tetrahedra, through their files, as FreeCAD's FEM workbench uses them."""

import os
import re
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .job import PeerJob, nearest, serve

# Gmsh's types of second order
_TRIANGLE = "9"
_TETRAHEDRON = "11"
_NODE_ORDER = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]  # CalculiX swaps the last two
_QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])  # of a six-node triangle


def solver(folder: Path, job: PeerJob, divisions: float, per_circle: int, curved: bool) -> Callable[[], dict[str, Any]]:
    """Elements span at most the diagonal over `divisions`. Unless `curved`, their edges are straight."""
    threads = os.environ.get("OMP_NUM_THREADS", str(os.cpu_count()))
    options = {
        "General.NumThreads": threads,
        "Mesh.MeshSizeMax": job.diagonal / divisions,
        "Mesh.MeshSizeFromCurvature": per_circle,
        "Mesh.ElementOrder": 2,
        "Mesh.SecondOrderLinear": int(not curved),
        "Mesh.MshFileVersion": 2.2,
    }
    (folder / "part.geo").write_text('Merge "part.step";\n' + "".join(f"{k} = {v};\n" for k, v in options.items()))

    def run(*command: str) -> str:
        environment = os.environ | {"OMP_NUM_THREADS": threads}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        if error := re.search(r"(?:\*ERROR|Error +:) *(.*)", done.stdout + done.stderr):
            raise SystemExit(f"{command[0]}: {error[1]}")
        done.check_returncode()
        return done.stdout

    def solve() -> dict[str, Any]:
        """Only the meshing that Gmsh reports and the run of CalculiX count, not the conversion between them."""
        meshing = re.findall(r"Done (?:meshing|optimizing).*\(Wall ([\d.e-]+)s", run("gmsh", "-3", "part.geo"))
        points, triangles, tetrahedra = _read_mesh(folder / "part.msh")
        fixed, forces = _conditions(job, points, triangles)
        (folder / "part.inp").write_text(_deck(job, points, tetrahedra, fixed, forces))
        start = time.perf_counter()
        run("ccx", "part")
        seconds = time.perf_counter() - start + sum(map(float, meshing))
        moves = np.loadtxt(folder / "part.dat", skiprows=3)
        compliance = float((forces[moves[:, 0].astype(int)] * moves[:, 1:]).sum())
        return {"compliance": compliance, "unknowns": 3 * len(np.unique(tetrahedra)), "seconds": seconds}

    return solve


def _read_mesh(path: Path) -> tuple[NDArray, NDArray, NDArray]:
    """The points by their numbers; the triangles, each after the number of its face; and the tetrahedra."""
    text = path.read_text()
    nodes, elements = (text.split(f"${name}\n")[1].split("$End")[0].splitlines()[1:] for name in ("Nodes", "Elements"))
    table = np.loadtxt(nodes)
    rows = [line.split() for line in elements]
    points = np.zeros((int(table[:, 0].max()) + 1, 3))
    points[table[:, 0].astype(int)] = table[:, 1:]
    triangles = np.array([row[4:] for row in rows if row[1] == _TRIANGLE], int)
    return points, triangles, np.array([row[5:] for row in rows if row[1] == _TETRAHEDRON], int)[:, _NODE_ORDER]


def _conditions(job: PeerJob, points: NDArray, triangles: NDArray) -> tuple[NDArray, NDArray]:
    """The fixed nodes, and the force on every node. An even traction loads only the middles of the edges."""
    faces = np.unique(triangles[:, 0], return_inverse=True)[1]
    nodes = triangles[:, 1:]
    a, b, c = np.moveaxis(points[nodes[:, _QUARTERS]], 2, 0)
    quarters = np.linalg.norm(np.cross(b - a, c - a), axis=-1) / 2
    areas = quarters.sum(axis=1)
    moments = np.einsum("tq,tqa->at", quarters, (a + b + c) / 3)
    totals = np.bincount(faces, areas)
    marks = np.array([*(np.bincount(faces, moment) / totals for moment in moments), np.sqrt(totals)]).T
    loaded = np.isin(faces, nearest(marks, job.loaded))
    shares = np.bincount(nodes[loaded, 3:].ravel(), np.repeat(areas[loaded], 3), len(points))
    return np.unique(nodes[np.isin(faces, nearest(marks, job.fixed))]), np.outer(shares / shares.sum(), job.force)


def _deck(job: PeerJob, points: NDArray, tetrahedra: NDArray, fixed: NDArray, forces: NDArray) -> str:
    loaded = np.flatnonzero(forces.any(axis=1))
    lines = [
        "*NODE",
        *(f"{node}, " + ", ".join(f"{x:.10e}" for x in points[node]) for node in np.unique(tetrahedra)),
        "*ELEMENT, TYPE=C3D10, ELSET=PART",
        *(", ".join(map(str, [number, *nodes])) for number, nodes in enumerate(tetrahedra.tolist(), 1)),
        "*NSET, NSET=LOADED",
        *map(str, loaded),
        "*MATERIAL, NAME=SOLID\n*ELASTIC",
        f"{job.youngs_modulus}, {job.poisson_ratio}",
        "*SOLID SECTION, ELSET=PART, MATERIAL=SOLID\n*STEP\n*STATIC\n*BOUNDARY",
        *(f"{node}, 1, 3" for node in fixed),
        "*CLOAD",
        *(f"{node}, {axis + 1}, {forces[node, axis]:.10e}" for node in loaded for axis in range(3)),
        "*NODE PRINT, NSET=LOADED\nU\n*END STEP\n",
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    serve(solver)
