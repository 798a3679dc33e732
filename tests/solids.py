"""Meshes of plain solids, made without the CAD kernel, and grids of them."""

import numpy as np
from scipy.spatial.transform import Rotation

from xvoxel_occ.fcm.basis import trunk
from xvoxel_occ.fcm.forms import GRADIENT, moments_needed
from xvoxel_occ.voxels.facets.mesh import Mesh
from xvoxel_occ.voxels.feature import GridFeature, Nature, shape_of
from xvoxel_occ.voxels.grid import Grid

TILT = Rotation.from_rotvec([0.3, -0.5, 0.7]).as_matrix()


def prism(outline, low, high):
    """A convex counter-clockwise outline, extruded along z. Face 0 is the bottom, 1 the top, the rest are sides."""
    n = len(outline)
    points = np.array([[*point, z] for z in (low, high) for point in outline], float)
    caps = [[0, i + 1, i] for i in range(1, n - 1)] + [[n, n + i, n + i + 1] for i in range(1, n - 1)]
    sides = [t for i in range(n) for t in ([i, (i + 1) % n, n + (i + 1) % n], [i, n + (i + 1) % n, n + i])]
    triangles = np.array(caps + sides)
    normals = np.cross(*(points[triangles[:, 1:]] - points[triangles[:, :1]]).transpose(1, 0, 2))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    faces = np.concatenate([np.repeat([0, 1], n - 2), np.repeat(np.arange(2, n + 2), 2)])
    return Mesh(points, triangles, np.repeat(normals[:, None], 3, axis=1), faces)


def box(low, high):
    return prism([low[:2], (high[0], low[1]), high[:2], (low[0], high[1])], low[2], high[2])


def column(x, y, radius, low, high, sides=24):
    turns = np.arange(sides) * 2 * np.pi / sides
    return prism(np.stack([x + radius * np.cos(turns), y + radius * np.sin(turns)], axis=1), low, high)


def polygon_area(radius, sides=24):
    return sides / 2 * radius**2 * np.sin(2 * np.pi / sides)


def features(*steps, turn=None):
    """Steps are (nature, mesh) or (nature, mesh, material)."""
    made = []
    for index, (nature, mesh, *material) in enumerate(steps):
        if turn is not None:
            mesh = mesh._replace(points=mesh.points @ turn.T, normals=mesh.normals @ turn.T)
        shape = shape_of(mesh._replace(faces=mesh.faces + 100 * index))
        made.append(GridFeature(f"f{index}", Nature[nature.upper()], material[0] if material else 0, shape))
    return made


def grid_of(*steps, turn=None, order=2, materials=1, sampled=False):
    grid = Grid(moments_needed(trunk(order), GRADIENT), materials, sampled)
    grid.update(features(*steps, turn=turn))
    return grid


def divide_all(grid, times=1):
    for _ in range(times):
        grid.divide(np.unique(grid.tree.keys))


def volume(tree, material=slice(None)):
    leaves = tree.is_leaf
    return (tree.moments[tree.cells["moments"][leaves], material, 0].T * 0.125 ** tree.levels[leaves]).sum()


def area(tree):
    return tree.cells["area"][tree.is_leaf].sum()
