"""Loads on faces and edges as forces at quadrature points, in the grid's units."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from ...fcm.quadrature import Points
from ...model.design import Load, PointMass, Region
from ...model.traction import PressureField, TractionField
from ..domain import Domain, is_on_edges
from ..frame import Frame, spelled
from .traction_functions import forces_of_function


class AppliedLoad(NamedTuple):
    load: Load | PointMass
    points: Points
    forces: Floats  # (Q, 3)


def applied_load_of(domain: Domain, load: Load, region: Region) -> tuple[AppliedLoad, list[str]]:
    """With warnings, if its total is in doubt."""
    if not isinstance(load.value, TractionField):
        points = domain.points(region, load.label)
        return AppliedLoad(load, points, _forces_of(load, region, points, domain.frame)), []
    cover = domain.cover(region, load.label)
    points = domain.points_on(cover)
    forces, notes = forces_of_function(load.value, domain, cover)
    if isinstance(load.value, PressureField):
        return AppliedLoad(load, points, -forces[:, :1] * points.normals), notes
    return AppliedLoad(load, points, forces * _shadows(points)[:, None]), notes


def sizes_of(region: Region, points: Points) -> Floats:
    """The length or the area of the true surface that each point stands for."""
    return points.weights if is_on_edges(region) else points.weights * _shadows(points)


def _shadows(points: Points) -> Floats:
    """Facets are a little larger than the surface that they straddle; their shadow on it is not."""
    return np.einsum("qa,qa->q", points.normals, points.smooth)


def _forces_of(load: Load, region: Region, points: Points, frame: Frame) -> Floats:
    if load.kind == "pressure":
        return -np.asarray(load.value) * points.weights[:, None] * points.normals
    sizes = sizes_of(region, points)
    if load.kind == "traction":
        return sizes[:, None] * np.array(load.value)
    total = np.array(load.value) / frame.size**2
    if load.kind == "bearing":
        return _bearing(load, points.smooth, sizes, total)
    shares = sizes / sizes.sum()
    if load.kind == "moment":
        return _couple(load.label, points.positions - shares @ points.positions, shares, total / frame.size)
    return spread_force(
        load.label, points, shares, total, None if load.at is None else frame.to_grid(np.array(load.at))
    )


def spread_force(label: str, points: Points, shares: Floats, total: Floats, at: Floats | None) -> Floats:
    """An even traction; and if the force acts from a point, the couple that this takes."""
    forces = shares[:, None] * total
    if at is not None:
        center = shares @ points.positions
        forces += _couple(label, points.positions - center, shares, np.cross(at - center, total))
    return forces


def _couple(label: str, arms: Floats, shares: Floats, moment: Floats) -> Floats:
    """The least forces with this moment: they grow with the distance from the centre, as in a turning rigid body."""
    spread = (shares * arms.T) @ arms
    inertia = np.trace(spread) * np.eye(3) - spread
    turn = np.linalg.pinv(inertia, rcond=1e-10) @ moment
    if np.linalg.norm(inertia @ turn - moment) > 1e-6 * np.linalg.norm(moment) + 1e-300:
        raise XVoxelError(f"{label}: a straight edge cannot take a moment about itself. Load a face.")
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
