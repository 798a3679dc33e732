"""Cholesky factors from MKL's PARDISO."""

import ctypes
import os
import weakref
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import XVoxelError
from ..matrix import BlockMatrix
from ..partial_solve import PartialSolve, dot

# PARDISO's codes: the type of matrix, then the phases, then the errors.
_POSITIVE_DEFINITE = 2

_ANALYSE = 11
_FACTORIZE = 22
_FORWARD = 331
_BACK = 333
_RELEASE = -1

_OUT_OF_MEMORY = -2
_BAD_PIVOT = (-4, -13)  # with several threads it is often reported as -13, an interruption

# The place in `iparm` that chooses the ordering, and two of its values.
_ORDERING = 1
_MINIMUM_DEGREE = 0
_METIS = 2
# Minimum degree takes half the time of METIS. But PARDISO shares a substitution among threads only under METIS's order,
# and substitutions are what an edit costs.
_FEW_NODES = 1200

# Places in `iparm`, counted from zero. Every other option stays zero: no scaling, matching or refinement.
_OPTIONS = {
    0: 1,  # no defaults
    17: -1,  # report the factor's nonzeros
    18: -1,  # report its flops
    24: 2,  # share a single substitution among the threads too
    34: 1,  # indices count from zero
    36: 3,  # 3 x 3 blocks
}


@cache
def library() -> ctypes.CDLL:
    """MKL, as pypardiso loads it."""
    # Idle OpenMP threads spin for 200 ms by default, on the cores that our own threads need next.
    os.environ.setdefault("KMP_BLOCKTIME", "0")
    if "PYPARDISO_MKL_RT" not in os.environ and (path := _installed_mkl()):
        # Left to itself pypardiso runs the linker and walks the whole environment, which can take seconds.
        os.environ["PYPARDISO_MKL_RT"] = path
    import pypardiso

    return pypardiso.ps.libmkl


def _installed_mkl() -> str | None:
    try:
        files = metadata.files("mkl") or []
    except metadata.PackageNotFoundError:
        return None
    found = (file for file in files if "mkl_rt" in file.name and {".so", ".dll"} & set(file.suffixes))
    return next((os.path.realpath(str(file.locate())) for file in found), None)


class _Handle:
    """PARDISO's state for one pattern."""

    def __init__(self, matrix: BlockMatrix, ordering: int) -> None:
        self.pointers = np.zeros(64, np.intp)
        self.iparm = np.zeros(64, np.int32)
        self.iparm[list(_OPTIONS)] = list(_OPTIONS.values())
        self.iparm[_ORDERING] = ordering
        self.indptr = matrix.indptr.astype(np.int32)
        self.indices = matrix.indices.astype(np.int32)

    def release(self) -> None:
        if self.pointers.any():
            self.run(_RELEASE)
            self.pointers.fill(0)

    def run(self, phase: int, blocks: Any = None, rhs: Any = None, solution: Any = None) -> bool:
        """Run one phase. False if a pivot was not positive."""
        error = ctypes.c_int32()
        library().pardiso(
            self.pointers.ctypes.data_as(ctypes.POINTER(ctypes.c_int64)),
            *map(_integer, (1, 1, _POSITIVE_DEFINITE, phase, len(self.indptr) - 1)),
            _address(blocks),
            _integers(self.indptr),
            _integers(self.indices),
            None,
            _integer(1 if rhs is None else len(rhs)),
            _integers(self.iparm),
            _integer(0),
            _address(rhs),
            _address(solution),
            ctypes.byref(error),
        )
        if error.value == _OUT_OF_MEMORY:
            raise XVoxelError("The machine ran out of memory while solving. Ask for less accuracy or larger cells.")
        if error.value not in (0, *_BAD_PIVOT):
            raise XVoxelError(f"PARDISO failed with error {error.value}. Set XVOXEL_SOLVER=portable to do without it.")
        return error.value == 0


class PardisoFactor:
    """A `Factor` that PARDISO holds. It is never rounded."""

    def __init__(self, matrix: BlockMatrix, may_round: bool = False) -> None:
        handle = _Handle(matrix, _MINIMUM_DEGREE if len(matrix.indptr) <= _FEW_NODES else _METIS)
        self._handle = handle
        weakref.finalize(self, handle.release).atexit = False
        handle.run(_ANALYSE, matrix.blocks)
        analysis, kept, numeric = (1024.0 * kilobytes for kilobytes in handle.iparm[14:17].tolist())
        self.memory = max(analysis, kept + numeric)
        # Both are counted as if each block were one number.
        self.nonzeros = 9.0 * float(handle.iparm[17])
        self.flops = 27e6 * float(handle.iparm[18])

    def factorize(self, matrix: BlockMatrix, shift: float) -> bool:
        # Shifted in place and put back, which spares a copy of the whole matrix.
        blocks = np.ascontiguousarray(matrix.blocks)
        places = matrix.indptr[:-1]
        diagonal = blocks[places]
        try:
            blocks[places] = diagonal * (1 + shift * np.eye(3))
            return self._handle.run(_FACTORIZE, blocks)
        finally:
            blocks[places] = diagonal

    def begin(self, rhs: Floats) -> PartialSolve:
        half = self._substitute(_FORWARD, rhs)
        return PartialSolve(dot(half, half), lambda: self._substitute(_BACK, half))

    def _substitute(self, phase: int, rhs: Floats) -> Floats:
        rhs = np.ascontiguousarray(rhs, np.float64)
        solution = np.empty(rhs.shape)
        self._handle.run(phase, None, rhs, solution)
        return solution


def _integer(value: int) -> Any:
    return ctypes.byref(ctypes.c_int32(value))


def _integers(values: NDArray[np.int32]) -> Any:
    return values.ctypes.data_as(ctypes.POINTER(ctypes.c_int32))


def _address(values: Floats | None) -> int | None:
    return None if values is None else values.ctypes.data
