import csv
import json

import cadquery as cq
import pytest

import xvoxel_occ as xv

STIFF_ENOUGH = {"minimize": "mass", "subject_to": ["compliance <= 5"], "variables": ["r"]}  # the bar at r = 4


def cantilever():
    """100 x 10 x h, with 100 N at its tip."""
    model = xv.Model(xv.Material(youngs_modulus=2e5, poisson_ratio=0.3, density=7.85e-9))
    model.parameter("h", 14.0, min=5.0, max=20.0)
    beam = model.add(lambda h: cq.Workplane().box(100, 10, h, centered=(False, True, True)), name="beam")
    model.support(beam.faces("<X"))
    model.load(beam.faces(">X"), force=(0, 0, -100))
    return model


def test_a_cantilever_ends_at_the_height_that_gives_its_compliance():
    model = cantilever()
    best = xv.optimize(xv.Simulation(model), minimize="mass", subject_to=["compliance <= 20.0207"])
    assert best.parameters["h"] == pytest.approx(10, abs=0.07)
    assert best.feasible
    assert best.converged
    assert best.iterations <= 10
    assert best.result.compliance <= 20.0207
    assert best.result.compliance == pytest.approx(xv.Simulation(model).solve().compliance, rel=1e-6)


def test_a_design_that_only_a_coarse_grid_passes_is_corrected(monkeypatch):
    def finer(sim):
        return xv.Simulation(sim.model, cell_size=10, order=3)

    monkeypatch.setattr("xvoxel_occ.optimization.scaled_problem.started_afresh", finer)
    stiff = xv.Simulation(cantilever(), cell_size=10, order=1)
    best = xv.optimize(stiff, minimize="mass", subject_to=["compliance <= 20.0207"])
    assert best.parameters["h"] == pytest.approx(10, abs=0.07)
    assert best.result.compliance <= 20.0207
    assert any("Two grids disagreed" in warning for warning in best.warnings)


def test_the_introductory_example(tmp_path):
    model = xv.Model(material="steel")
    model.parameter("radius", 6.0, min=3.0, max=14.0)
    model.parameter("x", 50.0, min=25.0, max=75.0)

    @model.add
    def plate():
        return cq.Workplane().box(100, 40, 8, centered=(False, True, True))

    @model.cut
    def hole(x, radius):
        return cq.Workplane().center(x, 0).circle(radius).extrude(4, both=True)

    model.support(plate.faces("<X"))
    model.load(plate.faces(">X"), force=(0, -2000, 0))

    sim = xv.Simulation(model)
    first = sim.solve()
    model.set(radius=9.0)
    second = sim.solve()
    assert second.active_voxels < first.active_voxels
    assert second.gradient("compliance")["radius"] > 0

    best = xv.optimize(sim, minimize="mass", subject_to=["compliance <= 1.1 * initial.compliance"])
    model.export(tmp_path / "plate.step")
    assert best.converged
    assert best.result.compliance / second.compliance == pytest.approx(1.097, abs=0.003)
    assert best.parameters["x"] > 60  # towards the tip, where the moment is small
    assert dict(model.parameters) == best.parameters
    exported = cq.importers.importStep(str(tmp_path / "plate.step")).val()
    assert exported.Volume() == pytest.approx(8 * (4000 - 3.14159265 * best.parameters["radius"] ** 2))


@pytest.mark.parametrize("limit", ["max_von_mises <= 0.05 GPa", "safety_factor >= 4", "max_displacement <= 0.005"])
def test_the_true_peak_meets_its_limit(bar, limit):
    best = xv.optimize(bar(), minimize="mass", subject_to=limit, variables="r")
    assert best.converged
    assert 4 <= best.parameters["r"] < 4.02
    assert best.result.max_von_mises <= 50


def test_equalities_and_driven_parameters(bar):
    sim = bar()
    sim.model.driven(lambda r, width: width / r, name="aspect")
    best = xv.optimize(sim, minimize="compliance", subject_to=["volume == 360", "aspect == 2"])
    assert best.converged
    assert best.parameters == pytest.approx({"r": 3, "width": 6, "aspect": 2}, rel=1e-3)


def test_a_vector_under_an_explicit_constraint_maximises_an_integral():
    model = xv.Model("steel")
    model.parameter("size", (2.0, 2.0, 3.0), min=(1, 1, 3), max=(9, 9, 3))
    block = model.add(lambda size: cq.Workplane().box(*size, centered=False), name="block")
    model.support(block.faces("<Z"))
    model.load(block.faces(">Z"), pressure=1)
    sim = xv.Simulation(model, cell_size=5, order=1)
    # The moment is 3 a² b / 2, and under a + b <= 9 that is greatest at a = 2 b.
    best = xv.optimize(
        sim, maximize="moment", subject_to="size.x + size[1] <= 9 mm", integrals={"moment": lambda x, y, z: x}
    )
    assert best.parameters["size"] == pytest.approx((6, 3, 3), abs=0.05)
    assert best.history[-1]["objective"] == pytest.approx(162, rel=1e-3)


def test_one_load_case_is_limited(bar):
    sim = bar()
    sim.model.load(sim.model.faces(">X"), force=(2000, 0, 0), case="jerk")
    best = xv.optimize(sim, minimize="mass", subject_to="cases.jerk.compliance <= 20", variables="r")
    assert best.parameters["r"] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(("band", "high"), [((2.9, 3.1), 4.2), ((2.9, 3.1), 6), ((2.1, 3.8), 5)])
def test_designs_that_fail_to_build_are_passed(bar, band, high):
    def check(r):
        if band[0] < r < band[1]:
            raise ValueError("no such design")

    best = xv.optimize(bar(check, high), **STIFF_ENOUGH)
    assert best.converged
    assert best.parameters["r"] == pytest.approx(4, abs=0.01)


def test_it_stops_short_of_falling_apart_and_says_so(bar):
    sim = bar()
    sim.model.parameter("depth", 1.0, min=0.5, max=3.0)
    sim.model.cut(lambda depth: cq.Workplane().box(8, 5, depth, centered=False).translate((6.5, 0, 0)), name="notch")
    best = xv.optimize(sim, minimize="volume", variables="depth")
    assert 1.9 < best.parameters["depth"] < 2
    assert best.feasible
    assert not best.converged
    assert "keep depth from going further" in best.warnings[0]


def test_a_feature_that_leaves_the_part_is_removable(bar):
    sim = bar()
    sim.model.parameter("y", 4.5, min=4.0, max=7.0)
    sim.model.cut(lambda y: cq.Workplane().center(10, y).circle(1).extrude(2), name="nick")
    best = xv.optimize(sim, maximize="volume + y", variables="y")
    assert best.removable == ("nick",)
    assert any("can be removed: nick" in warning for warning in best.warnings)


def test_an_infeasible_problem_names_the_constraint(bar, tmp_path):
    (tmp_path / "optimized.step").write_text("from an earlier run")
    best = xv.optimize(bar(), minimize="mass", subject_to=["compliance <= 1", "width <= 7"], out=tmp_path)
    assert not best.feasible
    assert not best.converged
    assert best.parameters == pytest.approx({"r": 6, "width": 7}, abs=1e-3)
    assert best.warnings[0].startswith('"compliance <= 1" is violated')
    assert not (tmp_path / "optimized.step").exists()


def test_running_out_of_iterations_is_not_convergence(bar):
    best = xv.optimize(bar(), minimize="mass", subject_to="compliance <= 12", max_iterations=1)
    assert (best.feasible, best.converged, best.iterations) == (True, False, 1)
    assert "max_iterations" in best.warnings[0]


def test_an_interrupted_run_resumes_against_its_first_design(bar, tmp_path):
    def interrupt(r):
        journal = tmp_path / "journal.json"
        if journal.exists() and len(json.loads(journal.read_text())["history"]) == 2 and r != sim.model.parameters["r"]:
            raise KeyboardInterrupt

    problem = STIFF_ENOUGH | {"subject_to": "compliance <= initial.compliance / 2", "out": tmp_path}
    sim = bar(interrupt)
    with pytest.raises(KeyboardInterrupt):
        xv.optimize(sim, **problem)
    stored = json.loads((tmp_path / "journal.json").read_text())
    assert stored["format"] == 1

    with pytest.raises(xv.XVoxelError, match="other constraints"):
        xv.optimize(bar(), **STIFF_ENOUGH, out=tmp_path, resume=True)
    changed = bar()
    changed.model.load(changed.model.faces(">X"), force=(500, 0, 0))
    with pytest.raises(xv.XVoxelError, match="model has changed"):
        xv.optimize(changed, **problem, resume=True)

    best = xv.optimize(bar(), **problem, resume=True)
    assert best.parameters["r"] == pytest.approx(4, abs=0.01)
    assert [row["parameters"] for row in best.history[:2]] == [row["parameters"] for row in stored["history"]]
    with open(tmp_path / "history.csv") as file:
        assert [float(row["r"]) for row in csv.DictReader(file)] == [row["parameters"]["r"] for row in best.history]


@pytest.mark.parametrize(
    ("content", "message"), [(None, "no run to resume"), ("{", "damaged"), ('{"format": 2}', "newer")]
)
def test_a_journal_that_cannot_be_resumed(bar, tmp_path, content, message):
    if content:
        (tmp_path / "journal.json").write_text(content)
    with pytest.raises(xv.XVoxelError, match=message):
        xv.optimize(bar(), **STIFF_ENOUGH, out=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"minimize": None}, "one objective"),
        ({"maximize": "mass"}, "one objective"),
        ({"minimize": "mass <= 1"}, "not a comparison"),
        ({"minimize": "initial.mass"}, "No design can change"),
        ({"variables": ["widht"]}, "Did you mean 'width'"),
        ({"variables": ["free"]}, "both a min and a max"),
        ({"variables": []}, "No parameter can vary"),
        ({"variables": None}, "'holes' takes only whole numbers.*sweep"),
        ({"max_iterations": 0}, "from 1 up"),
        ({"integrals": {"mass": abs}}, "cannot name an integral"),
        ({"resume": True}, "Give it as out"),
    ],
)
def test_refusals(bar, arguments, message):
    sim = bar()
    sim.model.parameter("free", 1.0)
    sim.model.parameter("holes", 2, min=1, max=4)
    sim.model.cut(lambda holes: cq.Workplane().center(10, 2).rarray(3, 1, holes, 1).circle(1).extrude(1), name="row")
    with pytest.raises(xv.XVoxelError, match=message):
        xv.optimize(sim, **STIFF_ENOUGH | arguments)


def test_a_feature_that_trims_another_out_of_sight_is_not_removable(bar):
    sim = bar()
    sim.model.add(lambda: cq.Solid.makeBox(2, 1, 9, (5, 2, 0.2)), name="post")
    sim.model.cut(lambda: cq.Solid.makeBox(4, 1.5, 9, (4, 1.75, 0.5)), name="trim")
    sim.model.add(lambda r: cq.Solid.makeBox(6, 2, r, (3, 1.5, 0)), name="cap")
    removable = xv.optimize(sim, minimize="compliance", variables=["r"], max_iterations=1).removable
    assert removable == ("post",)  # without the trim alone, the post would stand out


def test_a_part_that_cannot_be_exported_keeps_its_result(bar, tmp_path, monkeypatch):
    def refuse(model, path):
        raise xv.XVoxelError("The Boolean failed.")

    monkeypatch.setattr(xv.Model, "export", refuse)
    best = xv.optimize(bar(), minimize="mass", max_iterations=1, out=tmp_path)
    assert best.warnings[0] == "There is no optimized.step. The Boolean failed."
    assert len((tmp_path / "history.csv").read_text().splitlines()) == 1 + len(best.history)


def test_cuts_that_would_leave_a_fragment_between_them_go_on_to_remove_it():
    """Three holes at 4 mm from a point enclose a fragment for radii from 3.47 to 4 mm."""
    model = xv.Model("steel")
    plate = model.add(lambda: cq.Workplane().box(30, 30, 2), name="plate")
    for number in range(3):
        model.parameter(f"hole{number}.r", 3.4, min=3.2, max=4.2)
        model.cut(
            lambda r, turn=120 * number: cq.Solid.makeCylinder(r, 4, (4, 0, -2)).rotate((0, 0, 0), (0, 0, 1), turn),
            name=f"hole{number}",
        )
    model.support(plate.faces("<X"))
    best = xv.optimize(xv.Simulation(model, cell_size=8), minimize="volume")
    assert best.converged
    assert list(best.parameters.values()) == pytest.approx([4.2] * 3)


def test_a_run_never_deletes_the_file_that_it_optimises(tmp_path):
    cq.Workplane().box(20, 5, 4).export(str(tmp_path / "optimized.step"))
    model = xv.read_model(tmp_path / "optimized.step", material="steel")
    model.parameter("face1.offset", 0, min=-1, max=1)
    with pytest.raises(xv.XVoxelError, match="its own part"):
        xv.optimize(xv.Simulation(model), minimize="mass", out=tmp_path)
    assert (tmp_path / "optimized.step").exists()


def test_a_percentage_limits_a_share_of_the_first_value(bar):
    best = xv.optimize(bar(), minimize="mass", variables="r", subject_to="max_displacement <= 125 %")
    assert best.parameters["r"] == pytest.approx(2 / 1.25, rel=2e-3)
