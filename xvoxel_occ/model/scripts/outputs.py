"""What a script shows and exports. It is recorded and not done, or trial designs would overwrite the user's files."""

import ast
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

# The name by which the rewritten script knows its Recorder.
HOOK = "__xvoxel_outputs__"

# The names of calls that write files or open windows.
_OUTPUT = re.compile(r"(?!show_object$)(export|save|show)($|[_A-Z])")
# The names of the CAD libraries' own export functions.
_WRITER = re.compile(r"export(_?(step|stl|brep|bin|svg|dxf|gltf))?", re.IGNORECASE)
# An export that mentions one of these writes exact geometry, so it is more likely to be the part.
_EXACT_FORMAT = re.compile(r"step|\.stp|brep", re.IGNORECASE)
# The keywords by which those calls take their shape.
_SHAPE_KEYWORDS = ("obj", "w", "shape", "to_export")
# Packages that only show shapes. They need not be installed.
_VIEWERS = ("ocp_vscode", "jupyter_cadquery", "yacv_server", "cq_server")
# What scripts use of `from ocp_vscode import *`, besides the calls that show.
_VIEWER_NAMES = ("Camera", "Collapse", "ColorMap", "reset_show", "set_defaults", "set_port", "set_viewer_config")


class OutputKind(Enum):
    """How a script outputs a shape. The earlier kinds say more surely that it is the part."""

    SHOW_OBJECT = auto()
    RESULT = auto()
    CAD_EXPORT = auto()
    SHOW = auto()
    OTHER_EXPORT = auto()
    VARIABLE = auto()


@dataclass(frozen=True)
class OutputLocation:
    """The place in a script where a shape is shown, exported or assigned."""

    kind: OutputKind
    text: str
    line: int = 0
    names: tuple[str, ...] = ()  # the variables in the expression, from the left
    has_call: bool = False

    @classmethod
    def of(cls, kind: OutputKind, node: ast.expr) -> "OutputLocation":
        names = sorted((each.lineno, each.col_offset, each.id) for each in ast.walk(node) if isinstance(each, ast.Name))
        has_call = any(isinstance(each, ast.Call) for each in ast.walk(node))
        return cls(kind, f"{ast.unparse(node):.60}", node.lineno, tuple(name for *_, name in names), has_call)


@dataclass(frozen=True, eq=False)
class Output:
    """A value that one run of a script has shown, exported or assigned."""

    location: OutputLocation
    value: Any
    call: int = 0  # the same for the arguments of one call
    name: str = ""  # as it was given to `show_object`


class Inert:
    """Stands in for anything of a viewer's."""

    def __call__(self, *arguments: Any, **options: Any) -> "Inert":
        return self

    def __getattr__(self, name: str) -> "Inert":
        if name.startswith("_") or name in ("wrapped", "part"):
            raise AttributeError(name)
        return self


class Recorder:
    """Collects the outputs of one run."""

    inert = Inert()

    def __init__(self, locations: Sequence[OutputLocation], evaluates_calls: bool, as_main: bool) -> None:
        self._locations = locations
        self._evaluates_calls = evaluates_calls
        self._tagged: Output | None = None
        self.as_main = as_main
        self.outputs: list[Output] = []
        self.has_skipped = False

    def tag(self, number: int, value: Any) -> Any:
        """Tells the coming show_object where its argument was written."""
        self._tagged = Output(self._locations[number], value)
        return value

    def show_object(self, obj: Any, *arguments: Any, **options: Any) -> None:
        tagged = self._tagged
        unknown = OutputLocation(OutputKind.SHOW_OBJECT, "a shown object")
        location = tagged.location if tagged is not None and tagged.value is obj else unknown
        name = options.get("name", arguments[0] if arguments else "")
        self.outputs.append(Output(location, obj, name=name if isinstance(name, str) else ""))

    def offer(self, *arguments: tuple[int, Callable[[], Any]]) -> None:
        """Takes the place of a call that shows or exports. Calls in its arguments are made only if they are needed."""
        call = len(self.outputs)
        for number, evaluate in arguments:
            location = self._locations[number]
            if location.has_call and not self._evaluates_calls:
                self.has_skipped = True
            elif location.kind is OutputKind.SHOW and location.has_call:
                self.outputs.append(Output(location, evaluate(), call))
            else:
                with suppress(Exception):  # it may be a file's name, or a plot
                    self.outputs.append(Output(location, evaluate(), call))


class Rewriter(ast.NodeTransformer):
    """Sends a script's outputs to a Recorder."""

    def __init__(self) -> None:
        self.locations: list[OutputLocation] = []
        self.shows_all = False
        self.has_main = False

    def _number(self, kind: OutputKind, node: ast.expr) -> ast.Constant:
        self.locations.append(OutputLocation.of(kind, node))
        return ast.Constant(len(self.locations) - 1)

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        call = node.value
        if not isinstance(call, ast.Call) or not _OUTPUT.match(name := _name_of(call.func)):
            return self.generic_visit(node)
        self.shows_all |= name == "show_all"
        given = [*call.args, *(each.value for each in call.keywords if each.arg in _SHAPE_KEYWORDS)]
        if name.startswith("show"):
            kind = OutputKind.SHOW
        else:
            kind = OutputKind.CAD_EXPORT if _EXACT_FORMAT.search(ast.unparse(call)) else OutputKind.OTHER_EXPORT
            given = given[:1]
        if isinstance(call.func, ast.Attribute):
            given.insert(0, call.func.value)
        offers: list[ast.expr] = []
        for each in map(_unwrapped, given):
            if not any(_name_of(inner) == "open" for inner in ast.walk(each)):  # that would empty a file
                later = ast.Lambda(ast.arguments([], [], None, [], [], None, []), self.visit(each))
                offers.append(ast.Tuple([self._number(kind, later.body), later], ast.Load()))
        return ast.copy_location(ast.Expr(ast.Call(_member("offer"), offers, [])), node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """An export whose value is used. CadQuery's gives its shape back, and the others tell of success."""
        self.generic_visit(node)
        name = _name_of(node.func)
        if _WRITER.fullmatch(name):
            return (
                node.func.value if isinstance(node.func, ast.Attribute) else ast.copy_location(ast.Constant(True), node)
            )
        if name == "show_object" and node.args and not isinstance(node.args[0], ast.Starred):
            shown = node.args[0]
            tagged = ast.Call(_member("tag"), [self._number(OutputKind.SHOW_OBJECT, shown), shown], [])
            node.args[0] = ast.copy_location(tagged, shown)
            if isinstance(node.func, ast.Attribute):  # a viewer's
                node.func = _member("show_object")
        return node

    def visit_If(self, node: ast.If) -> ast.AST:
        self.generic_visit(node)
        if ast.unparse(node.test) in ("__name__ == '__main__'", "'__main__' == __name__"):
            self.has_main = True
            node.test = _member("as_main")
        return node

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        viewers = [alias for alias in node.names if _is_viewer(alias.name)]
        node.names = [alias for alias in node.names if alias not in viewers]
        return _with_stand_ins(node, [alias.asname or alias.name.partition(".")[0] for alias in viewers])

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        """A viewer's show_object would hide ours."""
        node.names = [alias for alias in node.names if (alias.asname or alias.name) != "show_object"]
        names: list[str] = []
        if _is_viewer(node.module or ""):
            for alias in node.names:
                names += _VIEWER_NAMES if alias.name == "*" else [alias.asname or alias.name]
            node.names = []
        return _with_stand_ins(node, names)


def _is_viewer(module: str) -> bool:
    return module.partition(".")[0] in _VIEWERS


def _with_stand_ins(node: ast.Import | ast.ImportFrom, names: list[str]) -> list[ast.stmt]:
    statements: list[ast.stmt] = [node] if node.names else []
    statements += [ast.Assign([ast.Name(name, ast.Store())], _member("inert")) for name in names]
    return [ast.copy_location(each, node) for each in statements or [ast.Pass()]]


def _unwrapped(node: ast.expr) -> ast.expr:
    """The shapes in `*parts`, and the shape in CadQuery's `style(part, ...)`."""
    if isinstance(node, ast.Call) and _name_of(node.func) == "style" and node.args:
        node = node.args[0]
    if isinstance(node, ast.Starred):
        return ast.copy_location(ast.List([node], ast.Load()), node)
    return node


def _name_of(node: ast.AST) -> str:
    return str(getattr(node, "attr", None) or getattr(node, "id", ""))


def _member(name: str) -> ast.Attribute:
    return ast.Attribute(ast.Name(HOOK, ast.Load()), name, ast.Load())
