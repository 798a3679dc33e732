"""Objectives and constraints as trees, and their values and exact derivatives."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import XVoxelError


@dataclass(frozen=True)
class ParameterLeaf:
    name: str
    component: int | None = None

    def __str__(self) -> str:
        return self.name if self.component is None else f"{self.name}[{self.component}]"


@dataclass(frozen=True)
class ResponseLeaf:
    name: str  # as `Result.response` takes it, or the name of a user's integral
    case: str | None = None

    def __str__(self) -> str:
        return self.name if self.case is None else f"cases[{self.case!r}].{self.name}"


@dataclass(frozen=True)
class InitialLeaf:
    """A value at the first design."""

    of: ParameterLeaf | ResponseLeaf

    def __str__(self) -> str:
        return f"initial.{self.of}"


@dataclass(frozen=True)
class Call:
    function: str  # a key of FUNCTIONS
    arguments: tuple["Node", ...]


Leaf = ParameterLeaf | ResponseLeaf | InitialLeaf
Node = float | Leaf | Call


class Function(NamedTuple):
    arity: int | None  # None for two or more
    value: Callable[..., float]
    partial: Callable[..., float]  # of (which argument, the value, *the arguments)


_DEGREE = math.pi / 180


def _chosen(which: int, value: float, *arguments: float) -> float:
    """The partial derivative of min and max. Of equal arguments only the first counts."""
    return float(which == arguments.index(value))


# In the partial derivatives, i is the index of the argument and v is the function's value. Angles are in degrees.
FUNCTIONS = {
    "+": Function(2, lambda a, b: a + b, lambda i, v, a, b: 1.0),
    "-": Function(2, lambda a, b: a - b, lambda i, v, a, b: -1.0 if i else 1.0),
    "*": Function(2, lambda a, b: a * b, lambda i, v, a, b: a if i else b),
    "/": Function(2, lambda a, b: a / b, lambda i, v, a, b: -v / b if i else 1 / b),
    "^": Function(2, math.pow, lambda i, v, a, b: v * math.log(a) if i else b * math.pow(a, b - 1)),
    "abs": Function(1, abs, lambda i, v, a: math.copysign(1.0, a)),
    "sqrt": Function(1, math.sqrt, lambda i, v, a: 0.5 / v),
    "exp": Function(1, math.exp, lambda i, v, a: v),
    "log": Function(1, math.log, lambda i, v, a: 1 / a),
    "sin": Function(1, lambda a: math.sin(a * _DEGREE), lambda i, v, a: math.cos(a * _DEGREE) * _DEGREE),
    "cos": Function(1, lambda a: math.cos(a * _DEGREE), lambda i, v, a: -math.sin(a * _DEGREE) * _DEGREE),
    "tan": Function(1, lambda a: math.tan(a * _DEGREE), lambda i, v, a: (1 + v * v) * _DEGREE),
    "asin": Function(1, lambda a: math.asin(a) / _DEGREE, lambda i, v, a: 1 / math.sqrt(1 - a * a) / _DEGREE),
    "acos": Function(1, lambda a: math.acos(a) / _DEGREE, lambda i, v, a: -1 / math.sqrt(1 - a * a) / _DEGREE),
    "atan": Function(1, lambda a: math.atan(a) / _DEGREE, lambda i, v, a: 1 / (1 + a * a) / _DEGREE),
    "atan2": Function(
        2, lambda y, x: math.atan2(y, x) / _DEGREE, lambda i, v, y, x: (-y if i else x) / (x * x + y * y) / _DEGREE
    ),
    "hypot": Function(None, math.hypot, lambda i, v, *a: a[i] / v if v else 1.0),
    "min": Function(None, min, _chosen),
    "max": Function(None, max, _chosen),
}


@dataclass(frozen=True)
class Expression:
    text: str
    tree: Node

    @property
    def leaves(self) -> list[Leaf]:
        return list(dict.fromkeys(_leaves(self.tree)))

    @property
    def is_constant(self) -> bool:
        return all(isinstance(leaf, InitialLeaf) for leaf in self.leaves)

    def value(self, values: Mapping[Leaf, float]) -> float:
        return self._checked(values, derive=False)[0]

    def partials(self, values: Mapping[Leaf, float]) -> dict[Leaf, float]:
        """The derivatives by the parameters and responses in the expression."""
        return self._checked(values, derive=True)[1]

    def _checked(self, values: Mapping[Leaf, float], derive: bool) -> tuple[float, dict[Leaf, float]]:
        try:
            value, partials = _evaluate(self.tree, values, derive)
            if all(map(math.isfinite, [value, *partials.values()])):
                return value, partials
        except (ArithmeticError, ValueError):
            pass
        given = ", ".join(f"{leaf} = {values[leaf]:.6g}" for leaf in self.leaves)
        raise XVoxelError(
            f'"{self.text}" has no finite {"derivative" if derive else "value"}{f" with {given}" if given else ""}. '
            "Rewrite it without the division, root or logarithm at fault, or start from another design."
        )


@dataclass(frozen=True)
class Constraint:
    text: str
    value: Expression
    relation: str  # "<=", ">=" or "=="
    limit: Expression
    remark: str | None = None  # on what had to be guessed in reading it


def _leaves(node: Node) -> Iterator[Leaf]:
    if isinstance(node, Call):
        for argument in node.arguments:
            yield from _leaves(argument)
    elif isinstance(node, Leaf):
        yield node


def _evaluate(node: Node, values: Mapping[Leaf, float], derive: bool) -> tuple[float, dict[Leaf, float]]:
    """The value, and with `derive` its derivatives by the leaves, by the chain rule."""
    if isinstance(node, Leaf):
        return float(values[node]), {node: 1.0} if derive and not isinstance(node, InitialLeaf) else {}
    if not isinstance(node, Call):
        return node, {}
    function = FUNCTIONS[node.function]
    arguments, inner = zip(*(_evaluate(argument, values, derive) for argument in node.arguments), strict=True)
    value = function.value(*arguments)
    partials: dict[Leaf, float] = {}
    for which, each in enumerate(inner):
        outer = function.partial(which, value, *arguments) if each else 0.0
        for leaf, partial in each.items():
            partials[leaf] = partials.get(leaf, 0.0) + outer * partial
    return value, partials
