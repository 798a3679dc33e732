"""NGSolve on curved tetrahedra from Netgen."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.occ import OCCGeometry

from .job import PeerJob, nearest, serve


def solver(
    folder: Path, job: PeerJob, order: int, divisions: float, curvature: float, grading: float = 0.3
) -> Callable[[], dict[str, Any]]:
    """Elements span at most the diagonal over `divisions`, and the radius of curvature over `curvature`."""
    (solid,) = OCCGeometry(str(folder / "part.step")).shape.solids
    faces = list(solid.faces)
    marks = np.array([[*face.center, face.mass**0.5] for face in faces])
    for name, wanted in (("fixed", job.fixed), ("loaded", job.loaded)):
        for index in nearest(marks, wanted):
            faces[index].name = name
    shear = job.youngs_modulus / (2 + 2 * job.poisson_ratio)
    first = 2 * shear * job.poisson_ratio / (1 - 2 * job.poisson_ratio)

    def solve() -> dict[str, Any]:
        with ng.TaskManager():
            sizes = {"maxh": job.diagonal / divisions, "curvaturesafety": curvature, "grading": grading}
            mesh = ng.Mesh(OCCGeometry(solid).GenerateMesh(**sizes))
            mesh.Curve(order)
            space = ng.VectorH1(mesh, order=order, dirichlet="fixed")
            condense = order > 3
            u, v = space.TnT()
            stress = 2 * shear * ng.Sym(ng.Grad(u)) + first * ng.Trace(ng.Grad(u)) * ng.Id(3)
            a = ng.BilinearForm(ng.InnerProduct(stress, ng.Grad(v)) * ng.dx, symmetric=True, condense=condense)
            f = ng.LinearForm(ng.CF(tuple(job.traction)) * v * ng.ds("loaded", bonus_intorder=4)).Assemble()
            a.Assemble()
            field = ng.GridFunction(space)
            field.vec.data = a.mat.Inverse(space.FreeDofs(condense), inverse="sparsecholesky") * f.vec
            if condense:  # no load acts on the inner unknowns
                field.vec.data += a.harmonic_extension * field.vec
            return {"compliance": ng.InnerProduct(field.vec, f.vec), "unknowns": space.ndof}

    return solve


if __name__ == "__main__":
    serve(solver)
