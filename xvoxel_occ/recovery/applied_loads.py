"""What the solver really applied: the size of each support and load, each load's resultant, and where they act."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..domain.conditions.loads import LoadCase, body_loads_of, carriers_of
from ..domain.domain import Domain, is_on_edges
from ..domain.mass_properties import KILOGRAMS
from ..domain.solution import Solution
from ..fcm import volume_points
from ..fcm.quadrature import Points
from ..model.design import Load, Placed, PointMass, Support
from ..report.condition_text import load_caption, mass_caption, support_caption
from ..report.marking import Marking, SamplePoints
from ..voxels import clipping, polygons

# A resultant below this share of the forces that it sums is none.
_ROUND_OFF = 1e-9
# The name of the loads of inertia relief, and their kind.
_INERTIA = "inertia relief"


class _Acting(NamedTuple):
    """A load as forces at points."""

    points: Points | None  # in voxels; None for a load on the whole part
    places: Floats  # (Q, 3), mm
    shares: Floats  # (Q,): of the area, the length or the mass
    forces: Floats  # (Q, 3), N


def summary_of(solution: Solution, cases: Collection[str], inertia_relief: bool) -> dict[str, Any]:
    """`supports`, `loads` and `masses` of the JSON, with the loads that act in these cases."""
    domain = solution.domain
    loads = {load.name: _load_entry(domain, load, acting, cases) for load, acting in _loads(solution, cases)}
    for name in cases if inertia_relief and len(solution.restraint.free) else ():
        acting = _on_whole_part(domain, solution.cases[name].deformation.inertial_loads)
        title = f"{_INERTIA} in {name}" if len(solution.cases) > 1 else _INERTIA
        loads[title] = {"kind": _INERTIA, "cases": [name], **_resultant(domain, acting)}
    return {
        "supports": {support.name: _support_entry(domain, support, points) for support, points in _supports(solution)},
        "loads": loads,
        "masses": {mass.name: _mass_entry(domain, mass, points) for mass, points in _masses(domain)},
    }


def markings_of(solution: Solution, cases: Collection[str]) -> list[Marking]:
    """The supports, the point masses, and the loads that act in these cases, for pictures."""
    domain = solution.domain
    found = []
    for support, points in _supports(solution):
        caption = support_caption(_support_entry(domain, support, points), support.displacement)
        # One symbol stands across the face, unless only some axes are held: then there is one along each.
        is_across = not set(support.fix) <= set("xyz") or (support.fix == "xyz" and not is_on_edges(support.region))
        axes = np.eye(3)[[axis in support.fix for axis in "xyz"]]
        vectors = points.smooth[:, None] if is_across else np.tile(axes, (len(points.cells), 1, 1))
        spots = SamplePoints(domain.frame.to_world(points.positions), points.weights, points.smooth, vectors)
        found.append(Marking(support.name, caption, "support", (), *_place(domain, support), spots))
    for load, acting in _loads(solution, cases):
        entry = _load_entry(domain, load, acting, cases)
        shown_cases = () if len(solution.cases) == len(load.cases) else load.cases
        caption = load_caption(entry, load.value, load.at, shown_cases)
        normals = np.zeros_like(acting.places) if acting.points is None else acting.points.smooth
        densities = acting.forces / np.maximum(acting.shares, 1e-300)[:, None]
        spots = SamplePoints(acting.places, acting.shares, normals, densities[:, None])
        total = np.array(load.value if load.kind == "spin" else entry["moment" if load.kind == "moment" else "force"])
        remote = None if load.at is None else np.array(load.at)
        axis = None if load.region is None else load.region.axis
        found.append(
            Marking(load.name, caption, load.kind, shown_cases, *_place(domain, load), spots, total, remote, axis)
        )
    for mass, points in _masses(domain):
        entry = _mass_entry(domain, mass, points)
        spots = SamplePoints(
            domain.frame.to_world(points.positions), points.weights, points.smooth, points.smooth[:, None]
        )
        found.append(
            Marking(
                mass.name, mass_caption(entry), "mass", (), *_place(domain, mass), spots, remote=np.array(entry["at"])
            )
        )
    return found


def _masses(domain: Domain) -> Iterator[tuple[PointMass, Points]]:
    return zip(domain.design.masses, carriers_of(domain), strict=True)


def _supports(solution: Solution) -> Iterator[tuple[Support, Points]]:
    dirichlet = solution.discretisation.dirichlet
    for index, support in enumerate(solution.design.supports):
        yield support, dirichlet.points.take(np.flatnonzero(dirichlet.supports == index))


def _loads(solution: Solution, cases: Collection[str]) -> Iterator[tuple[Load, _Acting]]:
    """Each load once, since it is the same in all its cases."""
    domain = solution.domain
    on_faces = {each.load.name: each for case in cases for each in solution.cases[case].load_case.applied}
    for load in solution.design.loads:
        if load.name in on_faces:
            _, points, forces = on_faces[load.name]
            shares = points.weights / points.weights.sum()
            yield load, _Acting(points, domain.frame.to_world(points.positions), shares, forces * domain.frame.size**2)
        elif not set(cases).isdisjoint(load.cases):
            yield load, _on_whole_part(domain, body_loads_of(domain, [load]))


def _on_whole_part(domain: Domain, loads: LoadCase) -> _Acting:
    """With the point masses. The shares are those of the mass, so the moment is about the centre of it all."""
    assert loads.body is not None
    tree = domain.tree
    inner = volume_points.points_in(tree, np.arange(tree.root_count), exact=True)
    places = [inner.positions]
    masses = [loads.body.densities[inner.materials] * inner.weights]
    for mass, points in _masses(domain):
        places.append(domain.frame.to_grid(np.array([_mass_entry(domain, mass, points)["at"]])))
        masses.append(np.array([mass.mass / KILOGRAMS / domain.frame.size**2]))
    positions = np.concatenate(places)
    shares = np.concatenate(masses)
    voxels = np.concatenate([inner.cells, *(tree.roots[each.points.cells[:1]] for each in loads.applied)])
    forces = shares[:, None] * loads.body.accelerations_at(voxels, positions) * domain.frame.size**2
    return _Acting(None, domain.frame.to_world(positions), shares / shares.sum(), forces)


def _extent(domain: Domain, points: Points | None) -> dict[str, float | None]:
    if points is None:
        return {"area": None, "length": None}
    if not points.normals.any():
        return {"area": None, "length": float(points.weights.sum() * domain.frame.size)}
    # Facets are a little larger than the surface that they straddle; their shadow on it is not.
    area = np.einsum("q,qa,qa->", points.weights, points.normals, points.smooth)
    return {"area": float(area * domain.frame.size**2), "length": None}


def _support_entry(domain: Domain, support: Support, points: Points) -> dict[str, Any]:
    return {"fix": support.fix, "mean": support.mean, "stiffness": support.stiffness} | _extent(domain, points)


def _mass_entry(domain: Domain, mass: PointMass, points: Points) -> dict[str, Any]:
    center = domain.frame.to_world(np.average(points.positions, axis=0, weights=points.weights))
    return {"mass": mass.mass, "at": list(mass.at or center.tolist())} | _extent(domain, points)


def _load_entry(domain: Domain, load: Load, acting: _Acting, cases: Collection[str]) -> dict[str, Any]:
    return {"kind": load.kind, "cases": [case for case in load.cases if case in cases], **_resultant(domain, acting)}


def _resultant(domain: Domain, acting: _Acting) -> dict[str, Any]:
    center = acting.shares @ acting.places
    arms = acting.places - center
    force = acting.forces.sum(axis=0)
    moment = np.cross(arms, acting.forces).sum(axis=0)
    noise = _ROUND_OFF * abs(acting.forces).sum()
    return {
        **_extent(domain, acting.points),
        "force": np.where(abs(force) > noise, force, 0.0).tolist(),
        "moment": np.where(abs(moment) > noise * max(abs(arms).max(), domain.frame.size), moment, 0.0).tolist(),
        "at": center.tolist(),
    }


def _place(domain: Domain, condition: Placed) -> tuple[Floats, Floats]:
    """The triangles (T, 3, 3) that the solver's points lie on, and their outline or else the edges (S, 2, 3), in mm."""
    if condition.region is None:
        return np.zeros((0, 3, 3)), np.zeros((0, 2, 3))
    if is_on_edges(condition.region):
        return np.zeros((0, 3, 3)), condition.region.segments
    rows, pieces, _ = domain.cover(condition.region, condition.label)
    corners = rows[polygons.fans(rows, pieces.rows)[0], :3]
    return domain.frame.to_world(corners), domain.frame.to_world(clipping.outline_of(rows, pieces.rows))
