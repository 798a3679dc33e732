"""Conditions on a mean of the displacement, imposed by Lagrange multipliers.

A support with `mean` holds the mean motion of its faces, and its multiplier is an even traction. A motion that nothing
stops is removed by holding its mass-weighted mean, and its multiplier is an acceleration: the inertia relief. With
the rows G, their work H on the loose motions R, and the anchored matrix K, the displacement is

    u = K^-1 (f + G^T m) + R a,   where   R^T f + H^T m = 0   and   G u = g.

The balance gives the multipliers m, unless the supports are redundant. Each redundancy takes one more solve.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from ...fcm import affine_fields, fields, nitsche
from ...fcm.nitsche import Dirichlet, SupportTractions
from ...fcm.quadrature import Points
from ...fcm.system import Discretisation
from ..domain import Domain
from .loads import LoadCase, carriers_of, inertial_loads, work_of
from .restraint import Restraint

# A load of which less than this share is left after balancing has gone wholly into the multipliers.
_ROUND_OFF = 1e-7
# Redundancies that are more alike than this are one, as when the same faces are held twice.
_DEPENDENT = 1e-9


class _Work(NamedTuple):
    """Of one load or of several."""

    on_unknowns: Floats  # (..., N, 3)
    on_loose: Floats  # (..., r)


class Constraints:
    """Those of one discretisation. Most parts have none, and then all the arrays are empty."""

    def __init__(self, discretisation: Discretisation, restraint: Restraint) -> None:
        self.discretisation = discretisation
        self.restraint = restraint
        self.domain: Domain = restraint.bodies.domain
        self._redundant_unknowns = np.zeros(0)  # K^-1 G^T for each redundancy; known from the first solve on

    @property
    def is_redundant(self) -> bool:
        return self._count > len(self.restraint.loose)

    def solve(self, loads: Iterable[Floats], solve: Callable[[Floats], Floats]) -> list["Deformation"]:
        """With the supports' prescribed motions. The loads are used up, and `solve` solves with the anchored matrix."""
        works = [self._work_of(load) for load in loads]
        forces = [self._balanced(work) for work in works]
        for work, balanced in zip(works, forces, strict=True):
            if np.linalg.norm(balanced) < _ROUND_OFF * np.linalg.norm(work.on_unknowns):
                raise XVoxelError(
                    "A load case is balanced right where it acts, by inertia or by a support with mean, so it does not "
                    "strain the part. Add a support or a load elsewhere."
                )
        prescribed = prescribed_vector(self.discretisation)
        redundant = list(np.tensordot(self._redundancies, self._rows.on_unknowns, 1)) if self.is_redundant else []
        solved = solve(np.array([each + prescribed for each in forces] + redundant))
        self._redundant_unknowns = solved[len(works) :]
        return [self._deformation(*pair, self._targets) for pair in zip(works, solved, strict=False)]

    def solve_adjoint(self, loads: Iterable[Floats], solve: Callable[[Floats], Floats]) -> list["Deformation"]:
        """With the supports at rest."""
        works = [self._work_of(load) for load in loads]
        solved = solve(np.array([self._balanced(work) for work in works]))
        return [self._deformation(*pair, 0 * self._targets) for pair in zip(works, solved, strict=True)]

    def inertial_loads(self, amplitudes: Floats) -> LoadCase:
        """Of an acceleration along the free motions."""
        if not len(amplitudes):
            return LoadCase()
        motion = np.tensordot(amplitudes, self.restraint.free, 1)
        return inertial_loads(self.domain, self.restraint.bodies.field_of(motion), self._carriers)

    @cached_property
    def _carriers(self) -> list[Points]:
        return carriers_of(self.domain)

    @property
    def _count(self) -> int:
        return len(self.restraint.means.supports) + len(self.restraint.free)

    def _work_of(self, load: Floats) -> _Work:
        discretisation = self.discretisation
        restraint = self.restraint
        on_loose = np.zeros(0)
        if len(restraint.loose):
            on_affine = affine_fields.work_on(discretisation.tree, discretisation.basis, load)
            on_loose = restraint.bodies.work_on(restraint.loose, on_affine)
        return _Work(discretisation.collect(load), on_loose)

    @cached_property
    def _rows(self) -> _Work:
        """G and H: the mean supports first, and then the free motions."""
        discretisation = self.discretisation
        points = discretisation.dirichlet.points
        means = self.restraint.means
        rows = []
        for row in range(len(means.supports)):
            load = discretisation.zeros()
            forces = means.forces(row, discretisation.dirichlet)
            fields.add_work(discretisation.tree, discretisation.basis, load, points.cells, points.positions, forces)
            rows.append(self._work_of(load))
        for amplitudes in np.eye(len(self.restraint.free)):
            rows.append(self._work_of(work_of(self.domain, discretisation.basis, self.inertial_loads(amplitudes))))
        return _Work(*map(np.array, zip(*rows, strict=True)))

    @cached_property
    def _targets(self) -> Floats:
        dirichlet = self.discretisation.dirichlet
        means = self.restraint.means
        held = [np.vdot(means.forces(row, dirichlet), dirichlet.targets) for row in range(len(means.supports))]
        return np.concatenate([held, np.zeros(len(self.restraint.free))])

    @cached_property
    def _decomposition(self) -> tuple[Floats, Floats]:
        """A left inverse (r, rows) of H, and the multipliers (n, rows) that are in balance among themselves."""
        on_loose = self._rows.on_loose
        count = on_loose.shape[1]
        is_inertia = np.arange(len(on_loose)) >= len(self.restraint.means.supports)
        scales = np.where(is_inertia, np.linalg.norm(on_loose, axis=1), 1.0)
        left, values, right = np.linalg.svd(on_loose / scales[:, None])
        return (right.T / values) @ left[:, :count].T / scales, left[:, count:].T / scales

    @property
    def _redundancies(self) -> Floats:
        return self._decomposition[1]

    def _balanced(self, work: _Work) -> Floats:
        if not self._count:
            return work.on_unknowns
        return work.on_unknowns - np.tensordot(work.on_loose @ self._decomposition[0], self._rows.on_unknowns, 1)

    def _deformation(self, work: _Work, unknowns: Floats, targets: Floats) -> "Deformation":
        multipliers = rigid = np.zeros(0)
        if self._count:
            inverse, redundancies = self._decomposition
            rows = self._rows.on_unknowns
            flexibility = redundancies @ np.tensordot(rows, self._redundant_unknowns, ((1, 2), (1, 2)))
            misfits = redundancies @ (targets - np.tensordot(rows, unknowns, 2))
            amounts = np.linalg.pinv(flexibility, _DEPENDENT) @ misfits
            unknowns = unknowns + np.tensordot(amounts, self._redundant_unknowns, 1)
            multipliers = amounts @ redundancies - work.on_loose @ inverse
            rigid = inverse @ (targets - np.tensordot(rows, unknowns, 2))
        done = float(np.vdot(work.on_unknowns, unknowns) + work.on_loose @ rigid)
        return Deformation(self, unknowns, rigid, multipliers, done)


@dataclass(frozen=True, eq=False)
class Deformation:
    """What one load does to the part."""

    constraints: Constraints
    unknowns: Floats
    rigid: Floats  # (r,): the amplitudes of the loose motions
    multipliers: Floats
    work: float  # of the load

    def field(self) -> Floats:
        discretisation = self.constraints.discretisation
        restraint = self.constraints.restraint
        field = discretisation.expand(self.unknowns)
        if len(self.rigid):
            motion = restraint.bodies.field_of(np.tensordot(self.rigid, restraint.loose, 1))
            affine_fields.add_to_field(discretisation.tree, discretisation.basis, field, motion)
        return field

    @property
    def accelerations(self) -> Floats:
        """(k,): along the free motions. Their inertial loads balance the others."""
        return self.multipliers[len(self.constraints.restraint.means.supports) :]

    @cached_property
    def inertial_loads(self) -> LoadCase:
        return self.constraints.inertial_loads(self.accelerations)

    def mean_tractions(self, dirichlet: Dirichlet) -> Floats:
        """(Q, 3): of the supports with `mean`, at their own points or at others on the same faces."""
        means = self.constraints.restraint.means
        if not len(means.supports):
            return np.zeros_like(dirichlet.targets)
        tractions = np.zeros((len(self.constraints.domain.design.supports), 3))
        np.add.at(tractions, means.supports, self.multipliers[: len(means.supports), None] * means.tractions)
        return np.einsum("qab,qb->qa", dirichlet.projectors, tractions[dirichlet.supports])

    def support_tractions(self, field: Floats, dirichlet: Dirichlet) -> SupportTractions:
        """`field` is its own."""
        gaps, tractions = self.constraints.discretisation.support_tractions(field, dirichlet)
        return SupportTractions(gaps, tractions + self.mean_tractions(dirichlet))


def superposed(deformations: Sequence[Deformation], factors: Sequence[float]) -> Deformation:
    """The sum of some multiples. Its `work` is not known."""
    sums = {
        name: sum(factor * getattr(each, name) for each, factor in zip(deformations, factors, strict=True))
        for name in ("unknowns", "rigid", "multipliers")
    }
    return replace(deformations[0], **sums, work=np.nan)


def prescribed_vector(discretisation: Discretisation) -> Floats | float:
    """The load (N, 3) of the supports' prescribed motions."""
    dirichlet = discretisation.dirichlet
    if not dirichlet.targets.any():
        return 0.0
    load = discretisation.zeros()
    acting = discretisation.support_tractions(load, dirichlet)
    nitsche.add_support_work(
        discretisation.tree, discretisation.basis, load, dirichlet, acting, discretisation.elasticity
    )
    return discretisation.collect(load)
