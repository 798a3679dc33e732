"""The terms of a derivative that come from loaded and supported faces which move, grow or shrink.

The work of the loads and supports is integrated again on the boundary of a design rebuilt nearby, with the solution and
its adjoint left as they are. That covers every kind of load, and faces that a fillet or another feature trims.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..domain import loads, supports
from ..domain.domain import Domain
from ..domain.loads import AppliedLoad
from ..domain.solution import Solution
from ..domain.voxelizer import Voxelizer
from ..fcm.nitsche import Dirichlet
from ..fcm.quadrature import Points
from ..model.design import Design
from ..voxels import keys
from ..voxels.locate import locate
from .terms import Adjoint


class Faces(NamedTuple):
    """The loads and supports of some design, at points that name the solution's own leaves."""

    applied: dict[str, tuple[AppliedLoad, ...]]
    dirichlet: Dirichlet | None  # None if the supports stay as they are


@dataclass(frozen=True, eq=False)
class Retracer:
    solution: Solution
    voxelizer: Voxelizer  # a branch, as it was for the solution

    def own(self, with_supports: bool) -> Faces:
        applied = {name: case.load_case.applied for name, case in self.solution.cases.items()}
        return Faces(applied, self.solution.discretisation.dirichlet if with_supports else None)

    def faces_of(self, design: Design, with_supports: bool) -> Faces:
        voxelizer = self.voxelizer.branch()
        domain = voxelizer.domain(design, voxelizer.tessellate(design), self.solution.refinement.parents)
        applied = {
            name: tuple(
                one._replace(points=self._in_own_leaves(domain, one.points))
                for one in loads.load_case_of(domain, name).applied
            )
            for name in self.solution.cases
        }
        dirichlet = supports.dirichlet_of(domain) if with_supports else None
        return Faces(applied, dirichlet and dirichlet._replace(points=self._in_own_leaves(domain, dirichlet.points)))

    def _in_own_leaves(self, domain: Domain, points: Points) -> Points:
        """A point in a cell that the solution lacks, or has several of, goes to the nearest leaf."""
        old = self.solution.domain.tree
        wanted = domain.tree.keys[points.cells]
        cells: Ints = keys.find(old.keys, wanted)
        lost = (cells < 0) | (np.searchsorted(old.keys, wanted, "right") - cells > 1) | ~old.is_leaf[cells]
        cells[lost] = locate(old, points.positions[lost], domain.slack + 0.01).cells
        return points._replace(cells=cells, weights=np.where(cells < 0, 0.0, points.weights))

    def work(self, faces: Faces, adjoint: Adjoint) -> float:
        """The surface terms of the adjoint's residual."""
        discretisation = self.solution.discretisation
        total = 0.0
        for _, points, forces in faces.applied[adjoint.name]:
            values = discretisation.evaluate(adjoint.on_loads, points.cells, points.positions)[0]
            total += np.einsum("qa,qa->", forces, values)
        return float(total + (0.0 if faces.dirichlet is None else support_work(faces.dirichlet, adjoint).sum()))


def support_work(dirichlet: Dirichlet, adjoint: Adjoint) -> Floats:
    """The supports' term of the adjoint's residual, at each of their points."""
    discretisation = adjoint.case.discretisation
    points = dirichlet.points
    support_tractions = discretisation.support_tractions(adjoint.case.field, dirichlet)
    values, gradients = discretisation.evaluate(adjoint.field, points.cells, points.positions)
    tractions = np.einsum("qab,qb->qa", discretisation.elasticity.stress(gradients, points.materials), points.normals)
    return points.weights * (support_tractions.tractions * values + support_tractions.gaps * tractions).sum(axis=1)
