"""The points inside cut cells integrate what they are made for."""

import cadquery as cq
import numpy as np
from blocks import model_of
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import evaluation_of
from xvoxel_occ.fcm.volume_points import points_in


def test_they_have_the_volume_and_the_second_moments_of_a_tilted_block():
    sides = np.array([17.0, 9.0, 5.0])
    model = model_of(cq.Workplane().box(*sides).rotate((0, 0, 0), (1, 2, 3), 37))
    model.support(model.faces(">Z"))
    domain = evaluation_of(xv.Simulation(model, cell_size=4, order=1).solve()).solution.domain
    points = points_in(domain.tree, np.flatnonzero(domain.tree.is_leaf))
    positions = domain.frame.to_world(points.positions)
    weights = points.weights * domain.frame.size**3
    assert weights.sum() == approx(sides.prod(), rel=1e-6)
    moments = np.linalg.eigvalsh((weights * positions.T) @ positions)
    assert moments == approx(sides.prod() * np.sort(sides) ** 2 / 12, rel=2e-3)
