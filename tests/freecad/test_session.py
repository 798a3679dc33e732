"""A live session in freecadcmd, with the real engine."""

import math
import venv

import cadquery as cq
import pytest
from real_freecad import SCRIPTS

import xvoxel_occ as xv

FIGURES = ("mass", "compliance", "max_displacement", "max_von_mises", "safety_factor")


def volume(depth):
    return 40_000 - 400 * depth - 10 * math.pi * (14**2 + 5**2)


@pytest.fixture(scope="module")
def seen(freecad, tmp_path_factory):
    bare = tmp_path_factory.mktemp("bare")
    venv.create(bare, symlinks=True)
    return freecad.run(SCRIPTS / "live_session.py", bare_python=bare / "bin" / "python")


@pytest.fixture(scope="module")
def twin():
    """The same part and study, built in CadQuery."""
    model = xv.Model(material="steel")
    plate = model.add(lambda: cq.Solid.makeBox(100, 40, 10), name="plate")
    model.cut(lambda: cq.Solid.makeBox(20, 20, 4, (52, 10, 6)), name="slot")
    model.cut(lambda: cq.Solid.makeCylinder(14, 10, (28, 20, 0)), name="window")
    bore = model.cut(lambda: cq.Solid.makeCylinder(5, 10, (80, 20, 0)), name="bore")
    model.support(plate.faces("<X"))
    model.load(bore.faces("%CYLINDER"), force=(0, 0, -1000))
    return xv.Simulation(model, accuracy=0.05).solve()


@pytest.mark.parametrize("step", ["first", "imperial", "crashed"])
def test_the_numbers_are_those_of_the_same_part_in_cadquery(seen, twin, step):
    assert seen["shown in"].endswith(" in")
    assert [seen[step][name] for name in FIGURES] == pytest.approx([getattr(twin, name) for name in FIGURES], rel=5e-3)


def test_the_surface_and_a_probe_show_the_result(seen):
    assert seen["surface"]["stress"] == pytest.approx(seen["first"]["max_von_mises"], rel=0.05)
    assert seen["surface"]["last"] == seen["surface"]["points"] - 1
    assert seen["probe"]["stress"][0] == pytest.approx(6 * 1000 * 52 / (12 * 10**2), rel=0.1)  # beam theory


@pytest.mark.parametrize(
    ("step", "depth"), [("deeper", 6), ("back", 4), ("through", 10), ("undone", 4), ("rapid", 6), ("crashed", 4)]
)
def test_each_edit_is_followed(seen, step, depth):
    assert seen[step]["volume"] == pytest.approx(volume(depth), rel=1e-4)
    assert (seen[step]["state"], seen[step]["notes"]) == ("idle", [])


def test_only_what_changed_is_sent_and_redone(seen):
    assert seen["first"]["sent"] == ["Pad", "Pocket", "Window", "Bore"]
    assert seen["deeper"]["sent"] == seen["dialog"]["sent"] == ["Pocket"]
    assert 0 < seen["deeper"]["boxes"] == seen["deeper"]["active_voxels"] < seen["first"]["active_voxels"] / 2
    assert not seen["solved for a label"]
    assert seen["before the last"] == pytest.approx(volume(1), rel=1e-4)  # the edits between were never solved


@pytest.mark.parametrize("step", ["through", "filleted"])
def test_the_load_stays_in_its_bore(seen, step):
    wall = seen[step]["reactions"]["Wall"]
    assert wall["force"] == pytest.approx([0, 0, 1000], abs=2)
    assert wall["moment"] == pytest.approx([0, -80_000, 0], abs=200)


def test_a_value_in_an_open_dialog_is_solved_with_the_features_after_it(seen):
    fillet = 10 * 25 * (1 - math.pi / 4)
    assert seen["dialog"]["volume"] == pytest.approx(volume(6) - fillet, rel=1e-4)
    assert seen["dialog cancelled"]["volume"] == pytest.approx(volume(4) - fillet, rel=1e-4)


def test_no_result_is_passed_off_as_current(seen):
    assert not any("volume" in seen[step] for step in ("not recomputed", "face gone", "feature failed", "cancelled"))
    assert (seen["face gone"]["state"], seen["face gone"]["lost"]) == ("failed", ["Floor"])
    assert "cannot recompute Recess" in seen["feature failed"]["message"]
    assert seen["cancelled"]["state"] in ("idle", "starting")


def test_a_load_on_a_piece_of_a_features_face_does_not_spread(seen):
    assert seen["patch"]["reaction"] == pytest.approx([0, 0, 10 * 40], abs=1)


DRAFT = 10 * math.tan(math.radians(10))
ROUNDED = 2 * math.pi * (4 * 7 - math.pi * (8 - 8 / (3 * math.pi)))  # by Pappus: a square less a quarter circle
# The reaction to 1 MPa is the face's area, projected; then the volume.
OTHERS = {
    "touching": ([0, 0, 40 * 40], 40_000),
    "overlapping": ([0, 0, 60 * 40], 40_000),
    "inside_out": ([0, 0, 4000], 40_000),
    "drafted": ([400, 0, 40 * DRAFT], 40_000 - 200 * DRAFT),
    "hollowed": ([0, 0, 94 * 34], 40_000 - 94 * 34 * 7),
    "linked": ([0, -4000, 0], 40_000),
    "rounded_rim": ([0, 0, 4000 - 64 * math.pi], 40_000 - 360 * math.pi - ROUNDED),
    "turned by a cell": ([0, 0, 64 * math.pi - 4000], 40_000 - 360 * math.pi - ROUNDED),
}


@pytest.mark.parametrize("name", OTHERS)
def test_a_pressure_acts_on_just_its_face_of_other_kinds_of_part(seen, name):
    reaction, size = OTHERS[name]
    assert seen["others"][name] == {"reaction": pytest.approx(reaction, abs=2), "volume": pytest.approx(size, rel=1e-4)}


def test_an_optimisation_goes_on_after_a_crash(seen):
    run = seen["crashed run"]
    assert not run["done"] and run["rows"][0] == run["first"] and seen["optimum"]["converged"]


def test_an_optimum_is_applied_as_one_undo_step(seen):
    run = seen["optimum"]
    assert run["feasible"] and run["converged"] and run["rows"] > 1 and run["steps"] == 1
    assert run["lengths"] == pytest.approx([10, 8000 * 100 / (200e3 * 40 * 0.02), 10], rel=2e-3)


def test_a_stopped_run_keeps_its_best_design(seen):
    stopped, feasible, parameters = seen["stopped"]
    assert stopped and feasible and 5 <= parameters["Pad.Length"] <= 10


def test_sensitivities_are_those_of_a_bar(seen):
    gradients = {name: each["Pad.Length"] for name, each in seen["optimum"]["gradients"].items()}
    assert gradients == pytest.approx(
        {"mass": 4000 * 8e-6, "compliance": -(8000**2) * 100 / (200e3 * 40 * 10**2)}, 2e-3
    )


def test_without_an_engine_the_error_says_how_to_set_one_up(seen):
    assert "cannot be run" in seen["no python"] and "xvoxel_occ" in seen["no package"]
    assert all("xvoxel freecad install" in seen[case] for case in ("no python", "no package"))


def test_saved_shapes_are_solved_only_if_freecad_cannot_recompute_them_and_nothing_was_edited(freecad):
    found = freecad.run(SCRIPTS / "old_file.py")
    assert found["broken"] == pytest.approx(1000 - 10 * 2**2 * (1 - math.pi / 4), rel=1e-4)
    assert found["sound"] == pytest.approx(1000 - 10 * 3**2 * (1 - math.pi / 4), rel=1e-4)
    assert "cannot recompute Fillet" in found["edited"]
