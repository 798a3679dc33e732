"""What the solver really applied: the size of each support and load, each load's resultant, and where they act."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..domain.domain import Domain
from ..domain.mass_properties import MassProperties
from ..domain.solution import Solution
from ..fcm.quadrature import Points
from ..model.design import Load, Support
from ..report.condition_text import load_caption, support_caption
from ..report.marking import Marking, SamplePoints
from ..voxels import polygons
from ..voxels.facets import distance

# A resultant below this share of the forces that it sums is none.
_ROUND_OFF = 1e-9
# In voxels: how far past a triangle's side to look for the next triangle.
_BESIDE = 0.005
# The sine of the angle from which a bend in a marked surface is outlined too.
_FOLD = 0.7


class _Acting(NamedTuple):
    """A load as forces at points."""

    load: Load
    points: Points | None  # in voxels; None for an acceleration
    places: Floats  # (Q, 3), mm
    shares: Floats  # (Q,): of the area, the length or the mass
    forces: Floats  # (Q, 3), N


def summary_of(solution: Solution, mass_properties: MassProperties, cases: Collection[str]) -> dict[str, Any]:
    """`supports` and `loads` of the JSON, with the loads that act in these cases."""
    domain = solution.domain
    return {
        "supports": {support.name: _support_entry(domain, support, points) for support, points in _supports(solution)},
        "loads": {
            each.load.name: _load_entry(domain, each, cases) for each in _loads(solution, mass_properties, cases)
        },
    }


def markings_of(solution: Solution, mass_properties: MassProperties, cases: Collection[str]) -> list[Marking]:
    """The supports, and the loads that act in these cases, for pictures."""
    domain = solution.domain
    found = []
    for support, points in _supports(solution):
        caption = support_caption(_support_entry(domain, support, points), support.displacement)
        # One symbol stands across the face, unless only some axes are held: then there is one along each.
        is_across = support.fix in ("normal", "pin") or (support.fix == "xyz" and not len(support.region.segments))
        axes = np.eye(3)[[axis in support.fix for axis in "xyz"]]
        vectors = points.smooth[:, None] if is_across else np.tile(axes, (len(points.cells), 1, 1))
        spots = SamplePoints(domain.frame.to_world(points.positions), points.weights, points.smooth, vectors)
        found.append(Marking(support.name, caption, "support", (), *_place(domain, support, points), spots))
    for each in _loads(solution, mass_properties, cases):
        load = each.load
        entry = _load_entry(domain, each, cases)
        shown_cases = () if len(solution.cases) == len(load.cases) else load.cases
        caption = load_caption(entry, load.value, load.at, shown_cases)
        normals = np.zeros_like(each.places) if each.points is None else each.points.smooth
        densities = each.forces / np.maximum(each.shares, 1e-300)[:, None]
        spots = SamplePoints(each.places, each.shares, normals, densities[:, None])
        total = np.array(entry["moment" if load.kind == "moment" else "force"])
        remote = None if load.at is None else np.array(load.at)
        axis = None if load.region is None else load.region.axis
        place = _place(domain, load, each.points)
        found.append(Marking(load.name, caption, load.kind, shown_cases, *place, spots, total, remote, axis))
    return found


def _supports(solution: Solution) -> Iterator[tuple[Support, Points]]:
    dirichlet = solution.discretisation.dirichlet
    for index, support in enumerate(solution.design.supports):
        yield support, dirichlet.points.take(np.flatnonzero(dirichlet.supports == index))


def _loads(solution: Solution, mass_properties: MassProperties, cases: Collection[str]) -> Iterator[_Acting]:
    """Each load once, since it is the same in all its cases."""
    frame = solution.domain.frame
    on_faces = {each.load.name: each for case in cases for each in solution.cases[case].load_case.applied}
    for load in solution.design.loads:
        if load.name in on_faces:
            applied = on_faces[load.name]
            points = applied.points
            shares = points.weights / points.weights.sum()
            yield _Acting(load, points, frame.to_world(points.positions), shares, applied.forces * frame.size**2)
        elif not set(cases).isdisjoint(load.cases):
            masses = mass_properties.volumes * [material.density for material in solution.domain.tessellation.materials]
            yield _Acting(
                load, None, mass_properties.centers, masses / masses.sum(), np.outer(masses, np.array(load.value))
            )


def _extent(domain: Domain, points: Points | None) -> dict[str, float | None]:
    if points is None:
        return {"area": None, "length": None}
    if not points.normals.any():
        return {"area": None, "length": float(points.weights.sum() * domain.frame.size)}
    # Facets are a little larger than the surface that they straddle; their shadow on it is not.
    area = np.einsum("q,qa,qa->", points.weights, points.normals, points.smooth)
    return {"area": float(area * domain.frame.size**2), "length": None}


def _support_entry(domain: Domain, support: Support, points: Points) -> dict[str, Any]:
    return {"fix": support.fix} | _extent(domain, points)


def _load_entry(domain: Domain, acting: _Acting, cases: Collection[str]) -> dict[str, Any]:
    center = acting.shares @ acting.places
    arms = acting.places - center
    force = acting.forces.sum(axis=0)
    moment = np.cross(arms, acting.forces).sum(axis=0)
    noise = _ROUND_OFF * abs(acting.forces).sum()
    return {
        "kind": acting.load.kind,
        "cases": [case for case in acting.load.cases if case in cases],
        **_extent(domain, acting.points),
        "force": np.where(abs(force) > noise, force, 0.0).tolist(),
        "moment": np.where(abs(moment) > noise * max(abs(arms).max(), domain.frame.size), moment, 0.0).tolist(),
        "at": center.tolist(),
    }


def _place(domain: Domain, condition: Load | Support, points: Points | None) -> tuple[Floats, Floats]:
    """The triangles (T, 3, 3) that the solver's points lie on, and their outline or else the edges (S, 2, 3), in mm."""
    if points is None or condition.region is None:
        return np.zeros((0, 3, 3)), np.zeros((0, 2, 3))
    if len(condition.region.segments):
        return np.zeros((0, 3, 3)), condition.region.segments
    rows = domain.tree.rows
    pieces = np.unique(points.pieces)
    fans, owners = polygons.fans(rows, pieces)
    corners = rows[fans, :3]
    return domain.frame.to_world(corners), domain.frame.to_world(_outline(corners, rows[pieces[owners], :3]))


def _outline(corners: Floats, normals: Floats) -> Floats:
    """The sides beyond which the triangles do not go on. They meet in T-joints, so their corners cannot tell."""
    sides = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    outward = np.cross(sides[:, 1] - sides[:, 0], np.repeat(normals, 3, axis=0))
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-300)
    gaps = distance.distances_to(distance.build(corners)[0], sides.mean(axis=1) + _BESIDE * outward, _BESIDE)
    return sides[gaps > _FOLD * _BESIDE]
