"""Python scripts as models. A script is code, and is run."""

import ast
import copy
import re
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Set
from contextlib import nullcontext, redirect_stdout
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

from ..cad.solid import Solid
from ..cad.tracing import Trace, speck_beside
from ..errors import XVoxelError
from .model import Model
from .text import read_text
from .wording import failure

_OUTPUT = re.compile(r"(?!show_object$)(export|save|show)($|[_A-Z])")  # calls that write files or open windows
_WRITER = re.compile(r"export(_?(step|stl|brep|bin|svg|dxf|gltf))?", re.IGNORECASE)  # the CAD libraries' own
_NAME = "__cq_main__"  # as in CQ-editor
# The modules that the last script imported from its folder. Kept, they would stand in for another script's of their
# names, and for their own edited files.
_neighbours: dict[str, Path] = {}


def read_script(path: Path) -> Model:
    """The script's `model`; or an ordinary CadQuery script as features, whose top-level numbers are parameters."""
    try:
        module = ast.parse(read_text(path), str(path))
    except SyntaxError as error:
        raise XVoxelError(f"{path} has a syntax error at line {error.lineno}: {error.msg}. Mend that line.") from error
    module = ast.fix_missing_locations(_WithoutOutput().visit(module))
    namespace, shapes, trace = _run(module, path)
    if isinstance(namespace.get("model"), Model):
        found: Model = namespace["model"]
        return found
    if not shapes:
        raise XVoxelError(
            f"{path} gives no part. Define `model`, or assign the solid to `result`, or call show_object."
        )
    numbers = {name: ast.literal_eval(holder[index]) for name, holder, index in _numbers(module)}

    model = Model()
    for name, value in numbers.items():
        model.parameter(name, value)
    try:
        body, cuts = trace.divided(shapes)
        if cuts and body.shared_surfaces(cuts):  # the engine would need finer facets for them
            body, cuts = Trace().divided(shapes)
    except XVoxelError as error:
        raise XVoxelError(f"Cannot use the result of {path}: {error}.") from error
    script = _Script(module, path, numbers, body, cuts)
    model.add(script.body, name="base" if "base" not in numbers else "base solid")
    if cuts:
        model.cut(script.cuts, name="cuts" if "cuts" not in numbers else "final cuts")
    return model


class _Script:
    """Runs once for each design, for both of its features."""

    def __init__(
        self, module: ast.Module, path: Path, values: Mapping[str, float], body: Solid, cuts: Solid | None
    ) -> None:
        self._module, self._path, self._is_divided = module, path, cuts is not None
        self._values, self._solids = values, (body, cuts)

    def body(self, **values: float) -> Solid:
        return self._at(values)[0]

    def cuts(self, **values: float) -> Solid:
        body, cuts = self._at(values)
        return cuts or speck_beside(body)

    def _at(self, values: Mapping[str, float]) -> tuple[Solid, Solid | None]:
        if values != self._values:
            _, shapes, trace = _run(_with_numbers(self._module, values), self._path, self._is_divided)
            self._values, self._solids = values, trace.divided(shapes)
        return self._solids


def _run(module: ast.Module, path: Path, traced: bool = True) -> tuple[dict[str, Any], list[Any], Trace]:
    """The script's names, the shapes that it gives, and the cuts that it made."""
    trace = Trace()
    displayed: list[Any] = []
    script = ModuleType(_NAME)
    namespace = vars(script)
    namespace["__file__"] = str(path.resolve())
    namespace |= {"show_object": lambda shape, *_, **__: displayed.append(shape), "log": print}
    namespace |= {"debug": lambda *_, **__: None}
    folder = str(path.resolve().parent)
    for name in _neighbours:
        sys.modules.pop(name, None)
    _neighbours.clear()
    invalidate_caches()
    sys.modules[_NAME] = script  # dataclasses look their module up
    known = set(sys.modules)
    sys.path.insert(0, folder)
    try:
        # Standard output is kept for results.
        with redirect_stdout(sys.stderr), trace.recording() if traced else nullcontext():
            exec(compile(module, str(path), "exec"), namespace)
    except (Exception, SystemExit) as error:
        reason = failure(error, str(path)).removeprefix("XVoxelError ")
        raise XVoxelError(f"The script {path} stopped: {reason}{'' if reason.endswith('?') else '.'}") from error
    finally:
        sys.modules.pop(_NAME, None)  # or its functions would go to a cluster's workers by name alone
        sys.path.remove(folder)
        _neighbours.update(_found_in(Path(folder), sys.modules.keys() - known))
    return namespace, displayed or ([namespace["result"]] if "result" in namespace else []), trace


def _found_in(folder: Path, names: Set[str]) -> Iterator[tuple[str, Path]]:
    """Of newly imported modules, those that lie beside the script; not those of an environment below its folder."""
    for name in names:
        top, file = name.partition(".")[0], getattr(sys.modules[name], "__file__", None)
        if top in names and file and (Path(file).is_relative_to(folder / top) or Path(file) == folder / f"{top}.py"):
            yield name, Path(file)


def imported_files() -> list[Path]:
    """Those that the last script imported from its own folder."""
    return list(_neighbours.values())


class _WithoutOutput(ast.NodeTransformer):
    """Drops exports and viewers: run for every edit, they would overwrite the user's files with trial designs."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        called = node.value.func if isinstance(node.value, ast.Call) else None
        name = str(getattr(called, "attr", None) or getattr(called, "id", ""))
        return ast.copy_location(ast.Pass(), node) if _OUTPUT.match(name) else self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """An export whose value is used. CadQuery's gives its shape back, and the others tell of success."""
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute) and _WRITER.fullmatch(node.func.attr):
            return node.func.value
        if isinstance(node.func, ast.Name) and _WRITER.fullmatch(node.func.id):
            return ast.copy_location(ast.Constant(True), node)
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        """A viewer's show_object would hide ours."""
        node.names = [alias for alias in node.names if (alias.asname or alias.name) != "show_object"]
        return node if node.names else ast.copy_location(ast.Pass(), node)


def _numbers(module: ast.Module) -> Iterator[tuple[str, Any, Any]]:
    """Names that are given a plain number at the top level and are never assigned again, with where that number is."""
    assignments = Counter(_assigned(module))
    for statement in module.body:
        if not isinstance(statement, ast.Assign | ast.AnnAssign):
            continue
        target, *others = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        slots: list[tuple[Any, Any, Any]] = [(target, vars(statement), "value")]
        if isinstance(target, ast.Tuple) and isinstance(statement.value, ast.Tuple):
            values = statement.value.elts
            slots = [(each, values, n) for n, each in enumerate(target.elts) if len(values) == len(target.elts)]
        for name, holder, index in slots:
            if isinstance(name, ast.Name) and not others and assignments[name.id] == 1 and _is_number(holder[index]):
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


def _with_numbers(module: ast.Module, values: Mapping[str, float]) -> ast.Module:
    module = copy.deepcopy(module)
    for name, holder, index in list(_numbers(module)):
        holder[index] = ast.copy_location(ast.Constant(values[name]), holder[index])
    return module
