"""The immutable snapshot of a model that the engine solves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from ..cad.topology import enclosing
from ..errors import XVoxelError
from .cases import EVERY, case_names, case_warnings
from .conditions import Condition, Load, Placed, PointMass, Support
from .faces.drift import TrackedCondition, drift_warnings
from .faces.origin import Coverage
from .faces.regions import Region
from .feature_tree import FeatureTree, Tool
from .material import notes_on_material
from .parameters import Parameter, Value
from .scale import scale_warnings

__all__ = ["Coverage", "Design", "Load", "Placed", "PointMass", "Region", "Support", "Tool"]

# A feature that accepts this change of a parameter, and changes its shape, does not take the parameter as a count.
_SMALL_FRACTION = 1 / 64
# This is still rounded down by a feature that takes a count, whether it rounds or truncates.
_LARGE_FRACTION = 3 / 8
# Points of two solids that are nearer than this, in mm, differ only by rounding.
_SAME_POINT = 1e-9


@dataclass(frozen=True, eq=False)
class Design:
    """A model at one set of parameter values, with its supports and loads placed on their faces."""

    tools: tuple[Tool, ...]
    supports: tuple[Support, ...]
    loads: tuple[Load, ...]
    masses: tuple[PointMass, ...]
    parameters: Mapping[str, Value]  # driven ones included
    free: tuple[str, ...]  # the names that are not driven
    limits: Mapping[str, tuple[Any, Any]]  # (min, max) of each free one: None, a number, or one for each component
    notes: tuple[str, ...]  # what was left out, merged or assumed when the part was read; a result warns of each
    tree: FeatureTree = field(repr=False)
    conditions: tuple[Condition, ...] = field(repr=False)
    _is_count: dict[str, bool] = field(repr=False)  # shared by designs with the same features

    @classmethod
    def of(
        cls, tree: FeatureTree, conditions: tuple[Condition, ...], is_count: dict[str, bool], notes: tuple[str, ...]
    ) -> "Design":
        added = [tool for tool in tree.tools if tool.nature == "add"]
        if not added:
            raise XVoxelError("The model has no material in it. Add a feature with model.add, or restore one.")
        for tool in added:
            if tool.material is None:
                raise XVoxelError(f'Feature {tool.name!r} has no material. Give the model one, as in material="steel".')
        placed = [condition.placed(tree) for condition in conditions]
        more_notes = [text for tool in added if tool.material for text in notes_on_material(tool.material)]
        more_notes += [text for condition in conditions for text in condition.notes]
        loads = [each for each in placed if isinstance(each, Load)]
        cases = case_names(load.cases for load in loads)
        loads = [replace(load, cases=cases) if EVERY in load.cases else load for load in loads]
        _check_spins(loads, cases)
        more_notes += case_warnings({load.name: load.cases for load in loads})
        more_notes += scale_warnings(enclosing(np.array([tool.solid.bounds for tool in added])))
        free = {name: each for name, each in tree.parameters.items() if isinstance(each, Parameter)}
        return cls(
            tree.tools,
            tuple(each for each in placed if isinstance(each, Support)),
            tuple(loads),
            tuple(each for each in placed if isinstance(each, PointMass)),
            MappingProxyType({name: _each(float, value) for name, value in tree.values.items()}),
            tuple(free),
            MappingProxyType({name: (each.low, each.high) for name, each in free.items()}),
            tuple(dict.fromkeys([*notes, *more_notes])),
            tree,
            conditions,
            is_count,
        )

    @property
    def cases(self) -> tuple[str, ...]:
        return case_names(load.cases for load in self.loads)

    @property
    def placed(self) -> tuple[Placed, ...]:
        return *self.supports, *self.loads, *self.masses

    @property
    def has_contact(self) -> bool:
        return any(support.is_contact for support in self.supports)

    @property
    def regions(self) -> dict[str, Region]:
        """Of all that act on faces or edges, by their labels."""
        return {each.label: each.region for each in self.placed if each.region is not None}

    def changed(self, values: Mapping[str, object]) -> "Design":
        """The design at other values, whatever their bounds. Only the features that depend on them are rebuilt."""
        tree = self.tree.at({name: self.tree.parameter(name).at(value) for name, value in values.items()})
        return Design.of(tree, self.conditions, self._is_count, self.notes)

    def drift_warnings(self, measure: Callable[[Region, str], Coverage]) -> list[str]:
        """Warnings about supports and loads whose meaning edits may have changed. `measure` takes a label too."""
        placed = {each.name: each for each in self.placed}
        tracked = [
            TrackedCondition(placed[each.name], replace(region, within=None), each.origin, each.within)
            for each in self.conditions
            if each.origin is not None and (region := placed[each.name].region) is not None
        ]
        return drift_warnings(self.tree, tracked, measure, lambda name: name in self.integers)

    @cached_property
    def integers(self) -> frozenset[str]:
        """The parameters that the features take only as whole numbers."""
        whole = [name for name in self.free if self.tree.parameter(name).whole]
        self._is_count.update({name: self._counts(name) for name in whole if name not in self._is_count})
        return frozenset(name for name in whole if self._is_count[name])

    def _counts(self, name: str) -> bool:
        """Whether a parameter is a count: a fractional change fails or is rounded off, but a whole step works."""
        tree = replace(self.tree, watched=frozenset())
        parameter = self.tree.parameter(name)

        def moves(step: float) -> bool | None:
            """Whether the step changes a solid. None if the features refuse it."""
            try:
                other = tree.at({name: parameter.at(_each(lambda value: value + step, parameter.value))})
            except XVoxelError:
                return None
            return any(_differ(*pair) for pair in zip(tree.tools, other.tools, strict=True))

        above = moves(_SMALL_FRACTION)
        if above is None:
            return moves(-_SMALL_FRACTION) is None
        return not above and bool(moves(1)) and not moves(_LARGE_FRACTION)


def _check_spins(loads: list[Load], cases: tuple[str, ...]) -> None:
    for case in cases:
        if len(spins := [load.name for load in loads if load.kind == "spin" and case in load.cases]) > 1:
            raise XVoxelError(
                f"{' and '.join(spins)} are spins in the same load case, and a part has one speed at a time. "
                "Give each a case of its own."
            )


def _each(function: Callable[[float], float], value: Value) -> Value:
    return tuple(map(function, value)) if isinstance(value, tuple) else function(value)


def _differ(first: Tool, second: Tool) -> bool:
    one = first.solid.surfaces.samples
    other = second.solid.surfaces.samples
    return one.shape != other.shape or bool(abs(one - other).max() > _SAME_POINT)
