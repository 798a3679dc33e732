from itertools import count

import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import selection_on


@pytest.fixture
def saved(tmp_path):
    """Writes a Workplane as STEP, so that it loses its history."""
    numbers = count()

    def save(part):
        path = tmp_path / f"part{next(numbers)}.step"
        part.val().exportStep(str(path))
        return path

    return save


@pytest.fixture
def imported(saved):
    return lambda part: xv.read_model(saved(part), material="steel")


@pytest.fixture
def same():
    """Asserts that a model has the shape of a Workplane that was built with the new dimensions."""

    def check(model, part):
        mine, theirs = model.shape(), part.val()
        assert mine.isValid()
        assert mine.Volume() == pytest.approx(theirs.Volume(), rel=2e-5)
        assert mine.Area() == pytest.approx(theirs.Area(), rel=2e-5)
        assert mine.Center().toTuple() == pytest.approx(theirs.Center().toTuple(), abs=1e-3)

    return check


@pytest.fixture
def named():
    """Gives the name of the offset of the face at a point."""

    def name(model, point):
        wanted = selection_on(model, model.faces(at=point)).groups
        faces = (name for name in model.parameters if name.endswith(".offset"))
        return next(
            name for name in faces if set(selection_on(model, model.faces(name.split(".")[0])).groups) <= set(wanted)
        )

    return name
