"""What the supports leave free, and the check that no load drives it."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Floats, Ints
from ...errors import XVoxelError
from ...fcm import quadrature
from ...fcm.nitsche import Dirichlet
from ...voxels import polygons
from .loads import Forces, LoadCase, forces_of
from .rigid_motions import LOOSE, Bodies, slides_and_turns, unstopped
from .supports import of_case, points_of

# Loads are in balance if they miss it by less than this share. Typed numbers and facets are no more exact.
_BALANCED = 1e-3
# A pressure is integrated exactly, and what cancels of it may far exceed the other loads. That counts with this share.
_BALANCED_PRESSURE = 2e-5
# Keeps a motion that does not move the loaded points from dividing by zero.
_REGULAR = 1e-12


class LooseBodies(XVoxelError):
    points: Floats  # (N, 3): on the bodies that nothing holds, in mm
    share: float  # of the part's volume


class MeanRows(NamedTuple):
    """One for each direction in which a support holds a mean motion."""

    supports: Ints  # (m,)
    tractions: Floats  # (m, 3): projected at each point, this gives a force of one

    def forces(self, row: int, dirichlet: Dirichlet) -> Floats:
        """(Q, 3), at all the supports' points."""
        weights = dirichlet.points.weights * (dirichlet.supports == self.supports[row])
        return np.asarray(weights[:, None] * (dirichlet.projectors @ self.tractions[row]))


class Restraint(NamedTuple):
    """The motions are orthonormal."""

    bodies: Bodies
    loose: Floats  # (r, bodies, 6): those that cost the matrix no energy
    means: MeanRows
    free: Floats  # (k, bodies, 6): those of them that the mean supports do not stop either


def restraint_of(bodies: Bodies, dirichlet: Dirichlet) -> Restraint:
    is_mean = points_of(dirichlet, bodies.domain.design, lambda support: support.mean)
    loose = unstopped(bodies, dirichlet, dirichlet.holds & ~is_mean)
    means = _mean_rows(dirichlet, np.unique(dirichlet.supports[is_mean]))
    if not len(loose) or not len(means.supports):
        return Restraint(bodies, loose, means, loose)
    velocities = bodies.velocities(loose, bodies.domain.tree.roots[dirichlet.points.cells], dirichlet.points.positions)
    works = [np.einsum("kqa,qa->k", velocities, means.forces(row, dirichlet)) for row in range(len(means.supports))]
    _, strengths, mixes = np.linalg.svd(works)
    return Restraint(bodies, loose, means, np.tensordot(mixes[(strengths > LOOSE).sum() :], loose, 1))


def _mean_rows(dirichlet: Dirichlet, supports: Ints) -> MeanRows:
    owners = [np.zeros(0, np.int64)]
    tractions = [np.zeros((0, 3))]
    for support in supports:
        weights = dirichlet.points.weights * (dirichlet.supports == support)
        areas, directions = np.linalg.eigh(np.tensordot(weights, dirichlet.projectors, 1))
        held = areas > LOOSE * weights.sum()
        owners.append(np.full(held.sum(), support))
        tractions.append((directions[:, held] / areas[held]).T)
    return MeanRows(np.concatenate(owners), np.concatenate(tractions))


def check_held(restraint: Restraint, load_cases: Mapping[str, LoadCase], inertia_relief: bool) -> None:
    """Raise if a load drives a free motion, or if a separate body has neither a support nor a load."""
    bodies = restraint.bodies
    if not len(restraint.free):
        return
    forces = {name: list(forces_of(bodies.domain, load_case)) for name, load_case in load_cases.items()}
    cells = [each.points.cells for load_case in load_cases.values() for each in load_case.applied]
    check_attached(restraint, bodies.owners[bodies.domain.tree.roots[np.concatenate([np.zeros(0, np.int64), *cells])]])
    for body in () if inertia_relief else range(len(bodies)):
        own = bodies.of_one(body, restraint.free)
        # A sliding is the easier to name, so it is looked for first.
        for (name, loads), some in product(forces.items(), (slides_and_turns(own, body)[0], own) if len(own) else ()):
            if (driven := _driven_motion(bodies, some, loads)) is not None:
                check_attached(restraint, np.delete(np.arange(len(bodies)), body))
                raise _driven(bodies, body, driven, name)


def check_attached(restraint: Restraint, excused: Ints) -> None:
    """Raise if one of several bodies has no support at all, unless it is among the `excused`."""
    bodies = restraint.bodies
    if len(bodies) == 1 or not len(restraint.free):
        return
    is_loose = np.array([len(bodies.of_one(body, restraint.free)) == 6 for body in range(len(bodies))])
    for body in np.setdiff1d(np.flatnonzero(is_loose), excused):
        error = LooseBodies(
            f"The part is in {len(bodies)} separate bodies, and nothing holds {bodies.name_of(body)}. "
            "Join it to the rest, support it, or remove it."
        )
        domain = bodies.domain
        pieces = quadrature.pieces_in(domain.tree, np.flatnonzero(is_loose[bodies.owners]))
        error.points = domain.frame.to_world(polygons.middles_of(domain.tree.rows, pieces.rows)[0])
        error.share = float(bodies.volumes[is_loose].sum() / bodies.volumes.sum())
        raise error


def _driven_motion(bodies: Bodies, motions: Floats, loads: Sequence[Forces]) -> Floats | None:
    """The one among some motions that the loads drive most; None if they are in balance."""
    work, scale = work_and_scale(bodies, motions, loads)
    if np.linalg.norm(scale @ work) <= 1:
        return None
    motion = np.tensordot(work, motions, 1)
    return np.asarray(motion / np.linalg.norm(motion))


def work_and_scale(bodies: Bodies, motions: Floats, loads: Sequence[Forces]) -> tuple[Floats, Floats]:
    """The work (K,) of loads on motions, and a matrix that scales a work which is just noticed to a length of 1."""
    work = np.zeros(len(motions))
    squares = np.zeros((len(motions), len(motions)))
    total = 0.0
    for voxels, positions, forces, is_pressure in loads:
        velocities = bodies.velocities(motions, voxels, positions)
        work += np.einsum("kqa,qa->k", velocities, forces)
        sizes = np.linalg.norm(forces, axis=1)
        cancelled = is_pressure * (1 - np.linalg.norm(forces.sum(axis=0)) / (sizes.sum() + TINY))
        sizes *= _BALANCED + cancelled * (_BALANCED_PRESSURE - _BALANCED)
        squares += np.einsum("kqa,lqa->kl", velocities * sizes[:, None], velocities)
        total += sizes.sum()
    values, directions = np.linalg.eigh(total * squares)
    return work, (directions / np.sqrt(abs(values) + _REGULAR * total**2 + TINY)).T


def _driven(bodies: Bodies, body: int, motion: Floats, case: str) -> XVoxelError:
    return XVoxelError(
        f"Nothing stops {bodies.name_of(body)} from {bodies.words_for(body, motion[None])}, and the loads"
        f"{of_case(case)} drive that motion. Add a support that stops it, or fix more directions. If the part really "
        "accelerates, give inertia_relief=True (in a study, inertia_relief = true under [simulation])."
    )


def freedoms_of(restraint: Restraint) -> list[tuple[str, str]]:
    """For each body that is not fully held, its name and what it is free to do."""
    bodies = restraint.bodies
    motions = {body: bodies.of_one(body, restraint.free) for body in range(len(bodies)) if len(restraint.free)}
    return [
        (bodies.name_of(body), "moving in any way" if len(own) == 6 else bodies.words_for(body, own))
        for body, own in motions.items()
        if len(own)
    ]
