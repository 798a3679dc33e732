"""The smooth step that turns filtered values into densities near 0 and 1."""

import numpy as np

from ..arrays import Floats

# The filtered value on the design's surface.
NOMINAL = 0.5
# The thresholds of the design with a thin layer taken off, and with one added.
ERODED = 0.6
DILATED = 0.4
# The last sharpness. Its step is narrower than a cell, so a sharper one would change nothing.
SHARPEST = 32.0
# A density between these two is grey.
_VOID_BELOW = 0.1
_SOLID_ABOVE = 0.9


def projected(filtered: Floats, passive: Floats, sharpness: float, threshold: float) -> tuple[Floats, Floats]:
    """The densities, and their derivatives by the filtered values. The share `passive` of each cell is solid."""
    low = np.tanh(sharpness * threshold)
    steps = np.tanh(sharpness * (filtered - threshold))
    span = low + np.tanh(sharpness * (1 - threshold))
    return passive + (1 - passive) * (low + steps) / span, (1 - passive) * sharpness * (1 - steps**2) / span


def gray_fraction_of(filtered: Floats, passive: Floats, sharpness: float) -> float:
    """The share of the cells that are neither solid nor void. A partly passive cell counts as wholly so, or not."""
    densities = projected(filtered, np.round(passive), sharpness, NOMINAL)[0]
    return float(np.mean((densities > _VOID_BELOW) & (densities < _SOLID_ABOVE)))
