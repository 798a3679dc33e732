import numpy as np
import pytest
from linear.plates import Plate, sparse

from xvoxel_occ.linear.matrix import product, split, subtract_coupled


@pytest.mark.parametrize("shape", [(1, 1, 1), (12, 6, 5)], ids=["one thread", "several threads"])
def test_product(shape):
    plate = Plate(shape, 2, [])
    vectors = np.random.default_rng(0).normal(size=(3, len(plate.keys), 3))
    expected = (sparse(plate.matrix) @ vectors.reshape(3, -1).T).T
    np.testing.assert_allclose(product(plate.matrix, vectors).reshape(3, -1), expected, atol=1e-12)


def test_split_gives_the_inner_matrix_and_its_coupling():
    plate = Plate((3, 2, 2), 2, [])
    random = np.random.default_rng(1)
    inside = random.random(len(plate.keys)) < 0.3
    dense = sparse(plate.matrix).toarray()
    unknowns = np.repeat(inside, 3)
    local, coupling = split(plate.matrix, inside)
    np.testing.assert_array_equal(sparse(local).toarray(), dense[unknowns][:, unknowns])

    x = random.normal(size=(1, len(inside), 3))
    result = np.zeros((1, inside.sum(), 3))
    subtract_coupled(coupling, x, result)
    np.testing.assert_allclose(result.ravel(), -dense[unknowns][:, ~unknowns] @ x.ravel()[~unknowns], atol=1e-12)
