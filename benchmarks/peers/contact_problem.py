"""A part with one contact, as the peer is given it."""

from typing import Any, NamedTuple

import cadquery as cq


class Problem(NamedTuple):
    """The faces are named by the functions of their centre that pick them."""

    shape: cq.Workplane
    faces: dict[str, Any]  # "contact" and "loaded"; and those of "fixed", "no_y" and "no_z" that it has
    normal: Any  # a function of x, y and z: the direction out of the part on the contact
    traction: tuple[float, float, float]
    modulus: float
    poisson: float
    size: float  # of the elements
