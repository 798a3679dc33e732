"""Reading objectives and constraints. Nothing in them is ever run as Python."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from unicodedata import normalize

from ...analyses.static.responses import RESPONSES
from ...errors import XVoxelError
from ...model.parameters import Value
from ...model.units import FRACTIONS, measured
from ...model.wording import suggestion
from .percentages import Percentage, Percentages
from .tree import FUNCTIONS, Call, Constraint, Expression, InitialLeaf, Node, ParameterLeaf, ResponseLeaf

_WORD = r"[^\W\d]\w*"
_NAME = rf"{_WORD}(?:\.\w+)*"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# The exponent of a unit, as in mm^2.
_POWER = r"(?:(?:\^|\*\*)-?\d)?"
# A name in quotes and square brackets, as in cases["side load"].
_QUOTED = r"""\[\s*(?:"([^"]*)"|'([^']*)')\s*\]"""
# Signs that come with text from a document, and what they are in plain ASCII.
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "×": "*", "·": "*", "²": "^2", "³": "^3", "°": " deg"})
_SIGNS |= FRACTIONS
# "1/2 in" is half an inch, and not one over two inches; "1 1/2 in" and "1-1/2 in" are one and a half.
_FRACTION = r"""(?:\d+[ -])?\d+ ?/ ?\d+(?![eE][-+]?\d)(?= ?(?:[^\W\d]|["″%]))"""
# Trees are walked by recursion, so their depth must stay well below Python's limit.
_MOST_OPERATIONS = 400
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}


@dataclass(frozen=True)
class Vocabulary:
    """The names that an expression may use, besides the responses."""

    parameters: Mapping[str, Value]
    cases: Collection[str] = ()
    integrals: Collection[str] = ()
    kinds: Mapping[str, str | None] = field(default_factory=dict)  # of the parameters whose unit is known


def parse_expression(text: object, vocabulary: Vocabulary) -> Expression:
    parser = _Parser(text, vocabulary)
    sides, relations = parser.chain()
    if relations:
        raise parser.error("This must be a value, not a comparison. Move the comparison to subject_to.")
    return sides[0]


def parse_constraints(text: object, vocabulary: Vocabulary) -> list[Constraint]:
    """One constraint, or two from a chain such as `2 <= x <= 5`. A side that is constant becomes the limit."""
    parser = _Parser(text, vocabulary)
    sides, relations = parser.chain()
    if not relations:
        raise parser.error("A constraint compares two values. Add <=, >= or == and a limit.")
    constraints = []
    for (left, right), relation in zip(pairwise(sides), relations, strict=True):
        parser.check_alike(left.tree, right.tree)
        label = parser.text if len(relations) == 1 else f"{left.text} {relation} {right.text}"
        if left.is_constant and right.is_constant:
            raise parser.error("No design can change either side. Compare a response or a parameter.")
        if left.is_constant:
            left, right = right, left
            relation = _MIRRORED[relation]
        try:
            right, remark = Percentages(parser.kind_of, vocabulary.parameters).limit(left, right)
        except XVoxelError as error:
            raise parser.error(str(error)) from None
        constraints.append(Constraint(label, left, relation, right, remark))
    return constraints


def _normalized(text: str) -> str:
    """With plain signs and single spaces, which the patterns rely on."""
    return " ".join(normalize("NFC", text).translate(_SIGNS).split())


class _Parser:
    """Recursive descent, with the usual precedence."""

    def __init__(self, text: object, vocabulary: Vocabulary) -> None:
        if not isinstance(text, str):
            raise XVoxelError(f'{text!r:.60} is not an expression. Give text, such as "mass" or "volume <= 500".')
        self.text = " ".join(text.split())
        self._source = _normalized(text)
        self._at = 0
        self._vocabulary = vocabulary
        # The rules for words would divide names such as "cable slot.width". They are tried first, from the longest.
        names = [name for name in vocabulary.parameters if re.search(r"[ .]", name) and not re.fullmatch(_NAME, name)]
        self._irregular_names = {_normalized(name): name for name in sorted(names, key=len, reverse=True)}
        # The nodes whose kind of unit is certain. They go by identity, since 2 mm and 2 N are equal as floats.
        self._kinds: dict[int, tuple[Node, str]] = {}

    def error(self, message: str) -> XVoxelError:
        return XVoxelError(f'In "{self.text:.200}": {message}')

    def chain(self) -> tuple[list[Expression], list[str]]:
        """The whole text: its sides, and the relations between them."""
        too_long = self.error("This is too long or too deeply nested. Move a part of it to a driven parameter.")
        if len(re.findall(r"[-+*/^]", self._source)) > _MOST_OPERATIONS:
            raise too_long
        sides = []
        relations = []
        while True:
            start = self._at
            try:
                tree = self._sum()
            except RecursionError:
                raise too_long from None
            sides.append(Expression(self._source[start : self._at].strip(), tree))
            if not (relation := self._take(r"[<>=]=")):
                break
            relations.append(relation[0])
        if sign := self._take(r"=<|=>|[<>=]"):
            raise self.error(f"{sign[0]} is not a comparison here. Write <=, >= or ==.")
        if self._source[self._at :].strip():
            raise self._unexpected("an operator or the end")
        return sides, relations

    def check_alike(self, left: Node, right: Node) -> str | None:
        """The kind of unit of two values that are added or compared."""
        kinds = list(dict.fromkeys(self._kinds[id(node)][1] for node in (left, right) if id(node) in self._kinds))
        if len(kinds) > 1:
            raise self.error(f"One side measures {kinds[0]} and the other {kinds[1]}. Mend the unit.")
        return next(iter(kinds), None)

    def kind_of(self, node: Node) -> str | None:
        if isinstance(node, ParameterLeaf):
            return self._vocabulary.kinds.get(node.name)
        return self._kinds[id(node)][1] if id(node) in self._kinds else None

    def _take_irregular_name(self) -> ParameterLeaf | None:
        for spelling, name in self._irregular_names.items():
            if found := self._take(rf"{re.escape(spelling)}(\.[xyz])?(?![\w.])"):
                return self._parameter(name + (found[1] or ""))
        return None

    def _take(self, pattern: str) -> re.Match[str] | None:
        """Consume the pattern if it comes next, after at most one space."""
        start = self._at + self._source.startswith(" ", self._at)
        if match := re.compile(pattern).match(self._source, start):
            self._at = match.end()
        return match

    def _unexpected(self, wanted: str) -> XVoxelError:
        rest = self._source[self._at :].strip()
        return self.error(f"There is {f'{rest:.20}' if rest else 'nothing'} where {wanted} should be.")

    def _of_kind(self, node: Node, kind: str | None) -> Node:
        if kind is not None:
            self._kinds[id(node)] = node, kind
        return node

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._take(r"[-+]"):
            term = self._product()
            node = self._of_kind(Call(sign[0], (node, term)), self.check_alike(node, term))
        return node

    def _product(self) -> Node:
        node = self._signed()
        while sign := self._take(r"[*/]"):
            node = Call(sign[0], (node, self._signed()))
        return node

    def _signed(self) -> Node:
        if sign := self._take(r"[-+]"):
            operand = self._signed()
            return self._of_kind(Call(sign[0], (0.0, operand)), self.check_alike(operand, operand))
        node = self._atom()
        return Call("^", (node, self._signed())) if self._take(r"\^|\*\*") else node

    def _atom(self) -> Node:
        if parameter := self._take_irregular_name():
            return parameter
        is_operand = self._source[: self._at].rstrip(" +-").endswith(("/", "^", "**"))  # as in "length / 3 / 2 mm"
        if number := self._take(_NUMBER if is_operand else f"{_FRACTION}|{_NUMBER}"):
            return self._quantity(number[0])
        if self._take(r"\("):
            node = self._sum()
            if not self._take(r"\)"):
                raise self._unexpected("a closing bracket")
            return node
        if call := self._take(rf"(?!displacement\b)({_WORD}) ?\("):
            return self._call(call[1])
        if self._take(r"initial\."):
            leaf = self._leaf()
            return self._of_kind(InitialLeaf(leaf), self.check_alike(leaf, leaf))
        if "pi" not in self._vocabulary.parameters and self._take(r"pi(?![\w.])"):
            return math.pi
        return self._leaf()

    def _quantity(self, digits: str) -> Node:
        """A number, with the unit that follows it. The unit ends where a name begins, as in "2 N m * radius"."""
        if self._take("%"):
            return Percentage(measured(digits, "A percentage")[0] / 100)
        if self._take('["″]'):
            return self._of_kind(*measured(f"{digits} in", f'A number in "{self.text}"'))
        start = self._at
        if not (unit := self._take(rf"({_NAME}){_POWER}")):
            return float(digits)
        if self._is_name(unit[1]):
            raise self.error(f"{unit[1]} is a name here. Write {digits} * {unit[1]}; or, for a unit, spell it out.")
        more = re.compile(rf"[*/ ]({_NAME})(?![\w(\[]){_POWER}")
        while (factor := more.match(self._source, self._at)) and not self._is_name(factor[1]):
            self._at = factor.end()
        value, kind = measured(f"{digits} {self._source[start : self._at].strip()}", f'A number in "{self.text}"')
        if kind in ("density", "acceleration"):  # their base units do not fit with masses in kg and forces in N
            raise self.error(f"A unit of {kind} is ambiguous here. Give a plain number.")
        return self._of_kind(value, kind)

    def _is_name(self, word: str) -> bool:
        names = [*self._vocabulary.parameters, *self._vocabulary.integrals, *RESPONSES, "pi"]
        return word in names or "." in word or any(name.startswith(f"{word} ") for name in self._irregular_names)

    def _arguments(self) -> list[Node]:
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        if not self._take(r"\)"):
            raise self._unexpected("a comma or a closing bracket")
        return arguments

    def _call(self, name: str) -> Node:
        if name not in FUNCTIONS:
            raise self.error(f"There is no function {name!r}. {suggestion(name, filter(str.isalnum, FUNCTIONS))}")
        start = self._at
        arity = FUNCTIONS[name].arity
        arguments = self._arguments()
        fits = len(arguments) >= 2 if arity is None else len(arguments) == arity
        if not fits:
            raise self.error(f"{name} takes {arity or 'two or more'} argument{'s' * (arity != 1)}.")
        if name in ("sin", "cos", "tan") and re.search(r"\bpi\b", self._source[start : self._at]):
            raise self.error(f"{name} takes degrees. Write the angle without pi.")
        return Call(name, tuple(arguments))

    def _leaf(self) -> ParameterLeaf | ResponseLeaf:
        if parameter := self._take_irregular_name():
            return parameter
        if quoted := self._take(f"parameters{_QUOTED}"):
            return self._parameter(quoted[quoted.lastindex or 0])
        case = None
        if named := self._take(rf"cases(?:\.(\w+)|{_QUOTED})\."):
            case = named[named.lastindex or 0]
            if case not in self._vocabulary.cases:
                raise self.error(f"There is no load case {case!r}. {suggestion(case, self._vocabulary.cases)}")
        if self._take(r"displacement ?\("):
            return self._displacement(case)
        if not (word := self._take(_NAME)):
            raise self._unexpected("a number or a name")
        name = word[0]
        if name not in RESPONSES and name not in self._vocabulary.integrals:
            if case is not None:
                raise self.error(f"There is no response {name!r}. {suggestion(name, RESPONSES)}")
            return self._parameter(name)
        if case is None and name in self._vocabulary.parameters:
            raise self.error(
                f'{name} is both a response and a parameter. Rename the parameter, or write parameters["{name}"].'
            )
        response = ResponseLeaf(name, case)
        self._of_kind(response, RESPONSES[name].kind if name in RESPONSES else None)
        return response

    def _displacement(self, case: str | None) -> ResponseLeaf:
        point = [Expression(self.text, node) for node in self._arguments()]
        if len(point) != 3 or any(coordinate.leaves for coordinate in point):
            raise self.error("displacement takes a fixed point. Give three numbers: displacement(10, 0, 5).")
        component = self._take(r"\.[xyz]\b")
        at = ", ".join(f"{coordinate.value({}):.12g}" for coordinate in point)
        response = ResponseLeaf(f"displacement({at}){component[0] if component else ''}", case)
        self._of_kind(response, "length")
        return response

    def _parameter(self, name: str) -> ParameterLeaf:
        known = self._vocabulary.parameters
        component = None
        head, _, axis = name.rpartition(".")
        if name not in known and head in known and axis in ("x", "y", "z"):
            name = head
            component = "xyz".index(axis)
        elif index := self._take(r"\[ ?(\d+) ?\]"):
            component = int(index[1])
        if name not in known:
            names = [*known, *self._vocabulary.integrals, *RESPONSES]
            raise self.error(f"There is no response or parameter {name!r}. {suggestion(name, names)}")
        value = known[name]
        if not isinstance(value, tuple) and component is not None:
            raise self.error(f"{name} is one number and has no components. Write {name} alone.")
        if isinstance(value, tuple) and (component is None or component >= len(value)):
            raise self.error(f"{name} is a vector. Pick one of {name}[0] to {name}[{len(value) - 1}].")
        return ParameterLeaf(name, component)
