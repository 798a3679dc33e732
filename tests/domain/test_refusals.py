"""What cannot be solved is refused with its cause, and the model stays usable."""

import cadquery as cq
import pytest
from blocks import E, bar, holed_plate, material, model_of

import xvoxel_occ as xv


def pulled(model):
    model.load(model.faces(">X"), traction=(50, 0, 0))
    return model


def test_no_support():
    model = pulled(bar())
    simulation = xv.Simulation(model, cell_size=4)
    with pytest.raises(xv.XVoxelError, match="Add a support"):
        simulation.solve()
    model.support(model.faces("<X"))
    assert simulation.solve().max_displacement == pytest.approx(50 * 40 / E)


def test_a_free_sliding_is_named():
    model = pulled(bar())
    model.support(model.faces("<X"), fix="xy")
    model.load(model.faces(">X"), force=(0, 0, 10))
    with pytest.raises(xv.XVoxelError, match="sliding along z"):
        xv.Simulation(model).solve()


def test_a_free_turning_is_named():
    model, plate, hole = holed_plate()
    model.remove("support 1")
    model.support(hole.faces("%CYLINDER"), fix="pin")
    model.load(plate.faces(">X"), force=(100, 10, 0))
    with pytest.raises(xv.XVoxelError, match=r"turning about the axis along z through \(50.3, 0,"):
        xv.Simulation(model).solve()


@pytest.mark.parametrize("gap", [5, 0.01])
def test_a_loose_body_is_named_however_near_it_is(gap):
    model = bar()
    model.support(model.faces("<X"))
    model.add(lambda: cq.Workplane().box(10, 2, 3, centered=False).translate((10, 0, 2 + gap)), name="loose")
    simulation = xv.Simulation(pulled(model), cell_size=3)
    with pytest.raises(xv.XVoxelError, match="nothing holds the body of 60 mm"):
        simulation.solve()
    model.remove("loose")
    assert simulation.solve().max_von_mises == pytest.approx(50, 1e-4)


def test_a_load_whose_face_vanished_is_named():
    model, _, hole = holed_plate()
    model.load(hole.faces("%CYLINDER"), pressure=1, name="oil")
    simulation = xv.Simulation(model, cell_size=5)
    before = simulation.solve().compliance
    model.set(y=40)
    with pytest.raises(xv.XVoxelError, match="oil"):
        simulation.solve()
    model.set(y=0)
    assert simulation.solve().compliance == pytest.approx(before, 1e-5)


def test_a_load_never_passes_to_the_other_prong():
    model = bar(width=20)
    model.parameter("y", 0.0)
    model.cut(lambda y: cq.Workplane().center(35, y).rect(20, 4).extrude(9, both=True), name="slot")
    model.support(model.faces("<X"))
    model.load(model.faces(at=(40, 6, 0)), traction=(1, 0, 0))
    simulation = xv.Simulation(model, cell_size=4)
    model.set(y=3.0)
    assert simulation.solve().reaction[0] == pytest.approx(-5 * 4, 1e-5)
    model.set(y=9.0)
    with pytest.raises(xv.XVoxelError, match="Nothing is left of the face of load 1"):
        simulation.solve()


@pytest.mark.parametrize("wrong", [{"poisson": 0.5}, {"modulus": -1}, {"density": 7850}])
def test_an_impossible_material(wrong):
    with pytest.raises(xv.XVoxelError):
        material(**wrong)


def test_a_grid_past_the_memory_limit():
    model = pulled(bar())
    model.support(model.faces("<X"))
    with pytest.raises(xv.XVoxelError, match=r"need about .* GB of memory.*Use cells of"):
        xv.Simulation(model, cell_size=0.01).solve()


def test_refining_stops_at_the_memory_limit_and_says_how_far_it_got():
    model = bar(poisson=0.3)
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=(0, 0, 10))
    result = xv.Simulation(model, accuracy=1e-5, memory_limit="150 MB").solve()
    assert 1e-5 < result.estimated_error < 0.02
    assert any("memory limit" in warning for warning in result.warnings)


def test_a_part_that_is_cut_away():
    model = pulled(bar())
    model.support(model.faces("<X"))
    model.cut(lambda: cq.Workplane().box(200, 200, 200), name="all")
    with pytest.raises(xv.XVoxelError, match="no material"):
        xv.Simulation(model).solve()


def test_a_bearing_load_along_its_bore():
    model, _, hole = holed_plate()
    with pytest.raises(xv.XVoxelError, match="bearing"):
        model.load(hole.faces("%CYLINDER"), bearing=(100, 0, 100))
        xv.Simulation(model, cell_size=8).solve()


@pytest.mark.parametrize(
    "option",
    [
        {"accuracy": 2},
        {"accuracy": "fine"},
        {"cell_size": 0},
        {"order": 5},
        {"order": 2.5},
        {"method": "fem"},
        {"memory_limit": 8e9},
    ],
)
def test_a_wrong_option_is_named(option):
    with pytest.raises(xv.XVoxelError, match=next(iter(option))):
        xv.Simulation(model_of(cq.Workplane().box(1, 1, 1)), **option)


def test_wrong_questions_to_a_result():
    model = pulled(bar())
    model.support(model.faces("<X"))
    result = xv.Simulation(model, cell_size=4).solve()
    with pytest.raises(xv.XVoxelError, match="not in the part"):
        result.probe((20, 0, 2.5))
    with pytest.raises(xv.XVoxelError, match="Did you mean compliance"):
        result.gradient("complience")
    with pytest.raises(xv.XVoxelError, match="yield strength"):
        result.response("safety_factor")
    assert result.safety_factor is None


@pytest.mark.parametrize("fix", ["xyz", "normal"])
def test_a_load_that_goes_wholly_into_a_support(fix):
    model = bar()
    model.support(model.faces(">X"))
    model.support(model.faces("<X"), fix=fix)
    model.load(model.faces("<X"), force=(100, 0, 0))
    with pytest.raises(xv.XVoxelError, match="none strains the part"):
        xv.Simulation(model).solve()
    model.load(model.faces(">Z"), pressure=1)
    assert xv.Simulation(model, cell_size=4).solve().reaction[0] == pytest.approx(-100)
