"""What a percentage in a limit means: against a quantity with a unit, it is a share of that quantity's first value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from ...model.parameters import Value
from .tree import Call, Expression, InitialLeaf, Leaf, Node, ParameterLeaf, ResponseLeaf

# The powers of length, force, mass and angle in each kind of quantity.
_POWERS = {
    "number": (0, 0, 0, 0),
    "length": (1, 0, 0, 0),
    "area": (2, 0, 0, 0),
    "volume": (3, 0, 0, 0),
    "force": (0, 1, 0, 0),
    "moment": (1, 1, 0, 0),
    "stress": (-2, 1, 0, 0),
    "mass": (0, 0, 1, 0),
    "inertia": (2, 0, 1, 0),
    "angle": (0, 0, 0, 1),
}
# Functions whose arguments all have the unit of their value.
_UNIT_PRESERVING = ("+", "-", "min", "max", "abs", "hypot")


class Percentage(float):
    """A number that was written with a percent sign."""


@dataclass(frozen=True)
class Percentages:
    kind_of: Callable[[Node], str | None]  # of a leaf or a number, if its unit is known
    parameters: Mapping[str, Value]

    def limit(self, value: Expression, limit: Expression) -> tuple[Expression, str | None]:
        """The limit with its bare percentages resolved, and a remark if their meaning had to be guessed."""
        for side in (value, limit):
            if not side.is_constant and _has_bare_percentage(side.tree) and self._has_unit(side):
                raise XVoxelError(
                    'A percentage is added to a value with a unit. Multiply instead, as in "110 % * mass".'
                )
        if not _has_bare_percentage(limit.tree):
            return limit, None
        is_share = self._has_unit(value)
        remark = None
        if self._powers(value.tree) is None:
            meant = "a share of its first value" if is_share else "a plain number"
            remark = (
                f"The unit of {value.text} is not known, and {limit.text} was taken as {meant}. "
                'To be explicit, write a number without %, or multiply by a name that begins with "initial."'
            )
        if not is_share:
            return limit, remark
        if any(isinstance(leaf, InitialLeaf) for leaf in value.leaves):
            raise XVoxelError('It is not clear what the percentage is of. Multiply, as in "10 % * initial.mass".')
        return Expression(limit.text, _shares_of(_at_first_design(value.tree), limit.tree)), remark

    def _has_unit(self, side: Expression) -> bool:
        powers = self._powers(side.tree)
        if powers is not None:
            return bool(powers.any())
        # A quotient such as max_von_mises / 235 is usually a ratio, and so is a parameter that is at most 1.
        return not _is_quotient(side.tree) and any(map(self._seems_to_have_unit, side.leaves))

    def _seems_to_have_unit(self, leaf: Leaf) -> bool:
        leaf = leaf.of if isinstance(leaf, InitialLeaf) else leaf
        if isinstance(leaf, ParameterLeaf) and self.kind_of(leaf) is None:
            return bool(np.abs(self.parameters[leaf.name]).max() > 1)
        return self.kind_of(leaf) != "number"

    def _powers(self, node: Node) -> Floats | None:
        """The powers of its unit, or None if unknown. A plain number may have any unit, unless it is a factor."""
        if not isinstance(node, Call):
            kind = self.kind_of(node.of if isinstance(node, InitialLeaf) else node)
            return np.array(_POWERS[kind], float) if kind in _POWERS else None
        found = list(map(self._powers, node.arguments))
        known = [each for each in found if each is not None]
        last = node.arguments[-1]
        if node.function in _UNIT_PRESERVING:
            return next(iter(known), None)
        if node.function == "*":
            factors = sum(isinstance(each, float) and self.kind_of(each) is None for each in node.arguments)
            return np.sum(known, axis=0) if known and len(known) + factors == 2 else None
        if node.function == "/":
            return known[0] - known[1] if len(known) == 2 else None
        if node.function == "^":
            return found[0] * last if found[0] is not None and isinstance(last, float) else None
        if node.function == "sqrt":
            return known[0] / 2 if known else None
        return np.array(_POWERS["angle" if node.function in ("asin", "acos", "atan", "atan2") else "number"], float)


def _has_bare_percentage(node: Node) -> bool:
    """Whether a percentage in it is no factor, and so stands for a value of the whole expression's unit."""
    if isinstance(node, Call) and node.function in _UNIT_PRESERVING:
        return any(map(_has_bare_percentage, node.arguments))
    return isinstance(node, Percentage)


def _is_quotient(node: Node) -> bool:
    return isinstance(node, Call) and (node.function == "/" or any(map(_is_quotient, node.arguments)))


def _at_first_design(node: Node) -> Node:
    if isinstance(node, Call):
        return Call(node.function, tuple(map(_at_first_design, node.arguments)))
    return InitialLeaf(node) if isinstance(node, ParameterLeaf | ResponseLeaf) else node


def _shares_of(first: Node, node: Node) -> Node:
    """The node with each bare percentage multiplied by `first`."""
    if not _has_bare_percentage(node):
        return node
    if not isinstance(node, Call):
        return Call("*", (node, first))
    is_sum = node.function in ("+", "-")
    if is_sum and not all(_has_bare_percentage(each) or Expression("", each).leaves for each in node.arguments):
        raise XVoxelError("A percentage with a sign is not clear. Give the whole share: 110 % for a tenth more.")
    return Call(node.function, tuple(_shares_of(first, each) for each in node.arguments))
