"""Finding what is public, as lines of text: by looking at what the product returns, prints and writes."""

import ast
import csv
import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

_NAMED_BY_USERS = (
    "parameters",
    "cases",
    "reactions",
    "supports",
    "loads",
    "masses",
    "patterns",
    "relative_changes",
    "constraints",
)
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "text", list: "list", type(None): "null"}


def calls(name, function):
    """A line with the positional arguments, and one for each keyword, so that a new keyword changes no line."""
    given = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    keywords = [each for each in given if each.kind is each.KEYWORD_ONLY]
    yield f"{name}{inspect.Signature([each for each in given if each not in keywords])}"
    yield from (f"{name}(..., {each})" for each in keywords)


def members(name, value, seen):
    """The methods and attributes of one of our objects, and of all that they lead to. A class's own name is private."""
    kind = type(value)
    if kind.__module__.startswith("xvoxel_occ") and kind not in seen:
        yield from (f"{name} is a {base.__name__}" for base in (Mapping, Sequence) if isinstance(value, base))
        bases = [base for base in kind.__mro__ if base in seen or not base.__module__.startswith("xvoxel_occ")]
        inherited = {key for base in bases for key in dir(base)}
        seen.add(kind)
        for key in sorted(key for key in set(dir(value)) - inherited if not key.startswith("_")):
            if inspect.ismethod(member := getattr(value, key)):
                yield from calls(f"{name}.{key}", member)
            else:
                yield f"{name}.{key}"
                yield from members(f"{name}.{key}", member, seen)
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from members(f"{name}[]", item, seen)


def keys(data, path="", like=()):
    """Each value's place and type. An object with just the keys of one in `like` is named after that."""
    if isinstance(data, dict):
        if path and (names := [name for name, other in dict(like).items() if other.keys() == data.keys()]):
            yield f"{path}: as from {names[0]}"
            return
        for key, value in data.items():
            shown = "*" if path.rpartition(".")[2] in _NAMED_BY_USERS else key
            yield from keys(value, f"{path}.{shown}".removeprefix("."), like)
    elif isinstance(data, list | tuple) and data and isinstance(data[0], dict):
        for item in data:
            yield from keys(item, f"{path}[]", like)
    else:
        yield f"{path}: {_JSON_TYPES[list if isinstance(data, tuple) else type(data)]}"


def flags(name, command):
    arguments = [each.metavar for each in command.params if each.param_type_name == "argument"]
    yield " ".join([name, *arguments])
    for each in command.params:
        if each.param_type_name == "option":
            value = "" if each.is_flag else " VALUE" + " (repeated)" * each.multiple
            default = "" if each.is_flag or each.default is None else f" (default {each.default})"
            yield from (f"{name} {flag}{value}{default}" for flag in each.opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {word}", inner)


def columns(path):
    with open(path, newline="") as file:
        return next(csv.reader(file))


def arrays(path):
    tree = ElementTree.parse(path)
    for place in ("FieldData", "PointData", "CellData"):
        for each in tree.iterfind(f".//{place}/DataArray"):
            yield f"{place} {each.get('Name')}: {each.get('NumberOfComponents', 1)} x {each.get('type')}"


def freecad_calls():
    """From the source, which imports only in FreeCAD."""
    folder = Path(__file__).parents[1] / "freecad_workbench/xvoxel_freecad"
    for module in ("__init__", "study", "session", "optimization"):
        for node in ast.parse((folder / f"{module}.py").read_text("utf-8")).body:
            owner, body = (f"{node.name}.", node.body) if isinstance(node, ast.ClassDef) else ("", [node])
            for each in (each for each in body if isinstance(each, ast.FunctionDef)):
                for argument in ast.walk(each.args):
                    argument.annotation = None
                yield f"{owner}{each.name}({ast.unparse(each.args)})"
