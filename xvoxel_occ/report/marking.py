"""A support or a load, as pictures need it."""

from typing import NamedTuple

from ..arrays import Floats


class SamplePoints(NamedTuple):
    """Points all over the faces or edges, at some of which symbols will stand."""

    places: Floats  # (Q, 3), mm
    weights: Floats  # (Q,): in proportion to the area or length that each stands for
    normals: Floats  # (Q, 3), outward; zero on edges
    vectors: Floats  # (Q, K, 3): the directions that a support holds, or one in proportion to a load's traction


class Marking(NamedTuple):
    """Where one support or load acts, and what it does there."""

    name: str
    caption: str  # what it does, in a few words
    kind: str  # "support", "mass", or the kind of a load
    cases: tuple[str, ...]  # empty if it acts in all
    corners: Floats  # (T, 3, 3): the triangles that it acts on, mm
    outline: Floats  # (S, 2, 3): their border, or the edges that it acts on
    samples: SamplePoints
    total: Floats | None = None  # a load's force; or its moment or its angular velocity, if it is that
    remote: Floats | None = None  # the point of a remote force or of a mass, or one on the axis of a spin
    axis: Floats | None = None  # (2, 3): a point and the direction, if the faces are cylinders on one axis
