from itertools import count

import cadquery as cq
import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes a part as STEP, so that it loses its history."""
    numbers = count()

    def save(part, name=None):
        path = tmp_path / (name or f"part{next(numbers)}.step")
        (part.val() if isinstance(part, cq.Workplane) else part).exportStep(str(path))
        return path

    return save


@pytest.fixture
def plate():
    """Makes a plate from x = 0, with holes (x, y, diameter) and pockets (x, y, length, width) in its top."""

    def make(holes=(), pockets=(), length=100, thickness=6):
        part = cq.Workplane().box(length, 40, thickness, centered=(False, True, False))
        for x, y, diameter in holes:
            part = part.cut(cq.Solid.makeCylinder(diameter / 2, thickness, (x, y, 0)))
        for x, y, *sizes in pockets:
            part = part.cut(cq.Workplane(origin=(x, y, thickness)).rect(*sizes).extrude(-2))
        return part

    return make
