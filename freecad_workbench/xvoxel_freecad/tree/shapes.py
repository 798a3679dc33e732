"""Moving, measuring and comparing FreeCAD's shapes, without changing those of the document."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import Any

import Part
from FreeCAD import Vector

# Coordinates that agree to so many decimals of a millimetre are equal. It is the CAD kernel's own tolerance.
_DIGITS = 7
# So many hexadecimal digits make it safe to assume that different digests never collide.
_DIGEST_LENGTH = 20
# An edge is sampled off its middle, because two different arcs between the same ends can cross there.
_EDGE_FRACTION = 0.382
# Mass properties agree if they differ by no more than the sum of these fractions of two volumes.
_TOLERANCE_OF_CHANGE = 1e-3  # of the volume that the feature adds or removes
_TOLERANCE_OF_PART = 1e-6  # of the part's volume, for the error of integration


def moved(shape: Any, matrix: Any) -> Any:
    """A rigid motion shares the geometry with the original. A reflection needs a copy."""
    return shape.transformed(matrix, matrix.determinant() < 0)


def rotated(matrix: Any, direction: Any) -> Any:
    """A direction under a motion, which is that motion without its translation."""
    return matrix.multVec(direction) - matrix.multVec(Vector())


def digest(*items: object) -> str:
    return hashlib.sha256(repr(items).encode()).hexdigest()[:_DIGEST_LENGTH]


def rounded(numbers: Iterable[float], digits: int = _DIGITS) -> tuple[float, ...]:
    """Adding zero turns -0.0 into 0.0, so that equal numbers have the same text."""
    return tuple(round(number, digits) + 0.0 for number in numbers)


def corners(shape: Any) -> set[tuple[float, ...]]:
    return {rounded(vertex.Point) for vertex in shape.Vertexes}


def fingerprint(shape: Any) -> str:
    """It is equal for equal geometry. FreeCAD's hash codes change with each recompute, and its BREP text sometimes."""
    edge_points = [
        rounded(edge.valueAt((1 - _EDGE_FRACTION) * edge.FirstParameter + _EDGE_FRACTION * edge.LastParameter))
        for edge in shape.Edges
        if not edge.Degenerated
    ]
    return digest(sorted(corners(shape)), sorted(edge_points), len(shape.Faces), f"{shape.Area:.10g}")


def volume(shape: Any) -> float:
    return sum(solid.Volume for solid in shape.Solids)


def copies_for_boolean(*shapes: Any) -> list[Any]:
    """A Boolean may change the tolerances of its operands. These copies still share faces, which makes it faster."""
    return Part.makeCompound(list(shapes)).copy().childShapes()


def mass_properties_agree(before: Any, after: Any, plus: list[Any], minus: list[Any]) -> bool:
    """Whether `after` has the volume, the centre and the inertia of the shapes `plus` less those of `minus`.

    The tolerance follows the change from `before`, so that a wrong small feature is noticed in a large part.
    """
    box = after.BoundBox
    expected = _moments([after], box)
    part_volume = expected[0]
    change = abs(part_volume - volume(before)) if before is not None else 0.0
    terms = zip(expected, _moments(plus, box), _moments(minus, box))
    error = max(abs(total - added + removed) for total, added, removed in terms)
    return error <= _TOLERANCE_OF_CHANGE * change + _TOLERANCE_OF_PART * part_volume


def _moments(shapes: list[Any], box: Any) -> list[float]:
    """The volume, its 3 first moments and the 9 entries of its inertia tensor.

    They are taken about the centre of the box. Lengths are in units of half its diagonal, so that all are volumes.
    """
    total = [0.0] * (1 + 3 + 9)
    length = box.DiagonalLength / 2
    for solid in (solid for shape in shapes for solid in shape.Solids):
        size = solid.Volume
        arm = (solid.CenterOfMass - box.Center) / length
        central = solid.MatrixOfInertia.A  # 4 x 4, row by row
        inertia = [  # by the parallel axis theorem
            central[4 * row + column] / length**2 + size * ((row == column) * arm.dot(arm) - arm[row] * arm[column])
            for row in range(3)
            for column in range(3)
        ]
        total = [old + new for old, new in zip(total, [size, *(arm * size), *inertia])]
    return total
