"""Solids that swallow each other when they are fused, as a blank or a cutter does that was saved with its part."""

from collections.abc import Mapping
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
from OCP.gp import gp_Dir, gp_Lin, gp_Pnt
from OCP.IntCurvesFace import IntCurvesFace_ShapeIntersector

from .booleans import fragments
from .faceted import Faceted
from .faceted.booleans import body_of
from .points import inner_points
from .solid import Solid
from .surfaces import CYLINDER, LOOSE_TOLERANCE, TOLERANCE, shared
from .topology import Shape, compound, diagonal, faces_of, overlapping, overlapping_pairs, quick_box, volume_of

# Of the smaller solid's volume. Faces that are meant to touch share less than this through their tolerances.
_NEGLIGIBLE = 1e-3


class Overlap(NamedTuple):
    kind: Literal["inside", "overlaps", "fills"]
    solid: str
    host: str
    volume: float  # mm³ that the two share; for "fills", the volume of `solid`

    def __str__(self) -> str:
        """A clause, for the caller to place."""
        if self.kind == "inside":
            return f"{self.solid} lies inside {self.host}"
        if self.kind == "fills":
            return f"{self.solid} fills a hole or a pocket of {self.host}"
        return f"{self.solid} overlaps {self.host} by {self.volume:.4g} mm³"


def overlaps_among(solids: Mapping[str, Solid]) -> list[Overlap]:
    """As `overlaps`, for solids that may be meshes. Of those, any that sits in a bore of another is said to fill it."""
    if not any(isinstance(solid, Faceted) for solid in solids.values()):
        return overlaps({name: solid.shape for name, solid in solids.items()})
    names = sorted(solids, key=lambda name: -solids[name].volume)
    boxes = np.array([solids[name].bounds for name in names])
    pairs = [
        (names[one], names[other])
        for one, other in zip(*overlapping_pairs(boxes, boxes, 0.0), strict=True)
        if one < other
    ]
    bodies = {name: body_of([("add", solids[name])]) for name in {name for pair in pairs for name in pair}}
    found = []
    for host, name in pairs:
        volume = bodies[name].volume()
        common = (bodies[host] ^ bodies[name]).volume()
        own = solids[name].surfaces
        faces, _, sides = shared(own, solids[host].surfaces, tolerance=10 * LOOSE_TOLERANCE)
        if ((own.kind[faces] == CYLINDER) & (own.sense[faces] > 0) & (sides < 0)).any():
            found.append(Overlap("fills", name, host, volume))
        elif common > _NEGLIGIBLE * volume:
            found.append(Overlap("inside" if common > (1 - _NEGLIGIBLE) * volume else "overlaps", name, host, common))
    return found


def overlaps(shapes: Mapping[str, Shape]) -> list[Overlap]:
    """The pairs of these named shapes that share volume, or of which one plugs the other. Each holds valid solids.

    Shapes that only touch are not listed. Nor is a bush, which leaves its hole open, or a pin that joins two others.
    """
    boxes = np.array([quick_box(shape) for shape in shapes.values()]).reshape(-1, 2, 3)
    near = overlapping(boxes, boxes, TOLERANCE).sum(axis=1) > 1
    names = [name for name, is_near in zip(shapes, near, strict=True) if is_near]
    if not names:
        return []
    pieces = dict(zip(names, fragments([shapes[name] for name in names]), strict=True))
    volumes = {name: sum(abs(volume_of(piece)) for piece in pieces[name]) for name in names}
    faces = {name: faces_of(compound(pieces[name])) for name in names}
    keys = {name: set(map(hash, faces[name])) for name in names}
    found: list[Overlap] = []
    neighbours: dict[str, list[str]] = {name: [] for name in names}
    for pair in combinations(names, 2):
        if keys[pair[0]].isdisjoint(keys[pair[1]]):
            continue
        host, solid = sorted(pair, key=volumes.__getitem__, reverse=True)
        neighbours[host].append(solid)
        neighbours[solid].append(host)
        common = sum(abs(volume_of(piece)) for piece in _among(pieces[solid], pieces[host]))
        if common > _NEGLIGIBLE * volumes[solid]:
            is_inside = common > (1 - _NEGLIGIBLE) * volumes[solid]
            found.append(Overlap("inside" if is_inside else "overlaps", solid, host, common))
    listed = {each.solid for each in found} | {each.host for each in found}
    for solid, hosts in neighbours.items():
        if len(hosts) == 1 and solid not in listed and _plugs(pieces[solid], _among(faces[hosts[0]], faces[solid])):
            found.append(Overlap("fills", solid, hosts[0], volumes[solid]))
    return found


def _among(shapes: list[Shape], others: list[Shape]) -> list[Shape]:
    return [shape for shape in shapes if any(map(shape.IsSame, others))]


def _plugs(solids: list[Shape], walls: list[Shape]) -> bool:
    """Whether a normal of one of the host's walls runs through the solids, and ends on another of these walls."""
    plug = compound(solids)
    size = float(diagonal(quick_box(plug)))
    rays = IntCurvesFace_ShapeIntersector()
    rays.Load(plug, TOLERANCE)
    for wall in walls:
        for point, normal in zip(*inner_points(wall, 2), strict=True):
            if not normal.any():
                continue
            rays.Perform(gp_Lin(gp_Pnt(*point), gp_Dir(*normal)), 1e-4 * size, size)
            hit = min(range(1, rays.NbPnt() + 1), key=rays.WParameter, default=None)
            if hit is not None and _among([rays.Face(hit)], walls):
                return True
    return False
