"""A sample's exported solid, solved by NGSolve on curved tetrahedra. It shares nothing with our model but the file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from netgen.occ import OCCGeometry

Box = tuple[tuple[float, float, float], tuple[float, float, float]]

_SLACK = 0.05  # mm


@dataclass(frozen=True)
class Conditions:
    """Faces are those that lie within a box."""

    youngs_modulus: float
    poisson_ratio: float
    fixed: list[Box]
    loaded: Box
    traction: Callable[[Any], Any]  # from the mesh


class Solved(NamedTuple):
    compliance: float
    unknowns: int
    peak: Callable[[], float]  # of the von Mises stress


def force(*total: float) -> Callable[[Any], Any]:
    return lambda mesh: ng.CF(total) / ng.Integrate(1, mesh, definedon=mesh.Boundaries("loaded"), order=8)


def bearing(*total: float) -> Callable[[Any], Any]:
    """A cosine pressure on half of a bore."""

    def traction(mesh: Any) -> Any:
        size = float(np.linalg.norm(total))
        inward = -ng.specialcf.normal(3)
        cosine = inward * ng.CF(total) / size
        pressure = ng.IfPos(cosine, cosine, 0)
        return size * pressure * inward / ng.Integrate(pressure**2, mesh, definedon=mesh.Boundaries("loaded"), order=12)

    return traction


def solve(path: Path, conditions: Conditions, order: int, divisions: float = 5, curvature: float = 2) -> Solved:
    """Elements span at most the diagonal over `divisions`, and the radius of curvature over `curvature`."""
    (solid,) = OCCGeometry(str(path)).shape.solids
    for face in solid.faces:
        low, high = _corners(face)
        for name, boxes in (("fixed", conditions.fixed), ("loaded", [conditions.loaded])):
            if any(
                (low > np.array(box[0]) - _SLACK).all() and (high < np.array(box[1]) + _SLACK).all() for box in boxes
            ):
                face.name = name
    shear = conditions.youngs_modulus / (2 + 2 * conditions.poisson_ratio)
    first = 2 * shear * conditions.poisson_ratio / (1 - 2 * conditions.poisson_ratio)

    def stress(field: Any) -> Any:
        return 2 * shear * ng.Sym(ng.Grad(field)) + first * ng.Trace(ng.Grad(field)) * ng.Id(3)

    with ng.TaskManager():
        size = float(np.linalg.norm(np.ptp(_corners(solid), axis=0))) / divisions
        mesh = ng.Mesh(OCCGeometry(solid).GenerateMesh(maxh=size, curvaturesafety=curvature))
        mesh.Curve(order)
        space = ng.VectorH1(mesh, order=order, dirichlet="fixed")
        condense = order > 3
        u, v = space.TnT()
        a = ng.BilinearForm(ng.InnerProduct(stress(u), ng.Grad(v)) * ng.dx, symmetric=True, condense=condense)
        f = ng.LinearForm(conditions.traction(mesh) * v * ng.ds("loaded", bonus_intorder=4)).Assemble()
        a.Assemble()
        field = ng.GridFunction(space)
        field.vec.data = a.mat.Inverse(space.FreeDofs(condense), inverse="sparsecholesky") * f.vec
        if condense:  # no load acts on the inner unknowns
            field.vec.data += a.harmonic_extension * field.vec

    def peak() -> float:
        lattice = [(i / 4, j / 4, k / 4) for i in range(5) for j in range(5 - i) for k in range(5 - i - j)]
        points = mesh.MapToAllElements(ng.IntegrationRule(lattice, [0] * len(lattice)), ng.VOL)
        deviator = stress(field) - ng.Trace(stress(field)) / 3 * ng.Id(3)
        return float(ng.sqrt(1.5 * ng.InnerProduct(deviator, deviator))(points).max())

    return Solved(ng.InnerProduct(field.vec, f.vec), space.ndof, peak)


def _corners(shape: Any) -> np.ndarray:
    return np.array([[point.x, point.y, point.z] for point in shape.bounding_box])
