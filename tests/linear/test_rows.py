import numpy as np
import pytest

from xvoxel_occ.linear import rows


def matrix_of(names, pattern, values):
    """The upper triangle among the nodes of these names, and its counts and columns."""
    present = np.triu(pattern[np.ix_(names, names)])
    row, column = np.nonzero(present)
    matrix = rows.zero_matrix(present.sum(axis=1), column.astype(np.int32), np.zeros((len(names), 2, 3)))
    matrix.blocks[:] = values[names[row], names[column]]
    return matrix, row


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_kept_rows_survive_and_the_others_are_zero(seed, overwrite):
    random = np.random.default_rng(seed)
    count = 80
    pattern = (random.random((count, count)) < 0.05) | np.eye(count, dtype=bool)
    values = random.random((count, count, 3, 3))
    before, after = (np.flatnonzero(random.random(count) > 0.02 * (seed % 4)) for _ in range(2))
    old = matrix_of(before, pattern, values)[0]
    expected, row = matrix_of(after, pattern, values)
    original = old.blocks.copy()

    changed = (pattern[np.ix_(after, np.setxor1d(before, after))].any(axis=1)) | (random.random(len(after)) < 0.1)
    previous = np.where(np.isin(after, before), np.searchsorted(before, after), -1)
    found = rows.with_rows_cleared(
        old, previous, np.diff(expected.indptr) * changed, expected.indices[changed[row]], expected.boxes, overwrite
    )

    np.testing.assert_array_equal(found.indptr, expected.indptr)
    np.testing.assert_array_equal(found.indices, expected.indices)
    np.testing.assert_array_equal(found.blocks, expected.blocks * ~changed[row, None, None])
    assert np.shares_memory(found.blocks, old.blocks) == overwrite
    assert overwrite or np.array_equal(old.blocks, original)
