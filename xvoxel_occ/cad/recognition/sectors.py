"""Cylindrical faces with a simple outline, whose radius can be changed."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..surfaces import CYLINDER, unit
from ..topology import Shape
from .dimensions import Placement, require
from .face_graph import FaceGraph
from .sweeping import outline, revolved


class Sector(NamedTuple):
    """A cylindrical face that is bounded by circles and straight lines."""

    origin: Floats
    axis: Floats
    spoke: Floats  # towards its first straight side
    radius: float
    low: float  # along the axis, from the origin
    high: float
    angle: float  # radians, from the spoke


def sector_of(part: FaceGraph, group: int) -> Sector | None:
    """None unless the group is such a face."""
    face = part.groups[group][0]
    borders = part.borders[group]
    if part.kind(group) != CYLINDER or not borders:
        return None
    origin = part.surfaces.origin[face]
    axis = part.surfaces.axis[face]
    radius = float(part.surfaces.radius[face])
    offsets = part.outline(group) - origin
    heights = offsets @ axis
    spokes = unit(offsets - heights[..., None] * axis)
    low = heights.min()
    high = heights.max()
    rims = np.minimum(np.abs(heights - low).max(axis=1), np.abs(heights - high).max(axis=1)) < part.slack
    sides = spokes[~rims]
    if high - low < 4 * part.slack or radius * np.ptp(sides, axis=1).max(initial=0.0) > part.slack:
        return None
    if not len(sides):
        return Sector(origin, axis, Placement(origin, axis).across, radius, low, high, 2 * np.pi)
    first = sides[0, 0]
    second = sides[np.argmin(sides[:, 0] @ sides[0, 0]), 0]
    gaps = np.linalg.norm(sides[:, 0, None] - [first, second], axis=2).min(axis=1)
    if radius * gaps.max() > part.slack or radius * np.linalg.norm(first - second) < part.slack:
        return None

    def turn(spoke: Floats) -> float:
        return float(np.arctan2(np.cross(first, spoke) @ axis, first @ spoke) % (2 * np.pi))

    if turn(part.surfaces.samples[face, 0] - origin) < turn(second):
        return Sector(origin, axis, first, radius, low, high, turn(second))
    return Sector(origin, axis, second, radius, low, high, 2 * np.pi - turn(second))


def sector_shell(sector: Sector, growths: Floats) -> Shape:
    """The solid between two copies of the sector, whose radii are larger by the two `growths`."""
    inner, outer = np.sort(sector.radius + growths)
    require(inner > 1e-3 * sector.radius, "the face would have no radius left. Move it less")
    corners = ((inner, sector.low), (outer, sector.low), (outer, sector.high), (inner, sector.high))
    section = outline([(sector.origin + r * sector.spoke + z * sector.axis, None) for r, z in corners])
    return revolved(section, sector.origin, sector.axis, sector.angle)
