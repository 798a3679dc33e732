"""A live session in freecadcmd, with the real engine."""

import math
import venv

import cadquery as cq
import pytest
from real_freecad import SCRIPTS

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import evaluation_of

FIGURES = ("mass", "compliance", "max_displacement", "design_stress", "max_von_mises", "safety_factor")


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


@pytest.mark.parametrize("step", ["first", "imperial", "in one stage", "crashed"])
def test_the_numbers_are_those_of_the_same_part_in_cadquery(seen, twin, step):
    assert seen["shown in"].endswith(" in")
    assert [seen[step][name] for name in FIGURES] == pytest.approx([getattr(twin, name) for name in FIGURES], rel=5e-3)


def test_the_surface_and_a_probe_show_the_result(seen, twin):
    assert seen["surface"]["stress"] == pytest.approx(seen["first"]["design_stress"], rel=0.05)  # at the hot spot
    assert seen["surface"]["highest"] == pytest.approx(evaluation_of(twin).surface().von_mises.max(), rel=0.01)
    assert seen["surface"]["last"] == seen["surface"]["points"] - 1
    assert seen["probe"]["stress"][0] == pytest.approx(6 * 1000 * 52 / (12 * 10**2), rel=0.1)  # beam theory


@pytest.mark.parametrize(
    ("step", "depth"),
    [("deeper", 6), ("back", 4), ("through", 10), ("undone", 4), ("rapid", 6), ("overtaken", 3), ("crashed", 4)],
)
def test_each_edit_is_followed(seen, step, depth):
    assert seen[step]["volume"] == pytest.approx(volume(depth), rel=1e-4)
    assert (seen[step]["state"], seen[step]["notes"]) == ("idle", [])


def test_only_what_changed_is_sent_and_redone(seen):
    assert seen["first"]["sent"] == ["Pad", "Pocket", "Window", "Bore"]
    assert seen["deeper"]["sent"] == seen["dialog"]["sent"] == ["Pocket"]
    assert 0 < seen["deeper"]["boxes"] == seen["deeper"]["active_voxels"] < seen["first"]["active_voxels"] / 2
    assert not seen["solved for a label"]


def test_of_rapid_edits_the_first_is_drawn_and_only_the_last_gets_its_stress(seen):
    volumes, are_preliminary = zip(*seen["drawn after rapid edits"], strict=True)
    assert volumes == pytest.approx([volume(1), volume(6), volume(6)], rel=1e-4)
    assert are_preliminary == (True, True, False)


def test_the_deflection_comes_first_and_with_no_figure_for_the_stress(seen):
    pending = seen["pending"]
    assert pending["volume"] == pytest.approx(volume(7), rel=1e-4)
    assert seen["deeper"]["max_displacement"] < pending["max_displacement"] < seen["through"]["max_displacement"]
    assert pending["reactions"]["Wall"]["force"] == pytest.approx([0, 0, 1000], abs=2)
    assert not [key for key in pending if any(word in key for word in ("stress", "mises", "safety", "spot", "peak"))]
    assert pending["kept"] and pending["stale"]  # a script sees only complete results


def test_a_newer_edit_abandons_the_refinement_and_keeps_the_engine(seen):
    volumes, are_preliminary = zip(*seen["drawn after a newer edit"], strict=True)
    assert volumes == pytest.approx([volume(3), volume(3)], rel=1e-4)
    assert are_preliminary == (True, False)
    assert seen["same engine"] and seen["overtaken"]["sent"] == ["Pocket"]


def test_the_safety_factor_at_a_singular_spot_returns_after_an_undo(seen):
    first = seen["beam"]
    assert first["hot_spots"][0]["singular"]
    assert seen["thinner beam"]["design_stress"] > first["design_stress"] * 8 / 6
    for name in ("design_stress", "safety_factor", "averaging_radius"):
        assert seen["beam again"][name] == pytest.approx(first[name], rel=0.05)  # the study's accuracy


def test_the_averaging_radius_of_a_study_is_used(seen):
    wall_thickness = 2 * (100 * 20 * 8) / (2 * (100 * 20 + 100 * 8 + 20 * 8))
    assert seen["beam"]["averaging_radius"] == pytest.approx(wall_thickness / 10, rel=1e-3)
    assert seen["wider average"]["averaging_radius"] == pytest.approx(1.27)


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
