"""Reference integrals over convex solids, by Gauss points in tetrahedra.

Nothing here uses the engine's moments, clipping, monomials or Hooke's law. The engine only says which cells there are,
and which global function each cell's shape function is a part of.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from scipy.spatial import ConvexHull
from scipy.special import roots_jacobi

from xvoxel_occ.voxels import keys
from xvoxel_occ.voxels.facets.mesh import Mesh

ON_PLANE = 1e-11


def convex_solid(points):
    """The mesh of the points' convex hull, and the plane (normal, offset) of each of its faces."""
    hull = ConvexHull(points)
    _, firsts, faces = np.unique(hull.equations.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)
    normals = hull.equations[:, :3]
    a, b, c = hull.points[hull.simplices].transpose(1, 0, 2)
    is_outward = (np.cross(b - a, c - a) * normals).sum(axis=1) > 0
    triangles = np.where(is_outward[:, None], hull.simplices, hull.simplices[:, ::-1]).astype(np.int64)
    return Mesh(hull.points, triangles, np.repeat(normals[:, None], 3, axis=1), faces), hull.equations[firsts]


def _corners_within(planes, key):
    """The corners of the part of a convex solid that lies in a cell: where three planes meet, behind all others."""
    *low, size = keys.frame(key)
    lower = np.column_stack([-np.eye(3), low])
    upper = np.column_stack([np.eye(3), -np.add(low, size)])
    planes = np.vstack([planes, lower, upper])
    triples = planes[list(combinations(range(len(planes)), 3))]
    triples = triples[abs(np.linalg.det(triples[:, :, :3])) > 1e-9]
    points = np.linalg.solve(triples[:, :, :3], -triples[:, :, 3:])[..., 0]
    return points[(points @ planes[:, :3].T + planes[:, 3] < ON_PLANE).all(axis=1)]


def _gauss_points(simplices, count):
    """Collapsed Gauss points in triangles or tetrahedra (S, corners, 3), exact up to the degree 2 count - 1."""
    dimension = simplices.shape[1] - 1
    rules = [roots_jacobi(count, power, 0) for power in range(dimension - 1, -1, -1)]
    cube = (np.array(list(product(*(nodes for nodes, _ in rules)))) + 1) / 2
    weights = np.prod(list(product(*(weights for _, weights in rules))), axis=1)
    local = cube * np.column_stack([np.ones(len(cube)), np.cumprod(1 - cube, axis=1)[:, :-1]])
    edges = simplices[:, 1:] - simplices[:, :1]
    if dimension == 3:
        sizes = abs(np.linalg.det(edges)) / 6
    else:
        sizes = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2
    points = simplices[:, :1] + local @ edges
    return points.reshape(-1, 3), np.outer(sizes, weights / weights.sum()).ravel()


def _line(mode):
    """A hat, or a normalised integral of a Legendre polynomial, on [-1, 1]."""
    if mode < 2:
        return Legendre([0.5, mode - 0.5])
    return (Legendre.basis(mode) - Legendre.basis(mode - 2)) / np.sqrt(4 * mode - 2)


class Table(NamedTuple):
    """The k functions that are not zero on one leaf, at its Q points."""

    leaf: int
    unknowns: np.ndarray  # (3 k,)
    points: np.ndarray  # (Q, 3)
    weights: np.ndarray  # (Q,)
    values: np.ndarray  # (Q, k)
    gradients: np.ndarray  # (Q, k, 3)


def _table(discretisation, leaf, points, weights):
    tree = discretisation.tree
    space = discretisation.space
    lines = [_line(mode) for mode in range(discretisation.basis.modes.max() + 1)]
    nodes = []
    values = []
    gradients = []
    cell = leaf
    while cell >= 0:
        own = slice(space.starts[cell], space.starts[cell + 1])
        modes = discretisation.basis.modes[space.functions[own]]
        *low, size = keys.frame(tree.keys[cell])
        local = 2 * (points - low).T / size - 1
        x, y, z = np.array([line(local) for line in lines])[modes.T, np.arange(3)[:, None]]
        dx, dy, dz = np.array([2 / size * line.deriv()(local) for line in lines])[modes.T, np.arange(3)[:, None]]
        nodes.append(space.nodes[own])
        values.append((x * y * z).T)
        gradients.append(np.array([dx * y * z, x * dy * z, x * y * dz]).T)
        cell = tree.parents[cell]
    unknowns = (3 * np.concatenate(nodes)[:, None] + np.arange(3)).ravel()
    return Table(leaf, unknowns, points, weights, np.hstack(values), np.hstack(gradients))


def tables_of(discretisation, planes, face=None):
    """A table for each leaf: over its part of the convex solid, or over its part of one face of that."""
    count = discretisation.basis.modes.max() + 3  # two functions of the order p multiply to the degree 2 p + 4
    tables = []
    for leaf in np.flatnonzero(discretisation.tree.is_leaf):
        corners = _corners_within(planes, discretisation.tree.keys[leaf])
        if len(corners) < 4 or np.linalg.matrix_rank(corners - corners[0], ON_PLANE) < 3:
            continue
        simplices = corners[ConvexHull(corners).simplices]
        if face is None:
            simplices = np.hstack([np.broadcast_to(corners[0], (len(simplices), 1, 3)), simplices])
            simplices = simplices[abs(np.linalg.det(simplices[:, 1:] - corners[0])) > 1e-18]
        else:
            simplices = simplices[(abs(simplices @ planes[face, :3] + planes[face, 3]) < ON_PLANE).all(axis=1)]
        if len(simplices):
            tables.append(_table(discretisation, leaf, *_gauss_points(simplices, count)))
    return tables


def _lame(modulus, ratio):
    return modulus * ratio / ((1 + ratio) * (1 - 2 * ratio)), modulus / (2 * (1 + ratio))


def _summed(size, tables, integrals):
    matrix = np.zeros((size, size))
    for table, integral in zip(tables, integrals, strict=True):
        matrix[np.ix_(table.unknowns, table.unknowns)] += integral.reshape(len(table.unknowns), -1)
    return matrix


def stiffness_matrix(size, tables, material):
    """The integral of lambda div u div v + mu (grad u + grad u^T) : grad v."""
    first, shear = _lame(*material)

    def integral(table):
        products = np.tensordot(table.weights[:, None, None] * table.gradients, table.gradients, (0, 0))
        laplace = np.einsum("fkgk,ij->figj", products, np.eye(3))
        return first * products + shear * (products.swapaxes(1, 3) + laplace)

    return _summed(size, tables, map(integral, tables))


def mass_matrix(size, tables):
    return _summed(size, tables, (np.kron(t.weights * t.values.T @ t.values, np.eye(3)) for t in tables))


def load_vector(size, tables, force):
    """The work of a force per volume or per area, which is a function of the points."""
    vector = np.zeros(size)
    for table in tables:
        vector[table.unknowns] += (table.weights * table.values.T @ force(table.points)).ravel()
    return vector


def nitsche_terms(size, tables, material, normal, projector, penalties, motion):
    """The matrix and the load of -<P t(u), v> - <P (u - g), t(v)> + penalty <P (u - g), v>, with t = stress n."""
    first, shear = _lame(*material)
    vector = np.zeros(size)
    integrals = []
    for table in tables:
        # Both are (Q, unknowns, 3).
        values = np.einsum("qf,ia->qfia", table.values, np.eye(3)).reshape(len(table.points), -1, 3)
        tractions = (
            first * np.einsum("qfi,a->qfia", table.gradients, normal)
            + shear * np.einsum("qf,ia->qfia", table.gradients @ normal, np.eye(3))
            + shear * np.einsum("qfa,i->qfia", table.gradients, normal)
        ).reshape(values.shape)
        weighted = table.weights[:, None, None] * values @ projector
        consistency = np.tensordot(weighted, tractions, ((0, 2), (0, 2)))
        springs = penalties[table.leaf] * np.tensordot(weighted, values, ((0, 2), (0, 2)))
        integrals.append(springs - consistency - consistency.T)
        prescribed = table.weights[:, None] * motion(table.points) @ projector
        vector[table.unknowns] += np.einsum("qka,qa->k", penalties[table.leaf] * values - tractions, prescribed)
    return _summed(size, tables, integrals), vector
