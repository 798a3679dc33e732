"""The parameters that may vary, as a point of the unit box."""

from collections.abc import Container, Iterable, Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from ..model.model import Model, state_of
from ..model.parameters import Value
from .expressions.tree import ParameterLeaf

# As a share of a range. Driven parameters are formulas without noise, so a short step is accurate.
_DIFFERENCE_STEP = 1e-5


class Variables:
    """One coordinate for each number, or component of a vector, whose min is below its max."""

    def __init__(self, model: Model, names: str | Iterable[str] | None, without: Container[str] = ()) -> None:
        """`names` defaults to every parameter with a bound."""
        design = state_of(model).design()
        self._tree = state_of(model).tree
        if names is None:
            names = [name for name in design.free if design.limits[name] != (None, None)]
        elif not isinstance(names, Iterable):
            raise XVoxelError(f"variables is {names!r}. Give a list of parameters' names.")
        self.leaves: list[ParameterLeaf] = []
        bounds = []
        for name in dict.fromkeys([names] if isinstance(names, str) else map(str, names)):
            if name in without:
                continue
            parameter = self._tree.parameter(name)
            value = parameter.value
            low = parameter.low
            high = parameter.high
            if low is None or high is None:
                raise XVoxelError(
                    f"Parameter {name!r} needs both a min and a max to be varied. Give it both, or name the others as "
                    "the variables."
                )
            for index, (_, least, most) in enumerate(np.broadcast(value, low, high)):
                if least < most:
                    self.leaves.append(ParameterLeaf(name, index if isinstance(value, tuple) else None))
                    bounds.append((least, most))
        if not bounds:
            raise XVoxelError(
                "No parameter can vary. Give at least one a min below its max: model.parameter(name, value, min=, "
                "max=) in a script, or name = { min = 4, max = 12 } under [parameters] in a study."
            )
        self.low, self.high = np.array(bounds, float).T
        self.names = list(dict.fromkeys(leaf.name for leaf in self.leaves))
        self.driven = frozenset(design.parameters).difference(design.free)

    def point(self, parameters: Mapping[str, Any]) -> Floats:
        values = np.array([component(parameters, leaf) for leaf in self.leaves])
        return np.clip((values - self.low) / (self.high - self.low), 0.0, 1.0)

    def values(self, x: Floats) -> dict[str, Value]:
        """What to set on the model."""
        # Rounding to twelve digits undoes the round-off of the scaling, so that a parameter at rest rebuilds nothing.
        return self._settable([float(f"{number:.12g}") for number in (1 - x) * self.low + x * self.high])

    def clipped(self, parameters: Mapping[str, Any]) -> dict[str, Value]:
        """What to set on the model for a stored design, which another machine's round-off may put past a bound."""
        return self._settable([component(parameters, leaf) for leaf in self.leaves])

    def _settable(self, numbers: list[float]) -> dict[str, Value]:
        values: dict[str, Any] = {name: self._tree.values[name] for name in self.names}
        for leaf, number in zip(self.leaves, np.clip(numbers, self.low, self.high).tolist(), strict=True):
            old = values[leaf.name]
            index = leaf.component
            values[leaf.name] = number if index is None else (*old[:index], number, *old[index + 1 :])
        return values

    def parameters(self, x: Floats) -> Mapping[str, Value]:
        """Every parameter, driven ones included, without building a feature."""
        values = self.values(x)
        tree = self._tree
        if not self.driven:
            return {**tree.values, **values}
        changed = {name: tree.parameter(name).at(value) for name, value in values.items()}
        return tree.rebuilt(recipes=(), parameters={**tree.parameters, **changed}).values

    def scaled_gradient(self, gradient: Mapping[str, Any]) -> Floats:
        """From a gradient by the parameters, the gradient by the coordinates of the unit box."""
        return np.array([component(gradient, leaf) for leaf in self.leaves]) * (self.high - self.low)

    def parameter_gradients(self, x: Floats, wanted: Iterable[ParameterLeaf]) -> dict[ParameterLeaf, Floats]:
        """The gradients of parameters by the coordinates. Those of driven ones are differences within the box."""
        gradients = {leaf: np.array([leaf == own for own in self.leaves]) * (self.high - self.low) for leaf in wanted}
        driven = [leaf for leaf in gradients if leaf.name in self.driven]
        for index, step in enumerate(_DIFFERENCE_STEP * np.eye(len(x)) if driven else ()):
            behind = np.maximum(x - step, 0.0)
            ahead = np.minimum(x + step, 1.0)
            before = self.parameters(behind)
            after = self.parameters(ahead)
            for leaf in driven:
                gradients[leaf][index] = (component(after, leaf) - component(before, leaf)) / (ahead - behind)[index]
        return gradients


def component(values: Mapping[str, Any], leaf: ParameterLeaf) -> float:
    """The number that a leaf names, among values that may be vectors."""
    return float(values[leaf.name] if leaf.component is None else values[leaf.name][leaf.component])
