"""NGSolve on a part that a rigid surface presses on, by a penalty that grows until the part no longer sinks in."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import cadquery as cq
import ngsolve as ng
from netgen.occ import OCCGeometry

from .contact_problem import Problem

# In moduli for each mm. With the last, the parts sink in by under a thousandth of their deflection.
_PENALTIES = (0.1, 1, 10, 100)
# For each penalty. Newton's method takes about five.
_MOST_STEPS = 30
# The change of the compliance at which it has converged.
_SETTLED = 1e-6


class Answer(NamedTuple):
    unknowns: int
    deflection: float  # the mean of the loaded face, along its load
    force: float  # of the contact along x
    touching: float  # the share of its area


def solve(problem: Problem, order: int) -> Answer:
    with ng.TaskManager():
        mesh = _mesh_of(problem, order)
        space = ng.VectorH1(mesh, order=order, dirichletx="fixed", dirichlety="fixed|no_y", dirichletz="fixed|no_z")
        u, v = space.TnT()
        shear = problem.modulus / (2 + 2 * problem.poisson)
        first = 2 * shear * problem.poisson / (1 - 2 * problem.poisson)
        stress = 2 * shear * ng.Sym(ng.Grad(u)) + first * ng.Trace(ng.Grad(u)) * ng.Id(3)
        load = ng.LinearForm(ng.CF(problem.traction) * v * ng.ds("loaded")).Assemble()
        field = ng.GridFunction(space)
        normal = ng.Normalize(ng.CF(problem.normal(ng.x, ng.y, ng.z)))
        penalty = ng.Parameter(0)
        is_touching = ng.IfPos(-field * normal, 0, 1)
        on_contact = ng.ds("contact", bonus_intorder=4)
        pressing = penalty * is_touching * (u * normal) * (v * normal)
        form = ng.BilinearForm(ng.InnerProduct(stress, ng.Grad(v)) * ng.dx + pressing * on_contact, symmetric=True)
        on_part = ng.BilinearForm(-pressing * on_contact, symmetric=True)
        work = 0.0
        for factor in _PENALTIES:
            penalty.Set(factor * problem.modulus)
            for _ in range(_MOST_STEPS):
                inverse = form.Assemble().mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
                on_part.Assemble()
                field.vec.data = inverse * load.vec
                last, work = work, ng.InnerProduct(field.vec, load.vec)
                if abs(last / work - 1) < _SETTLED:
                    break
        along_x = ng.GridFunction(space)
        along_x.Set((1, 0, 0))
        force = ng.InnerProduct(on_part.mat * field.vec, along_x.vec)
        touching = ng.Integrate(is_touching * on_contact, mesh) / ng.Integrate(ng.CF(1) * on_contact, mesh)
        total = ng.Integrate(ng.Norm(ng.CF(problem.traction)) * ng.ds("loaded"), mesh)
    return Answer(space.ndof, work / total, force, touching)


def _mesh_of(problem: Problem, order: int) -> Any:
    with TemporaryDirectory() as folder:
        cq.exporters.export(problem.shape, path := str(Path(folder) / "part.step"))
        (solid,) = OCCGeometry(path).shape.solids
    for face in solid.faces:
        face.name = next((name for name, picks in problem.faces.items() if picks(*face.center)), "free")
        if face.name == "fixed":
            face.edges.maxh = problem.size / 10
        elif face.name == "contact":
            face.maxh = problem.size / 1.5
    mesh = ng.Mesh(OCCGeometry(solid).GenerateMesh(maxh=problem.size, grading=0.6))
    mesh.Curve(order)
    return mesh
