"""Moving material to where it stiffens the part most, by the method of optimality criteria.

The variables are filtered, and then projected towards 0 and 1 ever more sharply. The compliance that is minimised is
that of the design with a thin layer eroded from it. A member that is thinner than the filter then carries nothing, so
none forms, and no voxel is left to join what the surface would not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .design_grid import DensityFilter
from .passive_region import PassiveRegion
from .projection import DILATED, ERODED, NOMINAL, SHARPEST, gray_fraction_of, projected
from .settings import Settings
from .simp import SimpAnalysis

# Each stage has a sharpness of the projection, and a weight for its share of the iterations. The blurred stages get
# more, because they decide the layout.
_STAGES = (1.0, 10), (2.0, 8), (4.0, 8), (8.0, 8), (16.0, 6), (SHARPEST, 6)
# From this sharpness on, the design has distinct members.
_CRISP = 8.0
# A stage has settled when the compliance changes by less than this share in an iteration, over so many iterations,
_SETTLED_CHANGE = 2e-3
_SETTLED_ITERATIONS = 3
# and the volume is within this share of the wanted one.
_SETTLED_VOLUME = 0.01
# The limits of a variable's move in one iteration.
_LONGEST_MOVE = 0.2
_SHORTEST_MOVE = 1e-4
# A variable's move limit shrinks when it turns back, which damps oscillation, and grows when it goes on.
_MOVE_SHRINKAGE = 0.6
_MOVE_GROWTH = 1.15
# Divided by the sharpness, this is the longest move for which the projection is about linear.
_LINEAR_RANGE = 1.6
# The least variable in passive material. With 0, members grow thin where they meet that material; with 1, it swells.
_LEAST_IN_PASSIVE = 0.7
# The update multiplies a variable plus this, so that void can fill again.
_OFFSET = 0.05
# Far from the surface the projection leaves no gradient. This share of the largest one keeps such cells as they are.
_GRADIENT_FLOOR = 1e-9
# The logarithm of the update's common factor is found by so many bisections between minus and plus this value.
_LARGEST_LOG_FACTOR = 20.0
_BISECTIONS = 32


class IterationFigures(NamedTuple):
    compliance: float  # of the eroded design, N mm
    volume_fraction: float
    gray_fraction: float


def optimize_variables(
    rough: SimpAnalysis,
    fine: SimpAnalysis,
    density_filter: DensityFilter,
    passive: Floats,
    add_struts: Callable[[Floats], PassiveRegion],
    settings: Settings,
    report: Callable[[IterationFigures], None],
) -> tuple[Floats, bool]:
    """The variables at the end, and whether they have settled.

    The `rough` analysis serves while the design is blurred. `passive` is the share of each cell that stays solid.
    `add_struts` gives the passive region with what a design of the given filtered values needs to be in one piece.
    """
    fraction = settings.volume_fraction
    grid = density_filter.grid
    least = _LEAST_IN_PASSIVE * passive
    variables = np.maximum((fraction - grid.share(passive)) / grid.share(1 - passive), least)
    move_limits = np.full(len(variables), _LONGEST_MOVE)
    last_step = np.zeros(len(variables))
    iterations_left = settings.max_iterations
    settled = False
    for stage, (sharpness, _) in enumerate(_STAGES):
        analysis = fine if sharpness >= _CRISP else rough
        if sharpness > _CRISP:
            passive = add_struts(density_filter.apply(variables)).shares
        compliances: list[float] = []
        for _ in range(_iterations_of(stage, iterations_left)):
            filtered = density_filter.apply(variables)
            eroded, eroded_derivatives = projected(filtered, passive, sharpness, ERODED)
            dilated, dilated_derivatives = projected(filtered, passive, sharpness, DILATED)
            present = grid.share(projected(filtered, passive, sharpness, NOMINAL)[0])
            compliance, gradient = analysis.evaluate(eroded)
            compliances.append(compliance)
            iterations_left -= 1
            report(IterationFigures(compliance, present, gray_fraction_of(filtered, passive, sharpness)))

            gains = density_filter.gradient_by_variables(-gradient * eroded_derivatives)
            # The volume is constrained on the dilated design, which sees material that has yet to reach the surface.
            costs = density_filter.gradient_by_variables(grid.volumes * dilated_derivatives)
            volume_change = (fraction / present - 1) * float(grid.volumes @ dilated)
            move_limits = np.minimum(move_limits, _LINEAR_RANGE / sharpness)
            bounds = np.maximum(variables - move_limits, least), np.minimum(variables + move_limits, 1.0)
            step = _step(variables, bounds, gains, costs, grid.volumes, volume_change)
            move_limits = move_limits * np.where(step * last_step < 0, _MOVE_SHRINKAGE, _MOVE_GROWTH)
            move_limits = np.clip(move_limits, _SHORTEST_MOVE, _LONGEST_MOVE)
            variables = variables + step
            last_step = step
            settled = _is_steady(compliances) and abs(present / fraction - 1) < _SETTLED_VOLUME
            if settled:
                break
    return variables, settled


def _iterations_of(stage: int, left: int) -> int:
    """The stage's share of the iterations that are left, but at most twice its weight. The last stage gets all."""
    weight, *later = (weight for _, weight in _STAGES[stage:])
    return min(left * weight // (weight + sum(later)), 2 * weight) if later else left


def _is_steady(compliances: list[float]) -> bool:
    if len(compliances) <= _SETTLED_ITERATIONS:
        return False
    recent = compliances[-1 - _SETTLED_ITERATIONS :]
    return max(recent) - min(recent) <= _SETTLED_ITERATIONS * _SETTLED_CHANGE * abs(recent[-1])


def _step(
    variables: Floats,
    bounds: tuple[Floats, Floats],
    gains: Floats,
    costs: Floats,
    volumes: Floats,
    volume_change: float,
) -> Floats:
    """Scale each variable by the root of its gain in stiffness over its cost in volume.

    A common factor, which stands for the Lagrange multiplier, makes the step change the volume as wanted.
    """
    gains = np.maximum(gains, 0.0)
    floor = _GRADIENT_FLOOR * costs.max()
    mean_ratio = max(float(gains @ volumes), 1e-200) / (costs @ volumes)
    targets = (variables + _OFFSET) * np.sqrt((gains / mean_ratio + floor) / (costs + floor))
    volume_gradient = costs * volumes
    low = -_LARGEST_LOG_FACTOR
    high = _LARGEST_LOG_FACTOR
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        step = np.clip(targets * np.exp(middle) - _OFFSET, *bounds) - variables
        if volume_gradient @ step > volume_change:
            high = middle
        else:
            low = middle
    return step
