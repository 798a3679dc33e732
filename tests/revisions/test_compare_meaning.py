"""A revised file or script does not change what a support or a load means without a word."""

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.revisions.watching import StudyWatcher

SCRIPT = """
import cadquery as cq
result = cq.Workplane().box({length}, 60, 6, centered=(False, True, True))
result = result.cut(cq.Workplane().center(30, 0).polarArray(20, 0, 360, {count}).circle({radius}).extrude(9, both=True))
"""
STUDY = """
part = "{part}"
material = "steel"
[simulation]
cell_size = 12
order = 1
[[support]]
faces = {held}
[[load]]
faces = {loaded}
force = [0, 0, 1]
"""
BOLTS = "[{ at = [53, 0, 0] }, { at = [30, 23, 0] }, { at = [7, 0, 0] }, { at = [30, -23, 0] }]"


@pytest.fixture(params=["flange.step", "flange.py"])
def watching(request, tmp_path):
    """Starts to watch a flange. What it returns saves another one, and gives what is said of supports and loads."""
    part, path = tmp_path / request.param, tmp_path / "study.toml"

    def start(held='"<X"', loaded='">X"', more=""):
        path.write_text(STUDY.format(part=part.name, held=held, loaded=loaded) + more)
        watcher = StudyWatcher(path, lambda: xv.read_study(path))

        def save(count=4, radius=3, length=70):
            part.write_text(script := SCRIPT.format(count=count, radius=radius, length=length))
            if part.suffix == ".step":
                exec(script, names := {})
                names["result"].val().exportStep(str(part))
            try:
                warnings = xv.Simulation(watcher.next(False)[0].model, cell_size=12, order=1).solve().warnings
            except xv.XVoxelError as error:
                warnings = [str(error)]
            return " ".join(text for text in warnings if "load 1 on" in text or "support 1 on" in text)

        assert not save()
        return save

    return start


def test_a_load_does_not_pass_to_another_hole(watching):
    save = watching(loaded="{ at = [30, 23, 1] }")
    assert "load 1" in save(count=5)
    assert not save(count=8)
    assert not save(count=8, radius=3.5)


def test_new_bolts_are_warned_of_for_as_long_as_they_are_there(watching):
    save = watching(held=BOLTS)
    assert "from 4 to 8 like faces" in save(count=8)
    assert "from 4 to 8 like faces" in save(count=8, length=72)
    assert not save()


def test_a_remote_point_that_stays_behind_is_warned_of(watching):
    save = watching(more="at = [90, 0, 0]")
    assert "moved by 5 mm" in save(length=75)
    assert "moved by 10 mm" in save(length=80)
    assert not save()


@pytest.mark.parametrize("change", [{"length": 110}, {"holes": [(20, 0, 6)]}, {"thickness": 7}])
def test_a_patch_is_carried_over_alone(plate, saved, change):
    def patched(**sizes):
        circle = cq.Wire.makeCircle(5, (70, 0, sizes.get("thickness", 6)), (0, 0, 1))
        return saved(plate(**sizes).val().split(cq.Face.makeFromWires(circle)).Solids()[0])

    model = xv.read_model(patched(), material="steel")
    model.support(model.faces("<X"))
    model.load(model.faces(at=(70, 0, 6), alone=True), pressure=1)
    result = xv.Simulation(xv.compare(model, patched(**change)).model, cell_size=12, order=1).solve()
    assert result.reaction[2] == pytest.approx(25 * np.pi, rel=0.01)
