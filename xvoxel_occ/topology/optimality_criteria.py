"""Moving material to where it stiffens the part most.

The variables are filtered, and then projected towards 0 and 1 ever more sharply. The stiffness that is optimised is
that of the design with a thin layer eroded from it. A member that is thinner than the filter is then worth nothing,
so none forms, and no voxel is left to join what the surface would not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .design_grid import Filter
from .passive_region import PassiveRegion
from .settings import Settings
from .simp import SimpAnalysis

NOMINAL = 0.5  # the filtered value on the design's surface
_ERODED = 0.6
_DILATED = 0.4
_STAGES = (1.0, 10), (2.0, 8), (4.0, 8), (8.0, 8), (16.0, 6), (32.0, 6)  # the sharpness, and a share of the iterations
_CRISP = 8.0
SHARPEST = _STAGES[-1][0]
_SETTLED = 2e-3  # the change in compliance of one iteration
_MOVE = 0.2
_SHRINK = 0.6
_GROW = 1.15
_STRIDE = 1.6  # over the sharpness: the longest move for which the projection is about linear
_ROOTS = 0.7  # the least variable in kept material: with none, members neck where they meet it; with 1, it swells
_OFFSET = 0.05  # a step is a multiple of the variable plus this, so that void can fill again


class Step(NamedTuple):
    compliance: float  # of the eroded design, N mm
    volume_fraction: float
    gray_fraction: float


def projected(means: Floats, kept: Floats, sharpness: float, threshold: float) -> tuple[Floats, Floats]:
    """The densities, and their derivatives by the means."""
    low = np.tanh(sharpness * threshold)
    steps = np.tanh(sharpness * (means - threshold))
    span = low + np.tanh(sharpness * (1 - threshold))
    return kept + (1 - kept) * (low + steps) / span, (1 - kept) * sharpness * (1 - steps**2) / span


def grey_of(means: Floats, kept: Floats, sharpness: float) -> float:
    """The share of the cells that are neither solid nor void. One that the kept material cuts counts as the nearer."""
    densities = projected(means, np.round(kept), sharpness, NOMINAL)[0]
    return float(np.mean((densities > 0.1) & (densities < 0.9)))


def descend(
    analyses: tuple[SimpAnalysis, SimpAnalysis],
    smoothing: Filter,
    kept: Floats,
    join: Callable[[Floats], PassiveRegion],
    settings: Settings,
    tell: Callable[[Step], None],
) -> tuple[Floats, bool]:
    """The variables at the end, and whether they have settled.

    The first of the analyses serves while the design is blurred, and the second, finer one after that. `join` adds to
    the `kept` shares what a design with the given means needs to be in one piece.
    """
    fraction = settings.volume_fraction
    most = settings.max_iterations
    lattice = smoothing.lattice
    values = np.full(len(kept), (fraction - lattice.share(kept)) / lattice.share(1 - kept))
    least = _ROOTS * kept
    values = np.maximum(values, least)
    moves = np.full(len(values), _MOVE)
    last = np.zeros(len(values))
    left = most
    settled = False
    for stage, (sharpness, share) in enumerate(_STAGES):
        compliances: list[float] = []
        is_last = stage == len(_STAGES) - 1
        allowed = min(left * share // sum(later for _, later in _STAGES[stage:]), left if is_last else 2 * share)
        if sharpness > _CRISP:
            kept = join(smoothing.apply(values)).shares
        for _ in range(allowed):
            means = smoothing.apply(values)
            (eroded, rises), (nominal, _), (dilated, costs) = (
                projected(means, kept, sharpness, threshold) for threshold in (_ERODED, NOMINAL, _DILATED)
            )
            found = analyses[sharpness >= _CRISP].evaluate(eroded)
            share_now = lattice.share(nominal)
            compliances.append(found.compliance)
            left -= 1
            tell(Step(found.compliance, share_now, grey_of(means, kept, sharpness)))
            gains = smoothing.pull_back(-found.slopes * rises)
            # The dilated design has the volume to pay for: it sees material that has yet to reach the surface.
            costs = smoothing.pull_back(lattice.volumes * costs)
            budget = (fraction / share_now - 1) * float(lattice.volumes @ dilated)
            moves = np.minimum(moves, _STRIDE / sharpness)
            limits = np.maximum(values - moves, least), np.minimum(values + moves, 1.0)
            step = _step(values, limits, gains, costs, lattice.volumes, budget)
            moves = np.clip(moves * np.where(step * last < 0, _SHRINK, _GROW), 1e-4, _MOVE)
            values = values + step
            last = step
            recent = np.array(compliances[-4:])
            is_steady = len(recent) == 4 and np.ptp(recent) <= 3 * _SETTLED * abs(recent[-1])
            if settled := bool(is_steady and abs(share_now / fraction - 1) < 0.01):
                break
    return values, settled


def _step(
    values: Floats, limits: tuple[Floats, Floats], gains: Floats, costs: Floats, volumes: Floats, budget: float
) -> Floats:
    """The optimality criterion, at the price of material that makes the step cost the `budget`."""
    # The small terms decide far from the surface, where the projection leaves no slope: there nothing changes much.
    floor = 1e-9 * costs.max()
    typical = max(float(np.maximum(gains, 0.0) @ volumes), 1e-200) / (costs @ volumes)
    wishes = (values + _OFFSET) * np.sqrt((np.maximum(gains, 0.0) / typical + floor) / (costs + floor))
    prices = costs * volumes
    least = -20.0
    most = 20.0
    for _ in range(32):
        middle = (least + most) / 2
        step = np.clip(wishes * np.exp(middle) - _OFFSET, *limits) - values
        least, most = (least, middle) if prices @ step > budget else (middle, most)
    return step
