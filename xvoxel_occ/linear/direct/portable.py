"""Cholesky factors without MKL: left-looking and supernodal, on SciPy's BLAS.

Our threads take whole subtrees of panels, then share each panel above those. BLAS stays serial throughout, because
its own threads spin while they wait, which is ruinous on a busy machine.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Floats
from ...threads import CORES, one_blas_thread, spread
from ..matrix import BlockMatrix
from ..partial_solve import PartialSolve, dot
from .blas import cholesky, divide
from .graph import graph_of
from .nested_dissection import nested_dissection
from .panels import Scratch, apply_updates, assemble, factorize_panels, substitute_back, substitute_forward
from .symbolic import find_panels, find_updates, share_out

# With a smaller share of the factor, waking a thread takes longer than its work.
_NONZEROS_PER_THREAD = 200_000
# The same for the nodes among the rows of one shared panel.
_ROWS_PER_THREAD = 24


def _on_cores(work: Callable[[int], Any], cores: int) -> list[Any]:
    batches = spread(lambda start, stop: [work(core) for core in range(start, stop)], cores)
    return [result for batch in batches for result in batch]


class PortableFactor:
    """A `Factor` in NumPy arrays."""

    def __init__(self, matrix: BlockMatrix) -> None:
        graph = graph_of(matrix)
        self._order, self._panels = find_panels(graph, nested_dissection(graph))
        self._ranks = np.argsort(self._order)
        self._updates = find_updates(self._panels)
        self._values = np.empty(0)
        widths = 3.0 * np.diff(self._panels.columns)
        heights = 3.0 * np.diff(self._panels.indptr)
        self.nonzeros = float(self._panels.offsets[-1])
        self.flops = float(np.sum(heights**3 - (heights - widths) ** 3) / 3)
        cores = max(1, min(CORES, int(self.nonzeros / _NONZEROS_PER_THREAD)))
        self._cores = cores
        self._shares, self._top_panels = share_out(self._panels, cores)
        self._largest = int(np.max(heights) * np.max(widths))
        self.memory = 8 * (self.nonzeros + cores * self._largest) + sum(part.nbytes for part in self._panels)

    def factorize(self, matrix: BlockMatrix, shift: float) -> bool:
        panels = self._panels
        self._values = np.empty(0)  # frees the last factor first
        values = np.zeros(panels.offsets[-1])
        self._values = values
        spread(assemble, len(self._order), matrix, shift, self._ranks, panels, values, grain=500)

        shares = self._shares
        updates = self._updates
        scratch = [
            Scratch(np.empty(len(self._order), np.int64), np.empty(self._largest), np.empty(3, np.int32))
            for _ in range(self._cores)
        ]
        with one_blas_thread():
            finished = _on_cores(
                lambda core: factorize_panels(shares[core], panels, updates, values, scratch[core]), len(shares)
            )
            return all(finished) and all(self._factorize_together(panel, scratch) for panel in self._top_panels)

    def _factorize_together(self, panel: int, scratch: list[Scratch]) -> bool:
        """Factorise one panel above the subtrees, with its rows shared among the threads."""
        panels = self._panels
        updates = self._updates
        values = self._values
        width = panels.columns[panel + 1] - panels.columns[panel]
        height = panels.indptr[panel + 1] - panels.indptr[panel]
        square = values[panels.offsets[panel] :]
        cores = max(1, min(self._cores, height // _ROWS_PER_THREAD))
        cuts = height * np.arange(cores + 1) // cores
        _on_cores(
            lambda core: apply_updates(panel, cuts[core], cuts[core + 1], panels, updates, values, scratch[core]), cores
        )
        if not cholesky(square, 3 * width, scratch[0].sizes):
            return False
        cuts = 3 * (width + (height - width) * np.arange(cores + 1) // cores)

        def divide_rows(core: int) -> None:
            below = square[3 * width * cuts[core] :]
            divide(below, square, cuts[core + 1] - cuts[core], 3 * width, scratch[core].sizes)

        _on_cores(divide_rows, cores)
        return True

    def begin(self, rhs: Floats) -> PartialSolve:
        panels = self._panels
        values = self._values
        shares = self._shares
        x = np.ascontiguousarray(rhs.take(self._order, axis=1), np.float64).reshape(len(rhs), -1)

        # Subtrees all subtract from the rows above them, so each thread sums its changes apart.
        changes, work = np.zeros((2, self._cores, *x.shape))
        _on_cores(
            lambda core: substitute_forward(shares[core], panels, values, x, changes[core], work[core]), len(shares)
        )
        substitute_forward(self._top_panels, panels, values, x, changes.sum(axis=0), work[0])
        nodal = x.reshape(rhs.shape)

        def substitute_backwards() -> Floats:
            substitute_back(self._top_panels, panels, values, x, work[0])
            _on_cores(lambda core: substitute_back(shares[core], panels, values, x, work[core]), len(shares))
            return nodal.take(self._ranks, axis=1)

        return PartialSolve(dot(nodal, nodal), substitute_backwards)
