"""The arithmetic of the portable factor. `values` holds the panels, each row-major (3 x rows, 3 x columns)."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, kernel, summing_kernel
from ..matrix import BlockMatrix
from .blas import Sizes, cholesky, divide, multiply
from .symbolic import Panels, Updates


class Scratch(NamedTuple):
    """One thread's working space."""

    places: Ints  # (nodes,)
    product: Floats  # as large as any panel
    sizes: Sizes


@kernel
def assemble(
    start: int, stop: int, matrix: BlockMatrix, shift: float, ranks: Ints, panels: Panels, values: Floats
) -> None:
    """Copy these rows of the matrix to their places in the factor's lower triangle."""
    for node in range(start, stop):
        for place in range(matrix.indptr[node], matrix.indptr[node + 1]):
            first = ranks[node]
            second = ranks[matrix.indices[place]]
            row = max(first, second)
            column = min(first, second)
            panel = panels.owners[column]
            low = panels.indptr[panel]
            size = panels.indptr[panel + 1] - panels.indptr[panel]
            while size > 1:
                low += size // 2 if panels.rows[low + size // 2] <= row else 0
                size -= size // 2
            width = 3 * (panels.columns[panel + 1] - panels.columns[panel])
            corner = panels.offsets[panel] + 3 * (width * (low - panels.indptr[panel]) + column - panels.columns[panel])
            down, across = (width, 1) if first == row else (1, width)
            for i in range(3):
                for j in range(3):
                    values[corner + i * down + j * across] = matrix.blocks[place, i, j]
                if row == column:
                    values[corner + i * width + i] *= 1 + shift


@kernel
def factorize_panels(members: Ints, panels: Panels, updates: Updates, values: Floats, scratch: Scratch) -> bool:
    """Factorise these panels in turn. False on a bad pivot."""
    for panel in members:
        width = panels.columns[panel + 1] - panels.columns[panel]
        height = panels.indptr[panel + 1] - panels.indptr[panel]
        square = values[panels.offsets[panel] :]
        apply_updates(panel, 0, height, panels, updates, values, scratch)
        if not cholesky(square, 3 * width, scratch.sizes):
            return False
        divide(square[9 * width * width :], square, 3 * (height - width), 3 * width, scratch.sizes)
    return True


@kernel
def apply_updates(
    panel: int, low: int, high: int, panels: Panels, updates: Updates, values: Floats, scratch: Scratch
) -> None:
    """Subtract from rows `low:high` of a panel what the finished panels before it contribute."""
    columns = panels.columns
    indptr = panels.indptr
    rows = panels.rows
    width = 3 * (columns[panel + 1] - columns[panel])
    target = values[panels.offsets[panel] :]
    for place in range(indptr[panel], indptr[panel + 1]):
        scratch.places[rows[place]] = 3 * (place - indptr[panel])
    for update in range(updates.indptr[panel], updates.indptr[panel + 1]):
        source = updates.sources[update]
        start = updates.starts[update]
        stop = updates.stops[update]
        first = start
        last = indptr[source + 1]
        while first < last and scratch.places[rows[first]] < 3 * low:
            first += 1
        while first < last and scratch.places[rows[last - 1]] >= 3 * high:
            last -= 1
        depth = 3 * (columns[source + 1] - columns[source])
        left = values[panels.offsets[source] + 3 * depth * (first - indptr[source]) :]
        right = values[panels.offsets[source] + 3 * depth * (start - indptr[source]) :]
        multiply(left, right, 3 * (last - first), 3 * (stop - start), depth, scratch.product, scratch.sizes)
        _subtract(scratch.product, rows[first:last], rows[start:stop], scratch.places, target, width)


@kernel
def _subtract(product: Floats, rows: Ints, columns: Ints, places: Ints, target: Floats, width: int) -> None:
    """Take the flat `product` (3 x rows, 3 x columns) from a panel, in which `places` locates each node."""
    count = len(columns)
    for i in range(3 * len(rows)):
        base = (places[rows[i // 3]] + i % 3) * width
        for j in range(count):
            to = base + places[np.uint64(columns[j])]
            source = 3 * (i * count + j)
            for k in range(3):
                target[np.uint64(to + k)] -= product[np.uint64(source + k)]


@summing_kernel
def substitute_forward(members: Ints, panels: Panels, values: Floats, x: Floats, change: Floats, work: Floats) -> None:
    """Solve L y = x + change on these panels' columns, into `x`; what later rows lose goes into `change`.

    `x`, `change` and the scratch `work` are (cases, unknowns).
    """
    for panel in members:
        first = 3 * panels.columns[panel]
        width = 3 * (panels.columns[panel + 1] - panels.columns[panel])
        for case in range(len(x)):
            y = work[case]
            at = panels.offsets[panel]
            reached = False
            for i in range(first, first + width):
                reached |= x[case, i] != 0 or change[case, i] != 0
            if not reached:  # a local load reaches only the panels on its way to the root
                continue
            for i in range(width):
                total = x[case, first + i] + change[case, first + i]
                for j in range(i):
                    total -= values[np.uint64(at + j)] * y[j]
                y[i] = total / values[at + i]
                x[case, first + i] = y[i]
                at += width
            for place in range(panels.indptr[panel] + width // 3, panels.indptr[panel + 1]):
                s0 = s1 = s2 = 0.0
                for j in range(width):
                    s0 += values[np.uint64(at + j)] * y[j]
                    s1 += values[np.uint64(at + width + j)] * y[j]
                    s2 += values[np.uint64(at + 2 * width + j)] * y[j]
                row = 3 * panels.rows[place]
                at += 3 * width
                change[case, row] -= s0
                change[case, row + 1] -= s1
                change[case, row + 2] -= s2


@summing_kernel
def substitute_back(members: Ints, panels: Panels, values: Floats, x: Floats, work: Floats) -> None:
    """Solve Lᵀ y = x in place on these panels' columns, last first. Both arrays are (cases, unknowns)."""
    for panel in members[::-1]:
        first = 3 * panels.columns[panel]
        width = 3 * (panels.columns[panel + 1] - panels.columns[panel])
        for case in range(len(x)):
            y = work[case]
            at = panels.offsets[panel] + width * width
            for j in range(width):
                y[j] = x[case, first + j]
            for place in range(panels.indptr[panel] + width // 3, panels.indptr[panel + 1]):
                row = 3 * panels.rows[place]
                x0, x1, x2 = x[case, row], x[case, row + 1], x[case, row + 2]
                for j in range(width):
                    k0, k1, k2 = np.uint64(at + j), np.uint64(at + width + j), np.uint64(at + 2 * width + j)
                    y[j] -= values[k0] * x0 + values[k1] * x1 + values[k2] * x2
                at += 3 * width
            for i in range(width - 1, -1, -1):
                at = panels.offsets[panel] + i * width
                known = y[i] / values[at + i]
                x[case, first + i] = known
                for j in range(i):
                    y[j] -= values[np.uint64(at + j)] * known
