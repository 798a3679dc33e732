"""The terms of a derivative that come from loaded and supported faces which move, grow or shrink.

The work of the loads and supports is integrated again on the boundary of a design rebuilt nearby, with the solution and
its adjoint left as they are. That covers every kind of load, and faces that a fillet or another feature trims.
"""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..fcm import elasticity, fields, nitsche
from ..fcm.nitsche import Held
from ..fcm.quadrature import Points
from ..model.design import Design
from ..voxels import keys
from ..voxels.locate import locate
from . import holding, loading
from .engine import Engine, solid_part
from .loading import Applied
from .regions import Site
from .responses import Adjoint
from .solution import Solution


class Faces(NamedTuple):
    """The loads and supports of some design, at points that name the solution's own leaves."""

    applied: dict[str, tuple[Applied, ...]]
    held: Held | None  # None if the supports stay as they are


@dataclass(frozen=True, eq=False)
class Retracer:
    solution: Solution
    engine: Engine  # a snapshot, as it was for the solution

    def own(self, with_supports: bool) -> Faces:
        applied = {name: case.loading.applied for name, case in self.solution.cases.items()}
        return Faces(applied, self.solution.made.held if with_supports else None)

    def faces_of(self, design: Design, with_supports: bool) -> Faces:
        base, grid, divided = self.solution.site, self.engine.grid.branch(), self.solution.refinement.parents
        tooling = copy(self.engine.tessellator).tooling(design.tools, self.engine.deflection)
        grid.update(tooling.features)
        grid.divide(divided)
        site = Site(base.frame, tooling, solid_part(grid.tree, divided), base.degree)
        applied = {
            name: tuple(
                one._replace(points=self._rehomed(site, one.points))
                for one in loading.loading_of(site, design, name).applied
            )
            for name in self.solution.cases
        }
        held = holding.held_of(site, design) if with_supports else None
        return Faces(applied, held and held._replace(points=self._rehomed(site, held.points)))

    def _rehomed(self, site: Site, points: Points) -> Points:
        """A point in a cell that the solution lacks, or has several of, goes to the nearest leaf."""
        old, wanted = self.solution.site.tree, site.tree.keys[points.cells]
        cells: Ints = keys.find(old.keys, wanted)
        lost = (cells < 0) | (np.searchsorted(old.keys, wanted, "right") - cells > 1) | ~old.is_leaf[cells]
        cells[lost] = locate(old, points.positions[lost], site.slack + 0.01).cells
        return points._replace(cells=cells, weights=np.where(cells < 0, 0.0, points.weights))

    def work(self, faces: Faces, adjoint: Adjoint) -> float:
        """The surface terms of the adjoint's residual."""
        made, total = self.solution.made, 0.0
        for _, points, forces in faces.applied[adjoint.name]:
            values = fields.evaluate(made.tree, made.basis, adjoint.on_loads, points.cells, points.positions)[0]
            total += np.einsum("qa,qa->", forces, values)
        return float(total + (0.0 if faces.held is None else support_work(faces.held, adjoint).sum()))


def support_work(held: Held, adjoint: Adjoint) -> Floats:
    """The supports' term of the adjoint's residual, at each of their points."""
    made, points = adjoint.case.made, held.points
    springs = made.penalties[points.cells] * held.stiffening
    contact = nitsche.contact_of(made.tree, made.basis, adjoint.case.field, held, springs, made.lame)
    values, gradients = fields.evaluate(made.tree, made.basis, adjoint.field, points.cells, points.positions)
    tractions = np.einsum("qab,qb->qa", elasticity.stress_of(gradients, made.lame[points.materials]), points.normals)
    return points.weights * (contact.tractions * values + contact.gaps * tractions).sum(axis=1)
