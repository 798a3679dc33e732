"""Gradients against finite differences, on a copy of the grid. The model and its simulation stay as they are."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..errors import XVoxelError
from ..model.design import Design
from .normal_velocity import Variable, stepped
from .shape_derivative import Differentiator, Gradient

# A derivative agrees with its finite difference within this share, which is the default accuracy.
_AGREE = 0.02
# A miss under this share of the largest derivative, for equal motions of the surface, does not count.
_SLIGHT = 2e-3
# The share of a response that the linear solve leaves uncertain.
_ROUND_OFF = 1e-7


@dataclass(frozen=True)
class Check:
    """One derivative, by the adjoint and by a finite difference."""

    gradient: float
    finite_difference: float  # central; or on the side that fits better, if the gradient is one-sided
    one_sided: bool
    agrees: bool


@dataclass(frozen=True, eq=False)
class Checker:
    differentiator: Differentiator
    reach: float = 2e-3  # how far a step moves the surface, in voxels
    scatter: float = _ROUND_OFF  # of the response, between designs a step apart
    change: float = np.inf  # the most that a step is to change the response by

    def check(
        self, value: float, solve: Callable[[Design], float], gradient: Gradient, tell: Callable[[str], None]
    ) -> dict[str, Check]:
        """`solve` gives the response of a design nearby. A vector's components are named as in `tip[0]`."""
        rates: dict[Variable, float] = {}
        for name, rate in gradient.items():
            rates |= (
                {(name, i): each for i, each in enumerate(rate)} if isinstance(rate, tuple) else {(name, None): rate}
            )
        steps = {variable: self._step(variable, rate) for variable, rate in rates.items()}
        found = {}
        slight = _SLIGHT * max((abs(rate) * steps[key] for key, rate in rates.items()), default=0.0)
        for variable, rate in rates.items():
            (name, index) = variable
            step = steps[variable]
            sides = []
            tell(label := name if index is None else f"{name}[{index}]")
            for signed in (step, -step):
                with suppress(XVoxelError):
                    sides.append(
                        (solve(stepped(self.differentiator.solution.design, variable, signed)) - value) / signed
                    )
            if not sides:
                raise XVoxelError(f"The model fails with {label} changed by {step:.3g} either way. Leave it out.")
            one_sided = name in gradient.one_sided
            # One component of a vector may be at a kink, and another not.
            options = [float(np.mean(sides)), *(sides if one_sided else ())]
            difference = options[int(np.abs(np.subtract(options, rate)).argmin())]
            allowed = _AGREE * abs(difference) + (slight + self.scatter * abs(value)) / step
            found[label] = Check(rate, difference, one_sided, bool(abs(rate - difference) <= allowed))
        return found

    def _step(self, variable: Variable, rate: float) -> float:
        motion = self.differentiator.motion(variable)
        if motion.fastest == 0:
            return abs(motion.step)
        return float(min(self.reach / motion.fastest, self.change / abs(rate) if rate else np.inf))
