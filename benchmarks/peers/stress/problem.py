"""A part with one clamped face and one load, and its solution on a mesh."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cadquery as cq
import ngsolve as ng
import numpy as np
from netgen.occ import OCCGeometry
from numpy.typing import NDArray

from ..job import nearest
from .sampling import von_mises

# Faces meet smoothly if their unit normals differ by less than this.
_SMOOTH = 0.01
# How far from an edge, in mm, a point is tested for being inside the part.
_PROBE_STEP = 0.01


@dataclass(frozen=True)
class StressProblem:
    """`held` and `loaded` are CadQuery selectors. `load` has one entry: force, moment, pressure or bearing."""

    path: Path
    held: str
    loaded: str
    load: dict[str, Any]
    youngs_modulus: float
    poisson_ratio: float

    def solid(self) -> cq.Solid:
        (solid,) = cq.importers.importStep(str(self.path)).solids().vals()
        return solid

    def singular_edges(self) -> list[cq.Edge]:
        """The sharp concave edges, and the rim of the clamped face."""
        solid = self.solid()
        rim = solid.faces(self.held).Edges()
        return rim + [edge for edge in solid.Edges() if edge not in rim and _is_concave(solid, edge)]

    def geometry(self) -> Any:
        """Netgen's solid, with the faces "held" and "loaded" named."""
        solid = self.solid()
        (geometry,) = OCCGeometry(str(self.path)).shape.solids
        faces = list(geometry.faces)
        marks = np.array([[*face.center, face.mass**0.5] for face in faces])
        for name, selector in (("held", self.held), ("loaded", self.loaded)):
            wanted = [[*face.Center().toTuple(), face.Area() ** 0.5] for face in solid.faces(selector).Faces()]
            for index in nearest(marks, wanted):
                faces[index].name = name
        return geometry

    def stress(self, strain: Any) -> Any:
        shear_modulus = self.youngs_modulus / (2 + 2 * self.poisson_ratio)
        lame_first = 2 * shear_modulus * self.poisson_ratio / (1 - 2 * self.poisson_ratio)
        return 2 * shear_modulus * strain + lame_first * ng.Trace(strain) * ng.Id(3)

    def solve(self, mesh: Any, order: int) -> tuple[Any, int]:
        """The von Mises stress, and the number of unknowns. A face named "mirror" is a plane of symmetry in z."""
        mesh.Curve(order)
        space = ng.VectorH1(mesh, order=order, dirichletx="held", dirichlety="held", dirichletz="held|mirror")
        u, v = space.TnT()
        condense = order > 3
        energy = ng.InnerProduct(self.stress(ng.Sym(ng.Grad(u))), ng.Grad(v)).Compile()
        a = ng.BilinearForm(energy * ng.dx, symmetric=True, condense=condense).Assemble()
        f = ng.LinearForm(self._traction(mesh) * v * ng.ds("loaded", bonus_intorder=6)).Assemble()
        field = ng.GridFunction(space)
        field.vec.data = a.mat.Inverse(space.FreeDofs(condense), inverse="sparsecholesky") * f.vec
        if condense:  # no load acts on the inner unknowns
            field.vec.data += a.harmonic_extension * field.vec
        return von_mises(self.stress(ng.Sym(ng.Grad(field)))), space.ndof

    def _traction(self, mesh: Any) -> Any:
        def total(density: Any) -> Any:
            return ng.Integrate(density, mesh, definedon=mesh.Boundaries("loaded"), order=14)

        ((kind, value),) = self.load.items()
        share = 0.5 if "mirror" in mesh.GetBoundaries() else 1.0
        inward = -ng.specialcf.normal(3)
        if kind == "pressure":
            return value * inward
        if kind == "force":
            return share * ng.CF(tuple(value)) / total(1)
        if kind == "bearing":
            size = float(np.linalg.norm(value))
            cosine = inward * ng.CF(tuple(value)) / size
            pressure = ng.IfPos(cosine, cosine, 0)
            return share * size * pressure * inward / total(pressure**2)
        # A moment is a traction that grows linearly from the centroid, as the velocity of a rigid rotation does.
        position = ng.CF((ng.x, ng.y, ng.z))
        arm = position - ng.CF(tuple(total(position))) / total(1)
        second_moments = np.reshape(total(ng.OuterProduct(arm, arm)), (3, 3))
        rotation = np.linalg.solve(np.trace(second_moments) * np.eye(3) - second_moments, value)
        return share * ng.Cross(ng.CF(tuple(rotation)), arm)


def points_along(edges: list[cq.Edge], spacing: float) -> NDArray:
    """Points on the edges, with their ends and their middles."""
    counts = [2 * int(np.ceil(edge.Length() / spacing / 2)) + 1 for edge in edges]
    shares = [np.linspace(0, 1, count) for count in counts]
    return np.array([point.toTuple() for edge, at in zip(edges, shares, strict=True) for point in edge.positions(at)])


def _is_concave(solid: cq.Solid, edge: cq.Edge) -> bool:
    faces = edge.ancestors(solid, "Face").Faces()
    if len(faces) < 2:  # a seam
        return False
    middle = edge.positionAt(0.5)
    across = faces[0].normalAt(middle) - faces[1].normalAt(middle)
    return across.Length > _SMOOTH and solid.isInside(middle + across.normalized() * _PROBE_STEP)
