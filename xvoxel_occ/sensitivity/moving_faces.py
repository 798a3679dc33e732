"""The terms of a derivative that come from loaded and supported faces which move, grow or shrink.

The work of the loads and supports is integrated again on the boundary of a design rebuilt nearby, with the solution and
its adjoint left as they are. That covers every kind of load, and faces that a fillet or another feature trims.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Ints
from ..domain.conditions import loads, supports
from ..domain.conditions.restraint import restraint_of
from ..domain.conditions.surface_forces import AppliedLoad
from ..domain.domain import Domain
from ..domain.solution import Solution
from ..domain.voxelizer import Voxelizer
from ..fcm import nitsche
from ..fcm.nitsche import Dirichlet
from ..fcm.quadrature import Points
from ..model.design import Design
from ..voxels import keys, polygons
from ..voxels.facets import distance
from ..voxels.locate import locate
from .moving_contacts import as_they_touch, carried_contacts
from .normal_velocity import NormalVelocity, stepped
from .terms import Adjoint

# The share of its distance at which a moved support gives the slope of its work.
_NEARER = 0.01
# In sides of a leaf. If a step changes the supported area in one by more, the work is far from linear in the step.
_SLIVER_AREA = 0.1
# The share of a step that is then taken.
_SHORT_STEP = 0.1


class Faces(NamedTuple):
    """The loads and supports of some design, at points that name the solution's own leaves."""

    applied: dict[str, tuple[AppliedLoad, ...]]
    carriers: list[Points]  # of the point masses
    contacts: Dirichlet  # the rigid ones, at the solution's own points
    dirichlet: Dirichlet | None  # None if the supports stay as they are


# A derivative is the sum of the works of these faces, each times its factor.
Difference = tuple[tuple[float, Faces], ...]


@dataclass(frozen=True, eq=False)
class Retracer:
    solution: Solution
    voxelizer: Voxelizer  # a branch, as it was for the solution

    def difference(self, motion: NormalVelocity, step: float, with_supports: bool, for_stress: bool) -> Difference:
        """The derivative of the work by a variable."""
        design = self.solution.design
        own = self._own if with_supports else self._own._replace(dirichlet=None)
        near = self._faces_of(
            motion.moved if step == motion.step else stepped(design, motion.variable, step), with_supports
        )
        if not (with_supports or for_stress):
            return (-1 / step, own), (1 / step, near)
        # The step's square matters under a support's stiff penalty, and under the sharp adjoint of a stress.
        far = self._faces_of(stepped(design, motion.variable, 2 * step), with_supports)
        if not (for_stress and self._has_slivers(near)):
            return self._of_second_order(step, own, near, far)
        # Only the supports take the short step, since the rebuilt loads are rough at that scale.
        of_loads = self._of_second_order(step, *(each._replace(dirichlet=None) for each in (own, near, far)))
        short = _SHORT_STEP * step
        moved = (self._faces_of(stepped(design, motion.variable, count * short), True) for count in (1, 2))
        nearer, less_far = (each._replace(applied=own.applied, carriers=own.carriers) for each in moved)
        return *of_loads, *self._of_second_order(short, own, nearer, less_far)

    def _of_second_order(self, step: float, own: Faces, near: Faces, far: Faces) -> Difference:
        moved = [
            (weight * factor / step, each)
            for weight, faces in ((2.0, near), (-0.5, far))
            for factor, each in self._linearised(faces)
        ]
        return (-1.5 / step, own), *moved

    def _has_slivers(self, near: Faces) -> bool:
        """Whether a step takes much of the supported area out of a leaf, or into one."""
        if near.dirichlet is None:
            return False
        tree = self.solution.domain.tree
        before, after = (
            np.bincount(points.cells.clip(0), points.weights, len(tree.cells)) * 4.0**tree.levels
            for points in (self.solution.discretisation.dirichlet.points, near.dirichlet.points)
        )
        return bool((abs(after - before) > _SLIVER_AREA).any())

    @cached_property
    def _own(self) -> Faces:
        applied = {name: case.load_case.applied for name, case in self.solution.cases.items()}
        return Faces(
            applied,
            loads.carriers_of(self.solution.domain),
            carried_contacts(self.solution, self.solution.design),
            self.solution.discretisation.dirichlet,
        )

    def _faces_of(self, design: Design, with_supports: bool) -> Faces:
        voxelizer = self.voxelizer.branch()
        domain = voxelizer.domain(design, voxelizer.tessellate(design), self.solution.refinement.parents)
        applied = {
            name: tuple(
                one._replace(points=self._in_own_leaves(domain, one.points))
                for one in loads.load_case_of(domain, name).applied
            )
            for name in self.solution.cases
        }
        carriers = [self._in_own_leaves(domain, points) for points in loads.carriers_of(domain)]
        if not with_supports:
            return Faces(applied, carriers, Dirichlet.joined([]), None)
        dirichlet = supports.dirichlet_of(domain)
        dirichlet = dirichlet._replace(points=self._in_own_leaves(domain, dirichlet.points))
        return Faces(applied, carriers, carried_contacts(self.solution, design), dirichlet)

    def _linearised(self, faces: Faces) -> Difference:
        """Faces whose work, times these factors, is that of the given ones to first order in their distance.

        On small cells the penalty times the square of that distance would swamp a difference.
        """
        if faces.dirichlet is None or self._supported is None:
            return ((1.0, faces),)
        parts = [(each, self._offsets_of(each.points)) for each in (faces.dirichlet, faces.contacts)]

        def at(share: float) -> Faces:
            dirichlet, contacts = (
                each._replace(points=each.points._replace(positions=each.points.positions - (1 - share) * offsets))
                for each, offsets in parts
            )
            return faces._replace(dirichlet=dirichlet, contacts=contacts)

        return (1 - 1 / _NEARER, at(0.0)), (1 / _NEARER, at(_NEARER))

    @cached_property
    def _supported(self) -> tuple[distance.Hierarchy, Floats] | None:
        """The triangles of the supported faces, and their normals. None if only edges are supported."""
        rows = self.solution.domain.tree.rows
        pieces = np.setdiff1d(self.solution.discretisation.dirichlet.points.pieces, -1)
        if not len(pieces):
            return None
        fans, owners = polygons.fans(rows, pieces)
        hierarchy, order = distance.build(rows[fans, :3])
        return hierarchy, rows[pieces[owners[order]], :3]

    def _offsets_of(self, points: Points) -> Floats:
        """(Q, 3): from the planes of the solution's own supported faces. Points on edges have none."""
        assert self._supported is not None
        hierarchy, normals = self._supported
        nearest = distance.nearest_triangles(hierarchy, points.positions, np.inf)[0]
        heights = np.einsum("qa,qa->q", points.positions - hierarchy.corners[nearest, 0], normals[nearest])
        return np.asarray((heights * (points.pieces >= 0))[:, None] * normals[nearest])

    def _in_own_leaves(self, domain: Domain, points: Points) -> Points:
        """A point in a cell that the solution lacks, or has several of, goes to the nearest leaf."""
        old = self.solution.domain.tree
        wanted = domain.tree.keys[points.cells]
        cells: Ints = keys.find(old.keys, wanted)
        lost = (cells < 0) | (np.searchsorted(old.keys, wanted, "right") - cells > 1) | ~old.is_leaf[cells]
        cells[lost] = locate(old, points.positions[lost], domain.slack + 0.01).cells
        return points._replace(cells=cells, weights=np.where(cells < 0, 0.0, points.weights))

    def work(self, faces: Faces, adjoint: Adjoint) -> float:
        """The terms of the adjoint's residual that change with the faces."""
        domain = self.solution.domain
        total = self._work_of(faces.applied[adjoint.case.name], adjoint.on_loads)
        for deformation, field in adjoint.reciprocal:
            if (inertia := deformation.inertial_loads.body) is not None:
                total += self._work_of(
                    loads.inertial_loads(domain, inertia.accelerations, faces.carriers).applied, field
                )
        if faces.dirichlet is None:
            return total
        dirichlet = as_they_touch(adjoint.case, domain.design, faces.dirichlet, faces.contacts)
        return (
            total + float(support_work(dirichlet, adjoint).sum()) + self._work_of_moved_axes(faces.dirichlet, adjoint)
        )

    def _work_of(self, applied: tuple[AppliedLoad, ...], field: Floats) -> float:
        evaluate = self.solution.discretisation.evaluate
        return float(sum(np.vdot(forces, evaluate(field, at.cells, at.positions)[0]) for _, at, forces in applied))

    def _work_of_moved_axes(self, dirichlet: Dirichlet, adjoint: Adjoint) -> float:
        """A hinge takes the motion that it leaves free along, and the inertial loads follow that motion."""
        domain = self.solution.domain
        own = adjoint.case.deformation.constraints.restraint
        if not len(own.free):
            return 0.0
        known = self.solution.discretisation.dirichlet.points
        nearest = KDTree(known.positions).query(dirichlet.points.positions)[1]
        on_own_pieces = dirichlet._replace(points=dirichlet.points._replace(pieces=known.pieces[nearest]))
        moved = restraint_of(own.bodies, on_own_pieces).free
        total = 0.0
        for deformation, field in adjoint.reciprocal:
            motion = np.tensordot(deformation.accelerations, own.free, 1)
            change = np.tensordot(np.tensordot(moved, motion, 2), moved, 1) - motion
            inertial = loads.inertial_loads(domain, own.bodies.field_of(change))
            total += float(np.vdot(loads.work_of(domain, self.solution.discretisation.basis, inertial), field))
        return total


def support_work(dirichlet: Dirichlet, adjoint: Adjoint) -> Floats:
    """The supports' term of the adjoint's residual, at each of their points."""
    discretisation = adjoint.case.discretisation
    points = dirichlet.points
    acting = adjoint.case.deformation.support_tractions(adjoint.case.field, dirichlet)
    values, gradients = discretisation.evaluate(adjoint.field, points.cells, points.positions)
    on_values = acting.tractions * values + adjoint.deformation.mean_tractions(dirichlet) * acting.gaps
    stresses = discretisation.elasticity.stress(gradients, points.materials)
    return points.weights * on_values.sum(axis=1) + np.einsum(
        "qab,qab->q", nitsche.slips_of(dirichlet, acting), stresses
    )
