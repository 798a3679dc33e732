"""The kind of quantity that an expression gives, so that it can be shown in other units."""

from collections.abc import Callable

from ...analyses.static.responses import RESPONSES
from .tree import Call, InitialLeaf, Node, ParameterLeaf, ResponseLeaf

# These give the kind that their arguments share.
_KEEPING = ("+", "-", "abs", "min", "max", "hypot")


def kind_of(node: Node, of_parameter: Callable[[str], str | None]) -> str | None:
    """Such as "length"; "number" if it has no unit; and None if that cannot be told."""
    if isinstance(node, InitialLeaf):
        return kind_of(node.of, of_parameter)
    if isinstance(node, ParameterLeaf):
        return of_parameter(node.name)
    if isinstance(node, ResponseLeaf):
        if node.name in RESPONSES:
            return RESPONSES[node.name].kind
        return "length" if node.name.startswith("displacement(") else None
    if not isinstance(node, Call):
        return None
    # A constant may have had a unit of its own. In a sum that can only be the unit of the other terms.
    kinds = [kind_of(each, of_parameter) for each in node.arguments if not isinstance(each, float)]
    if len(set(kinds)) != 1 or kinds[0] is None:
        return None
    if node.function == "/" and len(kinds) == 2:
        return "number"
    return kinds[0] if node.function in _KEEPING else None
