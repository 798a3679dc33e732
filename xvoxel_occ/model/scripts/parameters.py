"""The dimensions at the top of an ordinary script, which become its parameters."""

import ast
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

# The rewritten script calls the function of this name for the value of each parameter.
HOOK = "__xvoxel_parameter__"

# An inch in mm. A script that multiplies by this very number is converting inches.
_INCH = 25.4
# The words in the names that scripts give to units, with the unit's length in mm. A name counts as a unit only if it
# has that value, since `m` may as well be a gear's module.
_UNITS = {
    "in|inch|inches": _INCH,
    "ft|foot|feet": 12 * _INCH,
    "thou|mil|mils": _INCH / 1000,
    "mm|millimet(er|re)s?": 1.0,
    "cm|centimet(er|re)s?": 10.0,
    "m|met(er|re)s?": 1000.0,
}


@dataclass
class Dimensions:
    """The names that are assigned once, at the top level: a plain number, or a number times a unit of length."""

    plain: set[str] = field(default_factory=set)
    with_units: dict[str, set[str]] = field(default_factory=dict)  # each with the names of its units
    _first: dict[str, float] = field(default_factory=dict)

    @classmethod
    def hooked_into(cls, module: ast.Module) -> "Dimensions":
        """Changes the script, so that it passes each of them through HOOK."""
        found = cls()
        for name, holder, index in _assignments(module):
            node = holder[index]
            if _is_number(node):
                found.plain.add(name)
            elif _power_of_length(node) == 1 and not _unit_lengths(name):
                found.with_units[name] = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
            else:
                continue
            holder[index] = ast.copy_location(
                ast.Call(ast.Name(HOOK, ast.Load()), [ast.Constant(name), node], []), node
            )
        return found

    def value(self, values: Mapping[str, float], name: str, written: float) -> float:
        """What a name is assigned when the parameters have these values."""
        first = self._first.setdefault(name, written)
        if name not in values:
            return written
        # A unit that the script defines is a parameter too, and scales all that is written in it.
        return values[name] if written == first or name in self.plain or not first else values[name] * written / first

    def declared(self, namespace: Mapping[str, Any]) -> dict[str, float | str]:
        """The parameters, once the script has run. Lengths are in mm, whatever unit they were written in."""

        def is_unit(name: str) -> bool:
            size = namespace.get(name)
            return isinstance(size, int | float) and any(math.isclose(size, each) for each in _unit_lengths(name))

        return {
            name: value if name in self.plain else f"{value!r} mm"
            for name, value in self._first.items()
            if name in self.plain or all(map(is_unit, self.with_units[name]))
        }


def _unit_lengths(name: str) -> list[float]:
    """What a name such as `IN` or `mm_per_inch` may stand for, if all of its words belong to units."""
    words = [word for word in re.findall("[a-z]+", name.lower()) if word not in ("per", "to")]
    lengths = [size for word in words for spellings, size in _UNITS.items() if re.fullmatch(spellings, word)]
    return lengths if len(lengths) == len(words) else []


def _power_of_length(node: ast.AST | None) -> int | None:
    """The power of length in arithmetic on numbers and units. None for any other expression."""
    match node:
        case ast.Constant(value=int() | float() as value):
            return int(value == _INCH)
        case ast.Name(id=name) if _unit_lengths(name):
            return 1
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _power_of_length(node.operand)
        case ast.BinOp():
            left = _power_of_length(node.left)
            right = _power_of_length(node.right)
            if left is None or right is None:
                return None
            if isinstance(node.op, ast.Add | ast.Sub):
                return left if left == right else None
            return {ast.Mult: left + right, ast.Div: left - right}.get(type(node.op))
    return None


def _assignments(module: ast.Module) -> Iterator[tuple[str, Any, Any]]:
    """Names that are assigned at the top level and never again, each with where its expression is."""
    counts = Counter(_assigned(module))
    for statement in module.body:
        if not isinstance(statement, ast.Assign | ast.AnnAssign):
            continue
        target, *others = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        slots: list[tuple[Any, Any, Any]] = [(target, vars(statement), "value")]
        if isinstance(target, ast.Tuple) and isinstance(statement.value, ast.Tuple):
            values = statement.value.elts
            slots = [(each, values, n) for n, each in enumerate(target.elts) if len(values) == len(target.elts)]
        for name, holder, index in slots:
            if isinstance(name, ast.Name) and not others and counts[name.id] == 1:
                yield name.id, holder, index


def _assigned(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Lambda | ast.comprehension):
        for child in ast.iter_child_nodes(node):
            yield from _assigned(child)


def _is_number(node: ast.AST | None) -> bool:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
        node = node.operand
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)
