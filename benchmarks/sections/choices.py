"""What the flags of `performance.py` choose."""

from collections.abc import Sequence
from typing import NamedTuple


class Choices(NamedTuple):
    parts: Sequence[str]
    peers: Sequence[str]
    edits: Sequence[str]  # the kinds of dimension
    stress: bool
    stress_limit: float  # seconds for the first solve and the edits of one real part
