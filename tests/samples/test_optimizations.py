"""The optimisation samples, on coarse grids."""

from math import hypot, pi
from pathlib import Path

import cadquery as cq
import numpy as np
import pytest
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.optimization.variables import Variables
from xvoxel_occ.study.study import settings_of

SAMPLES = Path(__file__).parents[2] / "samples"


def optimized(name, iterations, **options):
    study = xv.read_study(SAMPLES / f"{name}.toml")
    return study.model, xv.optimize(
        xv.Simulation(study.model, **options), **settings_of(study).optimize, max_iterations=iterations
    )


@pytest.mark.parametrize(
    ("name", "cell_size", "variables", "voxels", "falls"),
    [
        ("grooved_bracket", 8, 16, [52, 25, 7], "volume"),
        ("spline_bracket", 12, 250, [50, 17, 39], "volume"),
        ("column_plates", 3, 45, [6, 6, 4], "compliance"),
        ("slotted_cantilever", 8, 4, [40, 20, 3], "compliance"),
    ],
)
def test_a_first_step_improves_and_exports(name, cell_size, variables, voxels, falls, tmp_path):
    model, best = optimized(name, 1, cell_size=cell_size)
    assert best.result.response(falls) < 0.97 * best.initial.response(falls)
    assert len(Variables(model, None).leaves) == variables
    model.export(tmp_path / "part.step")
    (solid,) = cq.importers.importStep(str(tmp_path / "part.step")).solids().vals()
    box = solid.BoundingBox()
    assert solid.isValid()
    assert solid.Volume() == approx(best.result.volume, rel=2e-3)
    assert np.ceil(np.array([box.xlen, box.ylen, box.zlen]) / 2 - 1e-3).tolist() == voxels  # of 2 mm


def test_the_disk_arm_keeps_its_inertia_with_the_largest_hole_that_fits():
    _, best = optimized("disk_arm", 20, cell_size=6)
    position, radius = best.parameters["position"], best.parameters["radius"]

    def inertia(position, radius):
        return pi * radius**2 * (position**2 + radius**2 / 2)

    assert best.converged
    assert inertia(position, radius) == approx(inertia(34, 2.5) + inertia(9, 1), rel=0.01)
    assert (10 - 0.15 * position) / hypot(1, 0.15) - radius == approx(1.5, abs=0.01)
    assert best.removable == ("cable_hole",)


def test_the_hoist_arm_gets_lighter_within_its_limit():
    _, best = optimized("hoist_arm", 1, accuracy=0.05)
    assert best.result.mass < 0.92 * best.initial.mass
    assert best.initial.design_stress < best.result.design_stress < 1.1 * 150
    assert not best.result.peak.singular
