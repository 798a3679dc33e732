"""Cholesky factors without MKL: multifrontal, on SciPy's BLAS.

A factor is always computed in double precision, but may be stored in single. That halves its memory and the time of a
substitution. Rounding a finished factor cannot make it indefinite, and conjugate gradients remove its small error.

Our threads take whole subtrees of fronts, then share each front above those. BLAS stays serial throughout, because
its own threads spin while they wait, which is ruinous on a busy machine.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...threads import CORES, one_blas_thread, spread
from ..blas import SIZES
from ..matrix import BlockMatrix
from ..partial_solve import PartialSolve, dot
from .fronts import (
    Factorization,
    Scratch,
    Storage,
    assemble_panel,
    eliminate,
    factorize_fronts,
    form_update,
    locate_rows,
)
from .nested_dissection import nested_dissection
from .schedule import schedule_of
from .substitution import substitute_back, substitute_forward
from .symbolic import find_fronts

# With a smaller share of the factor, waking a thread takes longer than its work.
_NONZEROS_PER_THREAD = 200_000
# The same for the nodes among the rows of one shared front.
_ROWS_PER_THREAD = 48


def _on_cores(work: Callable[[int], Any], cores: int) -> list[Any]:
    batches = spread(lambda start, stop: [work(core) for core in range(start, stop)], cores)
    return [result for batch in batches for result in batch]


class PortableFactor:
    """A `Factor` in NumPy arrays."""

    def __init__(self, matrix: BlockMatrix, may_round: bool = False) -> None:
        self._order, firsts = nested_dissection(matrix.boxes)
        fronts, self._entries = find_fronts(matrix, self._order, firsts)
        self._fronts = fronts
        self.nonzeros = float(fronts.offsets[-1])
        self.flops = float(fronts.flops.sum())
        self._cores = max(1, min(CORES, int(self.nonzeros / _NONZEROS_PER_THREAD)))
        self._schedule = schedule_of(fronts, self._cores)
        self._values = np.empty(0, np.float32 if may_round else np.float64)
        self._largest = 9 * int((fronts.heights * fronts.widths).max())
        self._tallest = 3 * int(fronts.heights.max())
        self.memory = self._values.itemsize * self.nonzeros + 8 * (self._schedule.stack + self._cores * self._largest)
        self.memory += sum(part.nbytes for part in (*fronts, *self._entries))

    def factorize(self, matrix: BlockMatrix, shift: float) -> bool:
        shares, top, updates, stack = self._schedule
        if len(self._values) == 0:
            self._values = np.empty(self._fronts.offsets[-1], self._values.dtype)
        storage = Storage.of(self._values)
        work = Factorization(matrix, shift, self._fronts, self._entries, updates, np.empty(stack), storage)
        scratch = [
            Scratch(np.empty_like(self._order), np.zeros(self._largest), np.empty(SIZES, np.int32))
            for _ in range(self._cores)
        ]
        with one_blas_thread():
            finished = _on_cores(lambda core: factorize_fronts(shares[core], work, scratch[core]), len(shares))
            return all(finished) and all(_factorize_together(front, work, scratch) for front in top)

    def begin(self, rhs: Floats) -> PartialSolve:
        fronts = self._fronts
        values = self._values
        shares, top, *_ = self._schedule
        x = np.ascontiguousarray(rhs.take(self._order, axis=1), np.float64).reshape(len(rhs), -1)
        dense = np.empty((self._cores, self._tallest))

        # Subtrees all subtract from the rows above them, so each thread sums its changes apart.
        changes = np.zeros((self._cores, *x.shape))
        _on_cores(
            lambda core: substitute_forward(shares[core], fronts, values, x, changes[core], dense[core]), len(shares)
        )
        substitute_forward(top, fronts, values, x, changes.sum(axis=0), dense[0])
        nodal = x.reshape(rhs.shape)

        def substitute_backwards() -> Floats:
            substitute_back(top, fronts, values, x, dense[0])
            _on_cores(lambda core: substitute_back(shares[core], fronts, values, x, dense[core]), len(shares))
            return nodal.take(self._entries.ranks, axis=1)

        return PartialSolve(dot(nodal, nodal), substitute_backwards)


def _factorize_together(front: int, work: Factorization, scratch: list[Scratch]) -> bool:
    """Factorise one front with its columns or its rows shared among the threads."""
    width = work.fronts.columns[front + 1] - work.fronts.columns[front]
    height = work.fronts.indptr[front + 1] - work.fronts.indptr[front]
    cores = max(1, min(len(scratch), height // _ROWS_PER_THREAD))
    shared = [scratch[0]._replace(sizes=each.sizes) for each in scratch]
    shares = np.arange(cores + 1) / cores

    def in_parts(step: Callable[..., Any], cuts: Ints) -> None:
        _on_cores(lambda core: step(front, cuts[core], cuts[core + 1], work, shared[core]), cores)

    locate_rows(front, work.fronts, shared[0].places)
    in_parts(assemble_panel, (width * shares).astype(np.int64))
    if not eliminate(front, 0, width, work, shared[0]):
        return False
    in_parts(eliminate, width + ((height - width) * shares).astype(np.int64))
    # These columns divide a triangle into equal areas.
    in_parts(form_update, height - ((height - width) * np.sqrt(1 - shares)).astype(np.int64))
    return True
