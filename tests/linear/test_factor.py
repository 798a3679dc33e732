import numpy as np
import pytest
from linear.plates import Plate, dense_solution, energy_error, from_dense, sparse

from xvoxel_occ import XVoxelError
from xvoxel_occ.linear.direct import pardiso
from xvoxel_occ.linear.direct.portable import PortableFactor
from xvoxel_occ.linear.factor import back_end, substitute


@pytest.mark.parametrize(("nodes", "density"), [(1, 1), (2, 0), (50, 0), (150, 0.005), (200, 0.03), (200, 1)])
def test_any_pattern_is_solved_with_its_shift(back_end_name, nodes, density):
    random = np.random.default_rng(nodes)
    dense = np.kron(random.random((nodes, nodes)) < density, np.ones((3, 3))) * random.normal(size=(3 * nodes,) * 2)
    dense += dense.T
    dense += np.diag(1 + np.abs(dense).sum(axis=1))
    matrix = from_dense(dense)
    rhs = random.normal(size=(3, nodes, 3))
    factor = back_end()(matrix)
    for shift in (0.0, 0.5):
        assert factor.factorize(matrix, shift)
        expected = np.linalg.solve(dense + shift * np.diag(dense.diagonal()), rhs.reshape(3, -1).T).T
        np.testing.assert_allclose(substitute(factor, rhs).reshape(3, -1), expected, atol=1e-12)
        np.testing.assert_allclose(factor.begin(rhs).squared_norms, (expected * rhs.reshape(3, -1)).sum(axis=1))


def test_a_factor_large_enough_for_threads(back_end_name):
    plate = Plate((12, 6, 4), 2, [(5, 3, 1.2)])
    factor = back_end()(plate.matrix)
    assert factor.factorize(plate.matrix, 0.0)
    rhs = plate.rhs.reshape(2, -1)
    np.testing.assert_allclose(sparse(plate.matrix) @ substitute(factor, plate.rhs).reshape(2, -1).T, rhs.T, atol=1e-8)
    # The natural order is a band of this size; an ordering must come close or do better.
    band = 9 * np.sum(plate.matrix.indices[plate.matrix.indptr[1:] - 1] - np.arange(len(plate.keys)))
    assert plate.matrix.blocks.size < factor.nonzeros < 1.1 * band
    assert 8 * factor.nonzeros < factor.memory


def test_a_rounded_factor_takes_less_memory_and_is_nearly_exact():
    plate = Plate((12, 6, 4), 2, [(5, 3, 1.2)])
    exact = PortableFactor(plate.matrix)
    rounded = PortableFactor(plate.matrix, may_round=True)
    assert rounded.factorize(plate.matrix, 1e-14)
    assert exact.memory - rounded.memory == 4 * exact.nonzeros
    assert energy_error(plate.matrix, substitute(rounded, plate.rhs), dense_solution(plate.matrix, plate.rhs)) < 1e-4


def test_the_factor_of_a_plate_grows_nearly_with_its_area():
    """Nested dissection of a plane grid of n points leaves n log n nonzeros, and a band would have n^1.5."""
    small, large = (PortableFactor(Plate((side, side, 1), 1, []).matrix).nonzeros for side in (12, 48))
    assert large / small < 16 * np.log(48**2) / np.log(12**2) * 1.3


def test_a_bad_pivot_is_reported_and_the_factor_stays_usable(back_end_name):
    matrix = from_dense(np.kron([[1.0, 2.0], [2.0, 1.0]], np.eye(3)))
    factor = back_end()(matrix)
    assert not factor.factorize(matrix, 0.0)
    assert factor.factorize(matrix, 2.0)
    np.testing.assert_allclose(substitute(factor, np.ones((1, 2, 3))), 0.2)


def test_without_pardiso_the_portable_back_end_is_chosen(monkeypatch):
    def missing():
        raise ImportError("no pypardiso")

    monkeypatch.setattr(pardiso, "library", missing)
    monkeypatch.delenv("XVOXEL_SOLVER", raising=False)
    assert back_end() is PortableFactor
    monkeypatch.setenv("XVOXEL_SOLVER", "pardiso")
    with pytest.raises(XVoxelError, match="does not load"):
        back_end()


def test_an_unknown_back_end_is_refused(monkeypatch):
    monkeypatch.setenv("XVOXEL_SOLVER", "fastest")
    with pytest.raises(XVoxelError, match="XVOXEL_SOLVER"):
        back_end()
