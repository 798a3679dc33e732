"""What a Cholesky back end offers, and how one is chosen and driven."""

import os
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from .direct import pardiso
from .matrix import BlockMatrix, diagonal_of
from .partial_solve import PartialSolve

# Relative to the diagonal. Even the first try is shifted, by little more than round-off: dependent functions are
# common, and a failed factorisation costs as much as a good one.
_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)

SINGULAR = (
    "The stiffness matrix is singular or too ill-conditioned to solve. "
    "Check that the supports hold every body, and that no part hangs on an edge, a point or a very thin neck."
)


class MemoryLimit(XVoxelError):
    """The factor would not fit. `needed` and `limit` are in bytes."""

    def __init__(self, needed: float, limit: float) -> None:
        super().__init__(needed, limit)
        self.needed = needed
        self.limit = limit

    def __str__(self) -> str:
        return (
            f"Solving needs {self.needed / 1e9:.3g} GB of memory, and the limit is {self.limit / 1e9:.3g} GB. "
            "Ask for less accuracy or larger cells, or raise the limit."
        )


class Factor(Protocol):
    """The Cholesky factor of matrices with one pattern. Making it analyses the pattern; dropping it frees it."""

    nonzeros: float  # in the factor
    flops: float  # of one factorisation
    memory: float  # bytes at the peak of a factorisation

    def factorize(self, matrix: BlockMatrix, shift: float) -> bool:
        """Factorise the matrix with its diagonal times `1 + shift`. False if a pivot was not positive."""

    def begin(self, rhs: Floats) -> PartialSolve:
        """Start to solve for `rhs` (cases, nodes, 3)."""


class BackEnd(Protocol):
    def __call__(self, matrix: BlockMatrix, may_round: bool = False) -> Factor:
        """Analyse the pattern. A factor that only has to precondition `may_round` its numbers to single precision."""


def back_end() -> BackEnd:
    """The portable one, unless the environment variable XVOXEL_SOLVER asks for PARDISO."""
    name = os.environ.get("XVOXEL_SOLVER", "")
    if name not in ("", "pardiso", "portable"):
        raise XVoxelError(f"XVOXEL_SOLVER is {name!r}. Set it to 'pardiso' or 'portable', or leave it unset.")
    if name == "pardiso":
        try:
            pardiso.library()
        except (ImportError, OSError) as error:
            raise XVoxelError(f"XVOXEL_SOLVER asks for PARDISO, which does not load: {error}") from error
        return pardiso.PardisoFactor
    # Imported late, because it loads SciPy's BLAS.
    from .direct.portable import PortableFactor

    return PortableFactor


def substitute(factor: Factor, rhs: Floats) -> Floats:
    return factor.begin(rhs).finish()


def factorize(factor: Factor, matrix: BlockMatrix) -> None:
    """Factorise with the least shift that works. Conjugate gradients take the shift out again."""
    diagonal = diagonal_of(matrix)
    if not np.all(np.isfinite(diagonal) & (diagonal > 0)):
        raise XVoxelError(SINGULAR)
    for shift in _SHIFTS:
        if factor.factorize(matrix, shift):
            return
    raise XVoxelError(SINGULAR)
