"""Derivatives of a response by the parameters, as integrals over the boundary that moves.

With u the solution, w the adjoint and s the boundary's normal speed, the derivative is the integral of

    (density + weight . w - stress(u) : grad w) s

plus the terms of `moving_faces`, plus those of the points that a maximum is read at; for a stress, also those of
`domain_form`. No parameter needs a solve.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..domain.solution import Solution
from ..errors import XVoxelError
from ..fcm import quadrature
from ..fcm.quadrature import Points
from ..model.design import Design, Placed, Region
from ..recovery.surface_stress import SurfaceStress
from ..voxels import polygons
from ..voxels.boundary import seams
from ..voxels.polygons import OUTSIDE
from .cell_borders import without_crossings
from .domain_form import correction
from .moving_faces import Difference, Retracer
from .normal_velocity import NormalVelocity, Variable, normal_velocity_of
from .point_sensitivity import velocity_samples_of
from .terms import Sensitivity
from .velocity_samples import VelocitySamples

# The speeds of steps up and down differ if they are this share of the fastest speed apart.
_KINK = 2e-3


class Gradient(dict[str, float | Any]):
    """A response's derivative by each parameter. That by a vector is a tuple."""

    one_sided: frozenset[str] = frozenset()
    """The parameters at a kink, as where faces are flush. Their value is the derivative on one side."""


@dataclass(frozen=True, eq=False)
class _Perturbation:
    """All about one variable that does not depend on the response."""

    motion: NormalVelocity
    sign: float  # of the step that the derivative holds for
    kinked: bool
    faces: Difference  # for the terms of the loads and supports


class Differentiator:
    def __init__(self, surface: SurfaceStress, retracer: Retracer, for_stress: bool = False) -> None:
        self._for_stress = for_stress
        self._surface = surface
        self._retracer = retracer
        self.solution = surface.solution
        self.voxelizer = retracer.voxelizer  # a branch, as it was for the solution
        self._motions: dict[Variable, NormalVelocity] = {}
        self._perturbations: dict[Variable, _Perturbation] = {}
        self._covered: tuple[Ints, Points, VelocitySamples] | None = None

    def gradient(self, sensitivity: Sensitivity, names: Iterable[str] | None) -> Gradient:
        design = self.solution.design
        variables = {name: _variables_of(design, name) for name in _checked(design, names)}
        listed = [variable for group in variables.values() for variable in group]
        tools = {tool for variable in listed for tool in self.motion(variable).speeds}
        points, velocity_samples = self._cover()
        sampled = [velocity_samples_of(term, self._surface) for term in sensitivity.point_terms]
        terms = [(velocity_samples, self._weights(sensitivity, points, self.solution.domain.tree.rows)), *sampled]
        if sensitivity.carried:
            terms.append(correction(sensitivity, sampled, partial(self._weights, sensitivity), self._retracer))
            terms.append(without_crossings(self.solution, sensitivity.adjoints))
        shares = {
            tool: sum(velocity_samples.shares(tool, weights) for velocity_samples, weights in terms) for tool in tools
        }
        rates = {}
        for variable in listed:
            perturbation = self._perturbation(variable, points, velocity_samples)
            motion = perturbation.motion
            sign = perturbation.sign
            rate = sum(float(np.vdot(shares[tool], speeds)) for tool, speeds in motion.speeds.items())
            rate += sum(sign * float(weights[some.flush] @ some.flush_speeds(motion, sign)) for some, weights in terms)
            for adjoint in sensitivity.adjoints:
                rate += sum(factor * self._retracer.work(faces, adjoint) for factor, faces in perturbation.faces)
            rates[variable] = float(rate)
        gradient = Gradient(
            (name, rates[group[0]] if group[0][1] is None else tuple(rates[variable] for variable in group))
            for name, group in variables.items()
        )
        gradient.one_sided = frozenset(
            name for name, component in listed if self._perturbations[name, component].kinked
        )
        return gradient

    def motion(self, variable: Variable) -> NormalVelocity:
        if variable not in self._motions:
            self._motions[variable] = normal_velocity_of(self.solution.design, self.solution.domain, variable)
        return self._motions[variable]

    def fastest(self, name: str) -> float:
        """The greatest speed that a parameter gives to a surface, in voxels."""
        return max(self.motion(variable).fastest for variable in _variables_of(self.solution.design, name))

    def _cover(self) -> tuple[Points, VelocitySamples]:
        """Quadrature on all faces that are known to move, and on flush ones."""
        domain = self.solution.domain
        tree = self.solution.domain.tree
        faces = np.unique(np.concatenate([np.empty(0, np.int64), *(motion.faces for motion in self._motions.values())]))
        if self._covered is None or not np.array_equal(self._covered[0], faces):
            pieces = quadrature.pieces_in(tree, np.flatnonzero(tree.is_leaf))
            moving = np.isin(quadrature.faces_of(tree, pieces.rows), faces) | (
                tree.rows[pieces.rows, polygons.FLUSH] > 0
            )
            points = quadrature.points_on(tree.rows, pieces.take(moving), domain.degree)
            self._covered = (
                faces,
                points,
                VelocitySamples(domain.tessellation, points.positions, tree.rows[points.pieces]),
            )
        return self._covered[1:]

    def _weights(self, sensitivity: Sensitivity, points: Points, rows: Floats) -> Floats:
        """What a unit of normal speed at each point adds to the response. `rows` holds the points' pieces."""
        free = self._are_free(rows[points.pieces]) if sensitivity.carried else None
        gains = np.pad(densities_at(self.solution, sensitivity, points, free), ((0, 0), (0, 1)))  # the last is VOID
        every = np.arange(len(gains))
        outside = rows[points.pieces, OUTSIDE].astype(np.int64)
        weights = points.weights * np.einsum("qa,qa->q", points.normals, points.smooth)
        return weights * (gains[every, points.materials] - gains[every, outside])

    def _are_free(self, headers: Floats) -> Bools:
        """Which pieces carry no traction in any load case."""
        loads = [applied.points for case in self.solution.cases.values() for applied in case.applied]
        pieces = np.concatenate([points.pieces for points in (*loads, self.solution.discretisation.dirichlet.points)])
        faces = quadrature.faces_of(self.solution.domain.tree, pieces[pieces >= 0])
        return ~np.isin(headers[:, polygons.FACE], faces) & (headers[:, OUTSIDE] == polygons.VOID)

    @cached_property
    def _seams(self) -> tuple[VelocitySamples, Floats]:
        """Samples of the speed on the flush faces that cancel, and their areas."""
        history = self.voxelizer.grid.history
        rows = seams(history.attributes(history.shared_voxels()))
        pieces = polygons.headers(rows, 0, len(rows))
        middles, areas = polygons.middles_of(rows, pieces)
        return VelocitySamples(self.solution.domain.tessellation, middles, rows[pieces]), areas

    def _perturbation(self, variable: Variable, points: Points, velocity_samples: VelocitySamples) -> _Perturbation:
        if variable not in self._perturbations:
            motion = self._motions[variable]
            (hidden, areas) = self._seams
            up, down = (velocity_samples.flush_speeds(motion, sign) for sign in (1, -1))
            opens = {sign: abs(hidden.flush_speeds(motion, sign)) @ areas for sign in (1, -1)}
            sign = 1 if motion.step > 0 else -1
            least = _KINK * motion.fastest
            # On a side where a crack or a skin would open, there is no derivative.
            if opens[sign] > least * areas.sum() >= opens[-sign]:
                sign = -sign
            kinked = (
                abs(up + down) @ points.weights[velocity_samples.flush]
                > least * points.weights[velocity_samples.flush].sum()
            )
            twins = np.isin(self.solution.domain.tessellation.twins, motion.faces).sum(axis=1) == 1
            kinked = bool(kinked or max(opens.values()) > least * areas.sum() or twins.any())
            self._perturbations[variable] = _Perturbation(motion, sign, kinked, self._difference(motion, sign))
        return self._perturbations[variable]

    def _difference(self, motion: NormalVelocity, sign: float) -> Difference:
        design = self.solution.design
        retracer = self._retracer
        (loaded, supported) = self._faces_under_conditions
        on_loads = _moves(motion, loaded, (*design.loads, *design.masses), (*motion.moved.loads, *motion.moved.masses))
        on_supports = _moves(motion, supported, design.supports, motion.moved.supports)
        if not (on_loads or on_supports):
            return ()
        return retracer.difference(motion, sign * abs(motion.step), on_supports, self._for_stress)

    @cached_property
    def _faces_under_conditions(self) -> tuple[Ints, Ints]:
        """The faces whose motion changes the loads, and those whose motion changes the supports."""
        loads = [applied.points for case in self.solution.cases.values() for applied in case.applied]
        return self._faces_around(loads), self._faces_around([self.solution.discretisation.dirichlet.points])

    def _faces_around(self, groups: list[Points]) -> Ints:
        """The faces that the points lie on, and those that border on them."""
        tree = self.solution.domain.tree
        found = [np.empty(0, np.int64)]
        for points in groups:
            found.append(quadrature.faces_of(tree, np.unique(points.pieces[points.pieces >= 0])))
            found.append(
                quadrature.faces_of(tree, quadrature.pieces_in(tree, np.unique(points.cells[points.pieces < 0])).rows)
            )
            if (tree.rows[points.pieces[points.pieces >= 0], polygons.FLUSH] > 0).any():
                return np.concatenate([tool.face_ids for tool in self.solution.design.tools])
        faces = np.concatenate(found)
        pairs = quadrature.faces_of(tree, self.solution.domain.edges.pieces)
        return np.unique(np.concatenate([faces, pairs[np.isin(pairs, faces).any(axis=1)].ravel()]))


def densities_at(solution: Solution, sensitivity: Sensitivity, points: Points, free: Bools | None = None) -> Floats:
    """(Q, materials): what a voxel's volume of each material, added at each point, adds to the response.

    At the `free` points only the strain along the surface is used. That is nearer to the truth, while the whole strain
    gives the exact derivative of the grid's own value.
    """
    discretisation = solution.discretisation
    frame = solution.domain.frame
    densities = np.zeros((len(points.cells), len(discretisation.elasticity)))
    if sensitivity.density is not None:
        densities += frame.size**3 * sensitivity.density(frame.to_world(points.positions))

    def at(field: Floats) -> tuple[Floats, Floats]:
        return discretisation.evaluate(field, points.cells, points.positions)

    for adjoint in sensitivity.adjoints:
        law = discretisation.elasticity
        gradients = at(adjoint.case.field)[1]
        adjoint_gradients = at(adjoint.field)[1]
        energies = law.energy_densities(gradients, adjoint_gradients)
        if free is not None:
            stresses = law.plane_stress(gradients[free], points.smooth[free], points.materials[free])
            energies[free] = np.einsum("qij,qij->q", stresses, adjoint_gradients[free])[:, None]
        densities -= energies
        for (_, body, _), field in adjoint.works:
            if body is not None:
                accelerations = body.accelerations_at(discretisation.tree.roots[points.cells], points.positions)
                densities += np.outer(np.einsum("qa,qa->q", at(field)[0], accelerations), body.densities)
    return densities


def _moves(motion: NormalVelocity, faces: Ints, before: Sequence[Placed], after: Sequence[Placed]) -> bool:
    regions = (_differ(one.region, other.region) for one, other in zip(before, after, strict=True))
    return bool(np.isin(motion.faces, faces).any()) or any(regions)


def _differ(one: Region | None, other: Region | None) -> bool:
    if one is None or other is None:
        return False
    if one.within is not None and other.within is not None:
        return not np.allclose(one.within[0], other.within[0], 0, 1e-10)
    return one.segments.shape != other.segments.shape or not np.allclose(one.segments, other.segments, 0, 1e-10)


def _checked(design: Design, names: Iterable[str] | None) -> list[str]:
    if names is None:
        return [name for name in design.free if name not in design.integers]
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in names:
        if name not in design.free:
            raise XVoxelError(f"{name!r} is not a free parameter. There are: {', '.join(design.free) or 'none'}.")
        if name in design.integers:
            raise XVoxelError(f"{name!r} is a whole number, and has no derivative. Try its values with sweep.")
    return names


def _variables_of(design: Design, name: str) -> list[Variable]:
    value = design.parameters[name]
    return [(name, index) for index in range(len(value))] if isinstance(value, tuple) else [(name, None)]
