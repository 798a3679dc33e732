"""Loads as forces at quadrature points, in the grid's units."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from ..fcm import fields
from ..fcm.basis import Basis
from ..fcm.quadrature import Points
from ..model.design import Design, Load
from ..model.traction import TractionField
from .domain import Domain, is_on_edges
from .frame import Frame, spelled
from .tessellation import Tessellation
from .traction_functions import forces_of_function


class AppliedLoad(NamedTuple):
    load: Load
    points: Points
    forces: Floats  # (Q, 3)


class LoadCase(NamedTuple):
    """One load case."""

    applied: tuple[AppliedLoad, ...]
    weights: Floats  # (materials, 3): force per volume
    notes: tuple[str, ...] = ()  # about loads whose total is in doubt


def load_case_of(domain: Domain, case: str) -> LoadCase:
    applied = []
    notes = []
    for load in domain.design.loads:
        if case in load.cases and load.region is not None:
            points = domain.points(load.region, load.label)
            if isinstance(load.value, TractionField):
                forces, residuals = forces_of_function(load.value, load.label, domain, points)
                forces *= _shadows(points)[:, None]
                notes += residuals
            else:
                forces = forces_of(load, points, domain.frame)
            applied.append(AppliedLoad(load, points, forces))
    return LoadCase(tuple(applied), weights_of(domain.design, case, domain.tessellation, domain.frame), tuple(notes))


def _shadows(points: Points) -> Floats:
    """Facets are a little larger than the surface that they straddle; their shadow on it is not."""
    return np.einsum("qa,qa->q", points.normals, points.smooth)


def weights_of(design: Design, case: str, tessellation: Tessellation, frame: Frame) -> Floats:
    weights = np.zeros((len(tessellation.materials), 3))
    for load in design.loads:
        if case in load.cases and load.kind == "acceleration":
            if any(material.density is None for material in tessellation.materials):
                raise XVoxelError(f"{load.label} needs a density. Give every material one.")
            weights += np.outer([material.density or 0.0 for material in tessellation.materials], np.array(load.value))
    return weights * frame.size


def work_of(domain: Domain, basis: Basis, load_case: LoadCase) -> Floats:
    load = fields.zeros(domain.tree, basis)
    for _, points, forces in load_case.applied:
        fields.add_work(domain.tree, basis, load, points.cells, points.positions, forces)
    if load_case.weights.any():
        fields.add_weight(domain.tree, basis, load, load_case.weights)
    return load


def forces_of(load: Load, points: Points, frame: Frame) -> Floats:
    on_edges = load.region is not None and is_on_edges(load.region)
    if load.kind == "pressure":
        return -np.asarray(load.value) * points.weights[:, None] * points.normals
    sizes = points.weights * (1.0 if on_edges else _shadows(points))
    if load.kind == "traction":
        return sizes[:, None] * np.array(load.value)
    total = np.array(load.value) / frame.size**2
    if load.kind == "bearing":
        return _bearing(load, points.smooth, sizes, total)
    shares = sizes / sizes.sum()
    center = shares @ points.positions
    if load.kind == "moment":
        return _couple(load, points.positions - center, shares, total / frame.size)
    forces = shares[:, None] * total
    if load.at is not None:
        moment = np.cross(frame.to_grid(np.array(load.at)) - center, total)
        forces += _couple(load, points.positions - center, shares, moment)
    return forces


def _couple(load: Load, arms: Floats, shares: Floats, moment: Floats) -> Floats:
    """The least forces with this moment: they grow with the distance from the centre, as in a turning rigid body."""
    spread = (shares * arms.T) @ arms
    inertia = np.trace(spread) * np.eye(3) - spread
    turn = np.linalg.pinv(inertia, rcond=1e-10) @ moment
    if np.linalg.norm(inertia @ turn - moment) > 1e-6 * np.linalg.norm(moment) + 1e-300:
        raise XVoxelError(f"{load.label}: a straight edge cannot take a moment about itself. Load a face.")
    return shares[:, None] * np.cross(turn, arms)


def _bearing(load: Load, normals: Floats, sizes: Floats, total: Floats) -> Floats:
    """A pressure `max(-n . d, 0)`, with d found so that it adds up to the total. On a whole bore, d is along it."""
    direction = total
    for _ in range(20):
        pressed = sizes * (normals @ direction < 0)
        direction = np.linalg.pinv((pressed * normals.T) @ normals, rcond=1e-6) @ total
        forces = (sizes * np.minimum(normals @ direction, 0))[:, None] * normals
        rest = total - forces.sum(axis=0)
        if np.linalg.norm(rest) <= 1e-10 * np.linalg.norm(total):
            break
    if np.linalg.norm(rest) > 1e-3 * np.linalg.norm(total):
        raise XVoxelError(
            f"{load.label}: pressure on these faces cannot push in the direction {spelled(rest / np.linalg.norm(rest))}"
            ". A bearing load acts across a bore's axis; give the rest as a force."
        )
    return forces + (sizes / sizes.sum())[:, None] * rest
