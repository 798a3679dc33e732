"""The converged compliance of a part, from NGSolve at rising orders."""

import sys
from typing import NamedTuple

from common.parts import LoadedPart
from scipy.optimize import brentq

from . import running

_ORDERS = (3, 4, 5)
_MESHES = ({"divisions": 10, "curvature": 1}, {"divisions": 25, "curvature": 1.5}, {"divisions": 50, "curvature": 2})
# Of the compliance. The answers in `expected.json` meet the same limit.
_MOST_UNCERTAINTY = 0.012
# The step from order 4 to 5 is rarely under a third of the step before it, so a larger one calls for a finer mesh.
_MOST_FIRST_STEP = 3 * _MOST_UNCERTAINTY
# The next order takes at least so many times as long. It is not started if that is more than the time left.
_GROWTH = 2.0
# The exponents of the order with which the error may fall: from that of a strong singularity to that of a smooth field.
_RATES = (1.0, 30.0)


class Reference(NamedTuple):
    compliance: float
    uncertainty: float  # relative
    mesh: running.Setting
    by_order: list[float]


def converged(part: LoadedPart, seconds: float) -> Reference | str:
    """The answer on the first mesh that converges within so many processor seconds in all, or why there is none."""
    left = seconds
    reason = "no mesh converges"
    for mesh in _MESHES:
        values: list[float] = []
        for order in _ORDERS:
            found = running.run("NGSolve", part, mesh | {"order": order}, left)
            print(part.name, mesh, order, found, file=sys.stderr)
            if found == "out of time":
                return f"NGSolve does not converge in {seconds:g} processor seconds"
            if isinstance(found, str):
                reason = f"NGSolve fails: {found}"
                break
            left -= found.work
            values.append(found.compliance)
            if order == _ORDERS[-1] and (reference := _extrapolated(values, mesh)).uncertainty <= _MOST_UNCERTAINTY:
                return reference
            if _GROWTH * found.work > left:
                return f"NGSolve does not converge in {seconds:g} processor seconds"
            if len(values) > 1 and not abs(values[1] / values[0] - 1) < _MOST_FIRST_STEP:
                break
    return reason


def _extrapolated(values: list[float], mesh: running.Setting) -> Reference:
    """Richardson's extrapolation in the order p, for an error in p^-rate. It is left out if no such rate fits."""
    low, middle, high = _ORDERS
    last_step = values[2] - values[1]

    def misfit(rate: float) -> float:
        return (values[1] - values[0]) * (middle**-rate - high**-rate) / (low**-rate - middle**-rate) - last_step

    rest = 0.0
    if misfit(_RATES[0]) * misfit(_RATES[1]) < 0:
        rest = last_step / ((high / middle) ** brentq(misfit, *_RATES) - 1)
    compliance = values[2] + rest
    return Reference(compliance, max(abs(rest), abs(last_step)) / abs(compliance), mesh, values)
