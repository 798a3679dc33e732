"""Which of a script's variables are made from which, as far as its text tells."""

import ast
from collections import defaultdict
from collections.abc import Iterable


class Lineage:
    def __init__(self, module: ast.Module) -> None:
        self._sources: dict[str, set[str]] = defaultdict(set)
        self.cutters: set[str] = set()  # the variables that are subtracted from something
        self.variables = _names([module], ast.Store)  # as opposed to modules, functions and classes
        loops = []
        for node in ast.walk(module):
            match node:
                case ast.Assign() | ast.AnnAssign() | ast.AugAssign() | ast.NamedExpr():
                    self._link(_names([node], ast.Store), _names([node], ast.Load))
                case ast.For():
                    self._link(_names([node.target], ast.Store), _names([node.iter], ast.Load))
                    loops.append(node)
                case ast.With():  # a builder is made of all that its block uses
                    self._link(_names(node.items, ast.Store), _names(node.body, ast.Load))
                case ast.FunctionDef() | ast.ClassDef():
                    self._link({node.name}, _names(node.body, ast.Load))
            self.cutters.update(name for each in _subtracted(node) if (name := _variable(each)))
        for loop in loops:
            if _variable(loop.target) in self.cutters:
                self.cutters |= _names([loop.iter], ast.Load)

    def _link(self, targets: Iterable[str], sources: set[str]) -> None:
        for name in targets:
            self._sources[name] |= sources

    def ancestors(self, names: Iterable[str]) -> set[str]:
        """All that these variables are made from. One is its own ancestor if it is assigned from its earlier value."""
        found: set[str] = set()
        pending = list(names)
        while pending:
            new = self._sources.get(pending.pop(), set()) - found
            found |= new
            pending += new
        return found


def _names(nodes: Iterable[ast.AST], use: type) -> set[str]:
    return {
        each.id for node in nodes for each in ast.walk(node) if isinstance(each, ast.Name) and type(each.ctx) is use
    }


def _subtracted(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.BinOp(op=ast.Sub()):
            return [node.right]
        case ast.AugAssign(op=ast.Sub()):
            return [node.value]
        case ast.Call(func=ast.Attribute(attr="cut")):
            return node.args
        case ast.Call(func=ast.Name(id="cut")):
            return node.args[1:]
        case ast.Call() if any(getattr(each.value, "attr", "") == "SUBTRACT" for each in node.keywords):
            return node.args[:1]
    return []


def _variable(node: ast.expr) -> str | None:
    """The variable that a chain such as `drill.val().moved(place)` or `place * drill` starts from."""
    match node:
        case ast.Name():
            return node.id
        case ast.Attribute(attr="part") | ast.Starred() | ast.Subscript():
            return _variable(node.value)
        case ast.Call(func=ast.Attribute(value=owner)):
            return _variable(owner)
        case ast.BinOp(op=ast.Mult()):
            return _variable(node.right)
    return None
