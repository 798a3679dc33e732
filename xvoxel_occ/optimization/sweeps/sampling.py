"""Which designs a sweep visits."""

from collections.abc import Iterable, Mapping
from itertools import islice, product
from math import prod
from typing import Any

import numpy as np

from ...errors import XVoxelError
from ...model.model import Model, state_of
from ...model.parameters import Value
from ...model.units import whole
from ..variables import Variables

# Even at a second for each design, so many take more than a day. A larger count is most likely a mistake.
_MOST_DESIGNS = 100_000


def designs_of(
    model: Model, values: Mapping[str, Iterable[Any]], samples: int | None, seed: int, variables: Any
) -> list[dict[str, Value]]:
    """Every combination of `values`, each with every point of a Latin hypercube over the other variables."""
    samples = None if samples is None else whole(samples, "samples", 1)
    seed = whole(seed, "seed", 0)
    if not values and samples is None:
        raise XVoxelError('There is nothing to sweep. Give values, as in {"radius": [4, 6, 8]}, or samples=20.')
    axes = {name: _axis(model, name, given) for name, given in values.items()}
    if (count := prod(map(len, axes.values())) * (samples or 1)) > _MOST_DESIGNS:
        raise XVoxelError(
            f"That is {count:,} designs, and the limit is {_MOST_DESIGNS:,}. Take fewer values, or samples."
        )
    cube = [{}] if samples is None else _hypercube(model, Variables(model, variables, without=axes), samples, seed)
    return [dict(zip(axes, corner, strict=True)) | point for corner in product(*axes.values()) for point in cube]


def _axis(model: Model, name: str, given: Iterable[Any]) -> list[Value]:
    parameter = state_of(model).tree.parameter(name)
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    items = list(islice(given, _MOST_DESIGNS + 1)) if is_list else []
    if len(items) > _MOST_DESIGNS:
        raise XVoxelError(f"{name!r} has more values than the limit of {_MOST_DESIGNS:,} designs. Take fewer.")
    if not items:
        raise XVoxelError(f"The values of {name!r} are {given!r}. Give a list of one or more.")
    axis = [parameter.at(item).checked().value for item in items]
    if np.any(np.array(axis) % 1) and name in state_of(model).design().integers:
        raise XVoxelError(f"Parameter {name!r} takes only whole numbers. Leave out the fractions.")
    return axis


def _hypercube(model: Model, variables: Variables, samples: int, seed: int) -> list[dict[str, Value]]:
    """Each variable takes one value in each of `samples` equal parts of its range."""
    random = np.random.default_rng(seed)
    count = len(variables.leaves)
    strata = np.array([random.permutation(samples) for _ in range(count)]).T
    cube = (strata + random.random((samples, count))) / samples
    for index, leaf in enumerate(variables.leaves):
        if leaf.name in state_of(model).design().integers:
            low = variables.low[index]
            high = variables.high[index]
            counts = np.ceil(low) + np.floor(cube[:, index] * (np.floor(high) - np.ceil(low) + 1))
            cube[:, index] = (counts - low) / (high - low)
    # In this order at least one parameter changes little from each design to the next.
    return [variables.values(x) for x in cube[np.argsort(cube[:, 0])]]
