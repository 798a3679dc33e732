"""One visit to the real window, with real clicks (scripts/new_user.py), and what it must have shown."""

import cadquery as cq
import pytest
from real_freecad import SCRIPTS

import xvoxel_occ as xv

LBF = 4.4482216152605
UNITS = {"": 1, "kg": 1, "mm": 1, "MPa": 1, "%": 0.01, "lb": 0.45359237, "in": 25.4, "psi": LBF / 25.4**2, "lbf": LBF}


def value(text):
    number, _, unit = text.partition(" ")
    return float(number) * UNITS[unit]


@pytest.fixture(scope="module")
def seen(freecad):
    shown = freecad.run(SCRIPTS / "new_user.py", gui=True, timeout=2400)
    assert "Traceback" not in freecad.output, freecad.output
    return shown


@pytest.fixture(scope="module")
def in_cadquery(seen):
    """The sample bracket under 600 N, at the accuracy that is chosen in the panel."""
    model = xv.Model(material="aluminium")

    @model.add
    def angle():
        corners = [(0, -10), (90, -10), (90, 0), (8, 0), (8, 40), (0, 40)]
        solid = cq.Workplane("XZ").polyline(corners).close().extrude(20, both=True)
        return solid.edges(cq.selectors.NearestToPointSelector((8, 0, 0))).fillet(6)

    @model.cut
    def bolts():
        return cq.Workplane("YZ").pushPoints([(11, 28), (-11, 28)]).circle(4).extrude(9)

    @model.cut
    def eye():
        return cq.Workplane().center(78, 0).circle(5).extrude(-11)

    @model.cut
    def pocket():
        return cq.Workplane().center(44, 0).slot2D(40, 20).extrude(-4)

    model.support(angle.faces("<X"))
    model.load(eye.faces("%CYLINDER"), force=(0, 0, -600))
    return xv.Simulation(model, accuracy=0.05).solve()


@pytest.mark.parametrize(
    ("scheme", "force", "units"), [("metric", 600, ["kg", "mm", "MPa"]), ("imperial", 200 * LBF, ["lb", "in", "psi"])]
)
def test_the_freecad_panel_agrees_with_cadquery(seen, in_cadquery, scheme, force, units):
    shown = seen[scheme]
    scale = force / 600
    expected = {
        "mass": in_cadquery.mass,
        "max_displacement": in_cadquery.max_displacement * scale,
        "design_stress": in_cadquery.design_stress * scale,
        "safety_factor": in_cadquery.safety_factor / scale,
    }
    # The two grids are refined apart, so their stresses agree only as far as each is known.
    known = min(in_cadquery.stress_error, value(shown["stress_error"]))
    for key, tolerance in zip(expected, (0.005, 0.005, known, known), strict=True):
        assert value(shown[key]) == pytest.approx(expected[key], rel=tolerance), key
    assert [shown[key].split()[1] for key in list(expected)[:3]] == units


def test_the_panel_leads_with_the_design_stress_and_its_error(seen):
    assert list(seen["metric"])[:2] == ["design_stress", "stress_error"]
    assert 0 < value(seen["metric"]["stress_error"]) <= 0.05
    assert seen["offered"] == ["design_stress", "design_stress"]  # as a new limit, and for the sensitivity


def test_the_hot_spots_are_listed_and_a_click_marks_one(seen):
    """The bracket is symmetric, so there is one on each side of the pocket."""
    first, second = seen["hot_spots"]
    assert first[:2] == [seen["metric"]["design_stress"], f"± {seen['metric']['stress_error']}"]
    assert value(second[0]) == pytest.approx(value(first[0]), rel=0.05)
    assert sorted(float(spot[3].split(",")[1]) for spot in (first, second)) == pytest.approx([-10, 10], abs=0.5)
    (red, _), (ink, _) = seen["unmarked"], seen["marked"]
    assert red < 40 and 200 < ink < 240


def test_after_an_edit_the_colours_and_the_deflection_come_before_the_stress(seen):
    pending = seen["pending"]
    assert [pending[key] for key in ("design_stress", "stress_error", "safety_factor", "hot spot")] == ["pending"] * 4
    assert [pending[key] for key in ("mass", "max_displacement")] == [
        seen["refined"][key] for key in ("mass", "max_displacement")
    ]
    hue, saturation = pending["colour"]
    assert hue < 70 and saturation > 150 and pending["ticks"] == []
    # The edit has brought back the part of the dialog.
    assert value(seen["refined"]["design_stress"]) == pytest.approx(value(seen["in_dialog"]["design_stress"]), rel=0.05)


def test_limits_on_the_peak_stress_are_shown_and_kept(seen):
    assert seen["old goal"] == ["Least regular stress", "Peak stress ≤", "110 %"]
    assert seen["old goal kept"]


def test_an_averaging_radius_is_typed_in_the_users_unit(seen):
    assert seen["radius"] == pytest.approx(0.05 * 25.4)


def test_freecad_colours_the_part_and_fades_a_stale_result(seen):
    (_, plain), (hot, strong), (cold, _), (_, faded) = (seen[key] for key in ("plain", "hot", "cold", "stale"))
    assert plain < 40 and strong > 150 and faded < strong / 2
    assert hot < 70 and 200 < cold < 260  # red to yellow, and blue


def test_the_result_follows_freecads_open_pocket_dialog(seen):
    before = seen["metric"]
    after = seen["in_dialog"]
    removed = 3 * (20 * 20 + 3.14159 * 10**2) * 2.7e-6
    assert value(before["mass"]) - value(after["mass"]) == pytest.approx(removed, abs=1.5e-4)
    assert value(after["max_displacement"]) > value(before["max_displacement"])


def test_the_result_follows_an_open_freecad_sketch(seen):
    pocket = 7 * (20 * 20 + 3.14159 * 10**2) * 2.7e-6
    mass = value(seen["in_dialog"]["mass"])
    assert seen["in_sketch"] == pytest.approx(-2 * pocket / mass, rel=0.01)  # the centre of mass, as the slot moves


def test_a_click_in_freecad_probes_the_stress(seen):
    nominal = 600 * (78 - 20) / (40 * 10**2 / 6)  # of a beam; the pocket pushes the stress out to this side
    assert nominal < value(seen["probe"]) < 1.35 * nominal


def test_an_optimum_is_applied_and_undone_in_freecad(seen):
    applied = seen["applied"]
    assert value(seen["sensitivity"]) == pytest.approx(-0.03, rel=0.1)  # a beam deflects as thickness ** -3
    assert seen["iterations"] > 1
    assert value(applied["max_displacement"]) == pytest.approx(0.4, rel=0.01)
    assert applied["thickness"] == pytest.approx(
        10 * (value(seen["in_dialog"]["max_displacement"]) / 0.4) ** (1 / 3), rel=0.02
    )
    assert value(seen["cell"]) == pytest.approx(applied["thickness"], rel=1e-3)
    assert (seen["before_apply"], applied["steps"], seen["undone"]) == (10, 1, 10)


def test_freecads_edges_are_hidden_while_another_design_is_shown(seen):
    assert seen["outline"] < 80 < seen["preview"]


def test_the_panel_opens_a_support_however_a_script_spelt_it(seen):
    """Each row has the text in the list, the kind and the motion in the form, and whether the form complains."""
    assert seen["spellings"] == [
        ["Held in X and Z", "xz", None, False],
        ["Held in Z", "z", 0.5, False],
        ["Sliding", "normal", None, True],
        ["glued", "xyz", None, True],
    ]


def test_a_study_is_reopened_in_freecad_and_a_lost_face_is_flagged(seen):
    assert seen["kept"] == [True] * 3
    assert value(seen["in_pounds"]) == pytest.approx(-600, rel=1e-5)
    assert seen["flag"] == "Its face is gone"
