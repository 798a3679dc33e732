"""The compliance of given densities against closed forms, and its derivatives against differences."""

from math import pi

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.domain.options import options_of
from xvoxel_occ.domain.sizing import survey
from xvoxel_occ.domain.voxelizer import Voxelizer
from xvoxel_occ.model.model import state_of
from xvoxel_occ.topology.design_grid import DensityFilter
from xvoxel_occ.topology.design_space import DesignSpace, centred_frame
from xvoxel_occ.topology.passive_region import kept_items, passive_region_of
from xvoxel_occ.topology.simp import SimpAnalysis, near_conditions, of_order


def space_of(model, cell_size):
    design, options = state_of(model).design(), options_of(0.02, None, 3, "fcm", "exact", None)
    part = survey(design.tools, options.angle)
    return DesignSpace(Voxelizer(centred_frame(part.bounds, cell_size), part.thickness, options), design)


def centres_of(space):
    grid = space.grid
    return grid.frame.to_world(np.transpose(np.unravel_index(grid.places, grid.shape)))


@pytest.fixture(scope="module")
def rod():
    model = xv.Model(xv.Material(youngs_modulus=1000, poisson_ratio=0))
    bar = model.add(lambda: cq.Workplane("YZ").circle(3.3).extrude(16), name="bar")
    model.support(bar.faces("<X"))
    model.load(bar.faces(">X"), force=(100, 0, 0))
    return space_of(model, 1.0)


@pytest.mark.parametrize("order", [2, 3, "overlaid"])
def test_densities_in_series_add_their_compliances(rod, order):
    x = centres_of(rod)[:, 0]
    functions = near_conditions(rod) if order == "overlaid" else of_order(rod.basis, order)
    compliance, _ = SimpAnalysis(rod, 1.0 * (x < 2), functions, 1e9).solve(np.where(x < 8, 1.0, 0.5))
    assert compliance == pytest.approx(100**2 / (1000 * pi * 3.3**2) * (8 + 8 / 0.5**3), rel=1e-3)


def test_cut_cells_give_their_exact_moments(rod):
    """One layer of cells, off the middle of its voxels, has the volume and the polar moment of a disc."""
    tree, frame = rod.weighted(rod.domain.tree, 1.0 * (abs(centres_of(rod)[:, 0] - 4.5) < 0.1)), rod.domain.frame
    moments = dict(zip(map(tuple, tree.exponents.tolist()), tree.moments[tree.cells["moments"], 0].T, strict=True))
    assert moments[0, 0, 0].sum() * frame.size**3 == pytest.approx(pi * 3.3**2, rel=1e-3)
    assert moments[1, 0, 0].sum() / moments[0, 0, 0].sum() == pytest.approx(-0.75)
    # The four voxels meet on the axis, so a local coordinate t lies (1 - |t|) half voxels from it.
    around = (moments[0, 0, 0] - 2 * abs(moments[0, 1, 0]) + moments[0, 2, 0]).sum()
    assert around * frame.size**5 / 4 == pytest.approx(pi * 3.3**4 / 4, rel=2e-3)


def test_derivatives_match_differences():
    model = xv.Model("steel")
    block = model.add(lambda: cq.Workplane().box(15, 7, 6), name="block")
    model.add(lambda: cq.Workplane().center(2, 0).circle(2).extrude(5), name="boss", material="aluminium")
    model.support(block.faces("<X"))
    model.load(block.faces(">X"), force=(0, 0, -1))
    model.load(acceleration=(0, 0, -1e6))
    model.load(block.faces(">X"), moment=(5, 0, 0), case="twist")
    space, random = space_of(model, 1.0), np.random.default_rng(1)
    kept = passive_region_of(space, [], 2.0).shares
    analysis, density_filter = SimpAnalysis(space, kept, of_order(space.basis, 3), 1e9), DensityFilter(space.grid, 1.2)
    values, direction = random.uniform(0.05, 0.6, len(kept)), random.normal(size=len(kept))

    def at(step):
        return analysis.evaluate(kept + (1 - kept) * density_filter.apply(values + step * direction))

    gradient = space.grid.volumes * density_filter.gradient_by_variables((1 - kept) * at(0.0).gradient)
    assert gradient @ direction == pytest.approx((at(1e-4).compliance - at(-1e-4).compliance) / 2e-4, rel=1e-4)


def test_the_passive_region_keeps_a_boss_whole_and_a_wall_around_a_bore():
    model = xv.Model("steel")
    block = model.add(lambda: cq.Workplane().box(48, 24, 8), name="block")
    boss = model.add(lambda: cq.Workplane().center(-8, 0).rect(10, 10).extrude(4, both=True), name="boss")
    model.cut(lambda: cq.Workplane().center(12, 0).circle(3).extrude(5, both=True), name="bore")
    model.support(block.faces("<X"))
    model.load(block.faces(">X"), force=(1, 0, 0))
    space = space_of(model, 1.0)
    ends, bore, both = (passive_region_of(space, kept_items(model, keep), 2.0) for keep in ((), "bore", ["bore", boss]))
    volumes, (x, y, _) = space.grid.volumes, centres_of(space).T
    assert volumes @ ends.shares == pytest.approx(2 * 2 * 24 * 8)
    assert volumes @ (bore.shares - ends.shares) == pytest.approx(pi * (5**2 - 3**2) * 8, rel=0.02)
    assert (both.shares[(abs(x + 8) < 5) & (abs(y) < 5)] == 1).all()
