import cadquery as cq
import pytest

import xvoxel_occ as xv


@pytest.fixture
def bar():
    """Makes simulations of a bar in pure tension, 20 x width x r, which any grid solves exactly.

    Its stress is 1000 / (width r), and its compliance 100 / (width r). `check(r)` runs in each rebuild.
    """

    def make(check=lambda r: None, high=6.0):
        model = xv.Model(xv.Material(youngs_modulus=2e5, poisson_ratio=0, density=8e-9, yield_strength=200))
        model.parameter("r", 2.0, min=1.0, max=high)
        model.parameter("width", 5.0, min=2.0, max=8.0)

        @model.add
        def body(r, width):
            check(r)
            return cq.Workplane().box(20, width, r, centered=False)

        model.support(body.faces("<X"))
        model.load(body.faces(">X"), force=(1000, 0, 0))
        return xv.Simulation(model, cell_size=7, order=2)

    return make
