"""An edited solve is a fresh solve."""

import cadquery as cq
import numpy as np
import pytest
from blocks import factorizations_of, holed_plate
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.linear.direct import pardiso
from xvoxel_occ.linear.direct.portable import PortableFactor


def loaded_plate(**more):
    model, plate, _ = holed_plate(poisson=0.3, **more)
    model.load(plate.faces(">X"), force=(500, -200, 10))
    return model


def figures(result):
    return [result.volume, result.compliance, result.max_displacement, result.max_von_mises]


@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_edits_on_one_grid(seed):
    """The hole breaks through an edge, the part outgrows its grid, and features come, go and change places."""
    model = loaded_plate()
    random = np.random.default_rng(seed)
    model.add(lambda: cq.Workplane().center(50, 4).circle(10).extrude(9), name="boss")
    simulation = xv.Simulation(model, cell_size=5)
    present = True
    last = True
    simulation.solve()
    for step in range(10):
        match step % 5:
            case 0:
                model.set(x=random.uniform(20, 80), r=random.uniform(3, 9))
            case 1:
                model.set(y=random.choice([-1, 1]) * random.uniform(17, 21))
            case 2:
                model.set(length=random.uniform(95, 140), t=random.uniform(3, 7), y=random.uniform(-5, 5))
            case 3:
                (model.suppress if present else model.restore)("boss")
                present = not present
            case 4:
                model.move(*(("boss",) if last else ("hole",)), before="hole" if last else "boss")
                last = not last
        assert figures(simulation.solve()) == approx(figures(xv.Simulation(model, cell_size=5).solve()), 1e-4)


def test_an_edit_is_local_and_keeps_the_factor():
    model = loaded_plate()
    simulation = xv.Simulation(model, cell_size=2)
    first = simulation.solve()
    before = figures(first)
    model.set(r=5.5)
    assert 0 < simulation.solve().active_voxels <= 2 * 7 * 7 < first.active_voxels
    assert factorizations_of(simulation) == 1
    assert simulation.solve().active_voxels == 0
    assert figures(first) == before
    with pytest.raises(AttributeError):
        first.compliance = 0


def test_an_adapted_grid_follows_a_travelling_hole():
    model = loaded_plate()
    simulation = xv.Simulation(model)
    sizes = []
    for x in range(20, 80, 6):
        model.set(x=x)
        result = simulation.solve()
        sizes.append(result.dofs)
    fresh = xv.Simulation(model).solve()
    assert result.compliance == approx(fresh.compliance, 0.02)
    assert result.regular_von_mises == approx(fresh.regular_von_mises, 0.1)
    assert result.estimated_error <= 0.02
    assert max(sizes) < 2.5 * sizes[0]


def test_a_part_that_grows_threefold_gets_a_new_grid():
    model = loaded_plate()
    simulation = xv.Simulation(model)
    simulation.solve()
    model.set(length=300.0)
    assert simulation.solve().compliance == approx(xv.Simulation(model).solve().compliance, 1e-6)


def test_both_back_ends_give_the_same_before_and_after_an_edit(monkeypatch):
    try:
        pardiso.library()
    except (ImportError, OSError):
        pytest.skip("PARDISO does not load here")
    factors = {"pardiso": pardiso.PardisoFactor, "portable": PortableFactor}
    used = []
    for factor in factors.values():

        def factorize(self, *arguments, original=factor.factorize):
            used.append(type(self))
            return original(self, *arguments)

        monkeypatch.setattr(factor, "factorize", factorize)

    found = {}
    for name, factor in factors.items():
        monkeypatch.setenv("XVOXEL_SOLVER", name)
        used.clear()
        model = loaded_plate()
        simulation = xv.Simulation(model, cell_size=5)
        found[name] = figures(simulation.solve())
        model.set(r=5.5)
        found[name] += figures(simulation.solve())
        assert set(used) == {factor}
    assert found["portable"] == approx(found["pardiso"], 1e-5)
