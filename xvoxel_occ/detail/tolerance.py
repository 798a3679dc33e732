"""What simplifying must keep, and whether two solves show that it does."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..analyses.static.responses import RESPONSES
from ..analyses.static.result import Result, evaluation_of
from ..errors import XVoxelError
from ..model.units import share

# A tighter bound would need solves that are more accurate than the facets allow.
_TIGHTEST = 0.001
# With a looser bound the result is another part, and not a simplification.
_LOOSEST = 0.5
# No solve is coarser than a simulation's default.
_COARSEST_ACCURACY = 0.02
_MASS_PROPERTIES = ("volume", "mass", "center_of_mass", "inertia")


@dataclass(frozen=True)
class ChangeLimit:
    """Each response changes by at most the share `bound`."""

    bound: float
    responses: tuple[str, ...]

    @classmethod
    def of(cls, within: object, response: object) -> "ChangeLimit":
        return cls(_bound(within), tuple(_names(response)))

    @property
    def _needs_solve(self) -> bool:
        """Whether any response has the error of a solve."""
        return any(name.partition(".")[0] not in _MASS_PROPERTIES for name in self.responses)

    @property
    def accuracy(self) -> float:
        return min(self.bound / 2, _COARSEST_ACCURACY) if self._needs_solve else _COARSEST_ACCURACY

    def _stress_error(self, result: Result) -> float:
        stresses = [name for name in self.responses if name in RESPONSES and RESPONSES[name].is_stress]
        return max((evaluation_of(result).stress_error(name) for name in stresses), default=0.0)

    def require_accurate(self, result: Result) -> None:
        """Raises unless the solve is good enough to show a change as small as the bound."""
        for name in self.responses:
            if not 0 < abs(value := result.response(name)) < np.inf:
                raise XVoxelError(f"{name} is {value:g}, so it has no relative change. Load the part, or name another.")
        if "max_von_mises" in self.responses and result.peak.singular:
            raise XVoxelError(
                "The peak stress is at a sharp edge or a support's rim, where it has no finite value to keep. "
                "Use the response design_stress."
            )
        if (error := self._stress_error(result)) >= self.bound:
            raise XVoxelError(
                f"The stress can be solved only to {100 * error:.2g} %, which cannot show a change "
                f"of {100 * self.bound:g} %. Allow more, or name another response."
            )
        if self._needs_solve and result.estimated_error >= self.bound:
            raise XVoxelError(
                f"The part can be solved only to {100 * result.estimated_error:.2g} %, which cannot show a change of "
                f"{100 * self.bound:g} %. Allow more, or raise memory_limit."
            )

    def changes(self, initial: Result, result: Result) -> dict[str, float]:
        return {name: result.response(name) / initial.response(name) - 1 for name in self.responses}

    def worst_change(self, initial: Result, result: Result) -> float:
        """How far the true responses may be from the whole part's: the solved change, plus the error of the solves."""
        error = max(initial.estimated_error, result.estimated_error) if self._needs_solve else 0.0
        error = max(error, self._stress_error(initial), self._stress_error(result))
        return max(map(abs, self.changes(initial, result).values())) + error


def _bound(within: object) -> float:
    if not _TIGHTEST <= (bound := share(within)) <= _LOOSEST:
        raise XVoxelError(f'within is {within!r}. Give a share from 0.1 % to 50 %: write 0.01 or "1 %".')
    return bound


def _names(response: object) -> list[str]:
    names = list(response) if isinstance(response, Iterable) and not isinstance(response, str) else [response]
    if not names or not all(isinstance(name, str) for name in names):
        raise XVoxelError(f'responses is {response!r}. Give a name such as "compliance", or a list of them.')
    return [str(name).strip() for name in names]
