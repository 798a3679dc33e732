"""The estimated error of the compliance, where the candidates alone would miss it."""

import cadquery as cq
import numpy as np
from blocks import E, model_of

import xvoxel_occ as xv


def test_holes_far_smaller_than_a_cell_count():
    """By Kirsch's solution, holes with a share p of the area raise the compliance of a pulled plate by 3 p."""
    model = model_of(cq.Workplane().rect(120, 80).rarray(10, 10, 12, 8).circle(0.5).extrude(4), 0.3)
    model.support(model.faces("<X"), "x")
    model.load(model.faces(">X"), force=(1000, 0, 0))
    result = xv.Simulation(model).solve()
    error = 1 - result.compliance / (1000**2 * 120 / (E * 320) * (1 + 3 * np.pi * 0.5**2 / 100))
    assert 0 < error < result.estimated_error < 0.02
