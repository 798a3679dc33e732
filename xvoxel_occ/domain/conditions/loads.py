"""Load cases in the grid's units: forces on faces, and the body force of accelerations."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...errors import XVoxelError
from ...fcm import affine_fields, fields, volume_points
from ...fcm.basis import Basis
from ...fcm.quadrature import Points
from ...model.design import Load
from ..domain import Domain
from ..frame import Frame
from ..mass_properties import KILOGRAMS
from .surface_forces import AppliedLoad, applied_load_of, sizes_of, spread_force

# In t/mm³. It stands in for a missing density, where only the spread of the mass matters.
_ANY_DENSITY = 1e-9


class BodyForce(NamedTuple):
    """The force per volume is the product of the two."""

    densities: Floats  # (materials,)
    accelerations: Floats  # an affine field, in mm/s²

    def accelerations_at(self, voxels: Ints, positions: Floats) -> Floats:
        """`voxels` has the cell of level 0 that each point is in."""
        return affine_fields.values_of(self.accelerations[voxels], positions)


class LoadCase(NamedTuple):
    applied: tuple[AppliedLoad, ...] = ()  # with the weights of point masses
    body: BodyForce | None = None
    notes: tuple[str, ...] = ()  # about loads whose total is in doubt


class Forces(NamedTuple):
    """One load, as far as its resultant goes."""

    voxels: Ints  # (Q,): cells of level 0
    positions: Floats  # (Q, 3)
    forces: Floats  # (Q, 3)
    is_pressure: bool = False


def load_case_of(domain: Domain, case: str) -> LoadCase:
    loads = [load for load in domain.design.loads if case in load.cases]
    on_faces = [applied_load_of(domain, load, load.region) for load in loads if load.region is not None]
    on_mass = [load for load in loads if load.region is None]
    inertial = body_loads_of(domain, on_mass) if on_mass else LoadCase()
    applied = (*(each for each, _ in on_faces), *inertial.applied)
    return LoadCase(applied, inertial.body, tuple(note for _, notes in on_faces for note in notes))


def body_loads_of(domain: Domain, loads: list[Load]) -> LoadCase:
    """Of some accelerations and spins."""
    if any(material.density is None for material in domain.tessellation.materials):
        raise XVoxelError(f"{loads[0].label} needs a density. Give every material one.")
    acceleration = sum(_acceleration_of(load, domain.frame) for load in loads)
    return inertial_loads(domain, np.broadcast_to(acceleration, (domain.tree.root_count, 3, 4)))


def _acceleration_of(load: Load, frame: Frame) -> Floats:
    """(3, 4). That of a spin is centrifugal."""
    value = np.array(load.value)
    if load.kind == "acceleration":
        return np.column_stack([value, np.zeros((3, 3))])
    outward = frame.size * (value @ value * np.eye(3) - np.outer(value, value))
    return np.column_stack([-outward @ frame.to_grid(np.array(load.at)), outward])


def inertial_loads(domain: Domain, accelerations: Floats, carriers: Iterable[Points] | None = None) -> LoadCase:
    """What an affine acceleration does to the part and its point masses. `carriers` are their faces, if known."""
    frame = domain.frame
    densities = [material.density for material in domain.tessellation.materials]
    body = BodyForce(
        frame.size * np.array([_ANY_DENSITY] * len(densities) if None in densities else densities), accelerations
    )
    applied = []
    for mass, points in zip(domain.design.masses, carriers or carriers_of(domain), strict=True):
        sizes = sizes_of(mass.region, points)
        shares = sizes / sizes.sum()
        at = shares @ points.positions if mass.at is None else frame.to_grid(np.array(mass.at))
        total = mass.mass / KILOGRAMS / frame.size**2 * body.accelerations_at(domain.tree.roots[points.cells[0]], at)
        applied.append(AppliedLoad(mass, points, spread_force(mass.label, points, shares, total, at)))
    return LoadCase(tuple(applied), body)


def carriers_of(domain: Domain) -> list[Points]:
    """The points on the faces of each point mass."""
    return [domain.points(mass.region, mass.label) for mass in domain.design.masses]


def work_of(domain: Domain, basis: Basis, load_case: LoadCase) -> Floats:
    load = fields.zeros(domain.tree, basis)
    for _, points, forces in load_case.applied:
        fields.add_work(domain.tree, basis, load, points.cells, points.positions, forces)
    if load_case.body is not None:
        affine_fields.add_body_force(domain.tree, basis, load, *load_case.body)
    return load


def forces_of(domain: Domain, *load_cases: LoadCase) -> Iterator[Forces]:
    tree = domain.tree
    for applied, body, _ in load_cases:
        for load, points, forces in applied:
            yield Forces(
                tree.roots[points.cells], points.positions, forces, isinstance(load, Load) and load.kind == "pressure"
            )
        if body is not None:
            inner = volume_points.points_in(tree, np.arange(tree.root_count), exact=True)
            masses = body.densities[inner.materials] * inner.weights
            yield Forces(
                inner.cells, inner.positions, masses[:, None] * body.accelerations_at(inner.cells, inner.positions)
            )
