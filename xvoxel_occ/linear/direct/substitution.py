"""Substitution through the portable factor.

A front's numbers are the columns of its pivots, one after another, each from its node's first row down. Vectors are
(cases, unknowns) in the order of elimination, and `dense` is scratch for the rows of one front.
"""

import numpy as np

from ...arrays import Floats, Ints, summing_kernel
from .symbolic import Fronts


@summing_kernel
def substitute_forward(
    members: Ints, fronts: Fronts, values: np.ndarray, x: Floats, change: Floats, dense: Floats
) -> None:
    """Solve L y = x + change on these fronts' pivots, into `x`. What later rows lose goes into `change`."""
    for front in members:
        first = 3 * fronts.columns[front]
        width = 3 * fronts.columns[front + 1] - first
        height = 3 * (fronts.indptr[front + 1] - fronts.indptr[front])
        for case in range(len(x)):
            reached = False
            for i in range(width):
                dense[i] = x[case, first + i] + change[case, first + i]
                reached |= dense[i] != 0
            for i in range(width):
                x[case, first + i] = 0.0
            if not reached:  # a local load reaches only the fronts on its way to the root
                continue
            for i in range(width, height):
                dense[np.uint64(i)] = 0.0
            at = fronts.offsets[front]
            for top in range(0, width, 3):
                length = height - top
                second = at + length
                third = second + length
                y0 = dense[top] / values[at]
                y1 = (dense[top + 1] - values[at + 1] * y0) / values[second + 1]
                y2 = (dense[top + 2] - values[at + 2] * y0 - values[second + 2] * y1) / values[third + 2]
                x[case, first + top], x[case, first + top + 1], x[case, first + top + 2] = y0, y1, y2
                for i in range(3, length):
                    a, b, c = values[np.uint64(at + i)], values[np.uint64(second + i)], values[np.uint64(third + i)]
                    dense[np.uint64(top + i)] -= a * y0 + b * y1 + c * y2
                at = third + length
            for place in range(width // 3, height // 3):
                row = 3 * fronts.rows[fronts.indptr[front] + place]
                for axis in range(3):
                    change[case, np.uint64(row + axis)] += dense[np.uint64(3 * place + axis)]


@summing_kernel
def substitute_back(members: Ints, fronts: Fronts, values: np.ndarray, x: Floats, dense: Floats) -> None:
    """Solve Lᵀ y = x in place on these fronts' pivots, last first."""
    for index in range(len(members) - 1, -1, -1):
        front = members[index]
        first = 3 * fronts.columns[front]
        width = 3 * fronts.columns[front + 1] - first
        height = 3 * (fronts.indptr[front + 1] - fronts.indptr[front])
        for case in range(len(x)):
            for place in range(height // 3):
                row = 3 * fronts.rows[fronts.indptr[front] + place]
                for axis in range(3):
                    dense[np.uint64(3 * place + axis)] = x[case, np.uint64(row + axis)]
            at = fronts.offsets[front + 1]
            for top in range(width - 3, -1, -3):
                length = height - top
                third = at - length
                second = third - length
                at = second - length
                s0 = s1 = s2 = 0.0
                for i in range(3, length):
                    known = dense[np.uint64(top + i)]
                    s0 += values[np.uint64(at + i)] * known
                    s1 += values[np.uint64(second + i)] * known
                    s2 += values[np.uint64(third + i)] * known
                y2 = (dense[top + 2] - s2) / values[third + 2]
                y1 = (dense[top + 1] - s1 - values[second + 2] * y2) / values[second + 1]
                y0 = (dense[top] - s0 - values[at + 1] * y1 - values[at + 2] * y2) / values[at]
                dense[top], dense[top + 1], dense[top + 2] = y0, y1, y2
            for i in range(width):
                x[case, first + i] = dense[i]
