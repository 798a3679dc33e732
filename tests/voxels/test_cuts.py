"""Awkward cuts: flush faces, faces on grid planes, slivers and slits. Expected values are closed forms."""

import numpy as np
import pytest
from solids import TILT, area, box, column, divide_all, features, grid_of, polygon_area, volume

from xvoxel_occ.fcm.basis import trunk
from xvoxel_occ.fcm.forms import GRADIENT, moments_needed
from xvoxel_occ.voxels import keys
from xvoxel_occ.voxels.locate import locate
from xvoxel_occ.voxels.moments import restrictions

PLATE = box((0, 0, 0), (4, 3, 1))
DISC = polygon_area(0.8)
RIM = 24 * 1.6 * np.sin(np.pi / 24)

CASES = {
    "box on grid planes": ([("add", PLATE)], 12, 38),
    "round-off from grid planes": ([("add", box((1e-9, -1e-9, 0), (4 + 1e-8, 3, 1 - 1e-12)))], 12, 38),
    "sliver": ([("add", box((0, 0, 0), (4, 3, 1.0001)))], 12.0012, 38.0014),
    "flush hole": ([("add", PLATE), ("cut", column(2, 1.5, 0.8, 0, 1))], 12 - DISC, 38 - 2 * DISC + RIM),
    "finely faceted hole within a voxel": (
        [("add", PLATE), ("cut", column(1.25, 2.3, 0.15, -1, 2, 300))],
        12 - polygon_area(0.15, 300),
        38 - 2 * polygon_area(0.15, 300) + 90 * np.sin(np.pi / 300),
    ),
    "boss on a grid plane": ([("add", PLATE), ("add", column(2, 1.5, 0.8, 1, 2.5))], 12 + 1.5 * DISC, 38 + 1.5 * RIM),
    "the same box twice": ([("add", PLATE), ("add", PLATE)], 12, 38),
    "end to end": ([("add", box((0, 0, 0), (1.3, 3, 1))), ("add", box((1.3, 0, 0), (4, 3, 1)))], 12, 38),
    "flush corner notch": ([("add", PLATE), ("cut", box((2.5, 1.5, 0), (4, 3, 1)))], 9.75, 33.5),
    "hole plugged": (
        [("add", PLATE), ("cut", column(2, 1.5, 0.8, -1, 2)), ("add", column(2, 1.5, 0.8, 0, 1))],
        12,
        38,
    ),
    "intersection": ([("add", PLATE), ("intersect", box((1.5, -7, 0), (9, 2.25, 0.5)))], 2.8125, 16),
    "closed void": ([("add", PLATE), ("cut", box((0.2, 0.2, 0.2), (0.7, 0.7, 0.7)))], 11.875, 39.5),
}


@pytest.mark.parametrize("turn", [None, TILT], ids=["aligned", "tilted"])
@pytest.mark.parametrize("name", CASES)
def test_volume_and_area_on_every_level(name, turn):
    steps, expected_volume, expected_area = CASES[name]
    grid = grid_of(*steps, turn=turn)
    for _ in range(3):
        assert volume(grid.tree) == pytest.approx(expected_volume, abs=1e-7)
        assert area(grid.tree) == pytest.approx(expected_area, abs=1e-6)
        assert grid.tree.cells["defect"].max() < 1e-9
        assert len(set(grid.tree.bodies)) == 1
        divide_all(grid)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_moments_of_a_box_in_a_cell(order):
    low = np.array([0.1, 0.25, 0.0])
    high = np.array([0.8, 1.0, 0.45])
    tree = grid_of(("add", box(low, high)), order=order).tree
    powers = moments_needed(trunk(order), GRADIENT) + 1
    expected = (((2 * high - 1) ** powers - (2 * low - 1) ** powers) / (2 * powers)).prod(axis=1)
    assert tree.moments[tree.cells["moments"][0], 0] == pytest.approx(expected, abs=1e-14)


def test_a_cells_moments_are_the_sum_of_its_childrens():
    grid = grid_of(*CASES["flush hole"][0], turn=TILT, order=3)
    divide_all(grid)
    tree = grid.tree
    sums = np.zeros((grid.tree.root_count, len(grid.tree.exponents)))
    means = tree.moments[tree.cells["moments"], 0]
    children = slice(tree.root_count, None)
    parts = np.einsum(
        "cab,cb->ca", restrictions(grid.tree.exponents)[keys.octant_of(tree.keys[children])], means[children]
    )
    np.add.at(sums, tree.parents[children], parts / 8)
    assert sums == pytest.approx(means[: tree.root_count], abs=1e-12)


def test_the_octree_agrees_with_exact_moments():
    exact, sampled = (grid_of(*CASES["flush hole"][0], turn=TILT, sampled=flag).tree for flag in (False, True))
    difference = exact.moments[exact.cells["moments"]] - sampled.moments[sampled.cells["moments"]]
    assert 1e-6 < abs(difference).max() < 5e-3


def test_an_open_surface_falls_back_to_the_octree():
    solid = column(0.5, 0.5, 0.45, 0.1, 2.9)
    lost = np.flatnonzero(solid.faces == 0)[10]  # at the bottom, which the rays of PMC point away from
    leaky = type(solid)(solid.points, *(np.delete(part, lost, axis=0) for part in solid[1:]))
    grid = grid_of(("add", leaky))
    assert grid.tree.cells["defect"][0] > 1e-4
    divide_all(grid, 2)
    assert volume(grid.tree) == pytest.approx(2.8 * polygon_area(0.45), rel=5e-3)


@pytest.mark.parametrize("turn", [None, TILT], ids=["aligned", "tilted"])
@pytest.mark.parametrize("slits", [[1.4], [1.995], [2.0], [1.2, 1.5, 1.7]])
def test_a_slit_parts_the_material(slits, turn):
    grid = grid_of(("add", PLATE), *(("cut", box((x, -1, -1), (x + 0.01, 4, 2))) for x in slits), turn=turn)
    divide_all(grid, 2)
    tree = grid.tree
    weights = (tree.cells["volume"] * 0.125**tree.levels)[tree.is_leaf]
    volumes = np.bincount(tree.bodies[tree.roots[tree.is_leaf]], weights)
    expected = 3 * (np.array([*slits, 4]) - np.array([-0.01, *slits]) - 0.01)
    assert np.sort(volumes[volumes > 0]) == pytest.approx(np.sort(expected))


def test_a_thin_wall_is_one_cell():
    tree = grid_of(("add", box((-1, -1, 0.4), (2, 2, 0.45)))).tree
    assert len(tree.cells) == 9


@pytest.mark.parametrize("turn", [None, TILT], ids=["aligned", "tilted"])
def test_later_material_takes_the_place_of_earlier(turn):
    grid = grid_of(("add", PLATE, 0), ("add", box((2.5, 0, 0), (5, 3, 1)), 1), turn=turn, materials=2)
    divide_all(grid)
    assert [volume(grid.tree, 0), volume(grid.tree, 1), area(grid.tree)] == pytest.approx([7.5, 7.5, 46])


def test_an_edit_redoes_only_the_voxels_that_changed():
    plate = ("add", box((0, 0, 0), (9, 9, 1)))
    grid = grid_of(plate, ("cut", column(2, 2, 0.5, -1, 2)))
    assert len(grid.update(features(plate, ("cut", column(2, 2, 0.6, -1, 2))))) == 4
    longer = ("add", box((0, 0, 0), (9.5, 9, 1)))  # all its triangles differ
    assert len(grid.update(features(longer, ("cut", column(2, 2, 0.6, -1, 2))))) == 18
    assert volume(grid.tree) == pytest.approx(85.5 - polygon_area(0.6))


@pytest.mark.parametrize("seed", range(12))
def test_random_boxes_on_a_lattice(seed):
    """Their faces are flush all the time. Counting the lattice's cubes gives the volume and the area."""
    random = np.random.default_rng(seed)
    cubes = np.zeros((10, 10, 10), bool)
    steps = []
    for nature in ["add", "add", *random.choice(["add", "cut", "cut"], 6)]:
        low = random.integers(1, 6, 3)
        high = np.minimum(low + random.integers(1, 6, 3), 9)
        cubes[tuple(map(slice, low, high))] = nature == "add"
        steps.append((nature, box(0.375 * low, 0.375 * high)))
    grid = grid_of(*steps, turn=TILT if seed % 2 else None)
    divide_all(grid)
    assert volume(grid.tree) == pytest.approx(cubes.sum() * 0.375**3)
    assert area(grid.tree) == pytest.approx(sum(np.diff(cubes, axis=axis).sum() for axis in range(3)) * 0.375**2)
    centers = 0.375 * (np.argwhere(cubes | True) + 0.5) @ (TILT.T if seed % 2 else np.eye(3))
    assert np.array_equal(locate(grid.tree, centers, 0.01).cells >= 0, cubes.ravel())
