"""A substitution that is only half done, which is enough to judge a residual."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats


class PartialSolve(NamedTuple):
    """For L Lᵀ z = r, the forward half y = L⁻¹ r already gives r·z = y·y."""

    squared_norms: Floats  # (cases,): r·z
    finish: Callable[[], Floats]  # gives z (cases, nodes, 3); call it at most once


def dot(first: Floats, second: Floats) -> Floats:
    """For each case. Not by BLAS, whose threads would wake and spin."""
    return np.einsum("cni,cni->c", first, second)
