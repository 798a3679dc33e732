"""The features that a study adds to its part."""

import re
from typing import Any

import numpy as np

from ..cad.recognition.additions import placed
from ..cad.recognition.face_graph import FaceGraph
from ..errors import XVoxelError
from ..model.imported import Imported, recipe_of
from ..model.model import Model, state_of
from ..model.parameters import Parameter
from ..model.units import quantity, vector
from ..model.wording import suggestion
from .document import table

_KINDS = {  # the dimensions that each needs, and those that it may have
    "hole": (("diameter",), ("depth",)),
    "pocket": (("length", "width"), ("depth", "corner_radius")),
    "slot": (("length", "width"), ("depth",)),
    "boss": (("diameter", "height"), ()),
    "rib": (("length", "width", "height"), ("corner_radius",)),
}
_NAME = re.compile(r"(?=.*[^\W\d])\w[\w -]*")
_COMMON = ("name", "kind", "at", "along", "direction")
KEYS = (*_COMMON, "diameter", "length", "width", "depth", "height", "corner_radius")


def add_features(model: Model, items: list[dict[str, Any]]) -> None:
    """Their points lie on the part as it was before any of them."""
    if not items:
        return
    imported = state_of(model).tree.imported
    part = imported.catalog.part if isinstance(imported, Imported) else FaceGraph(state_of(model).view().solid)
    for number, item in enumerate(items, 1):
        try:
            _add(model, part, item)
        except XVoxelError as error:
            raise XVoxelError(f"In feature {item.get('name', number)!r}: {error}") from error


def _add(model: Model, part: FaceGraph, item: dict[str, Any]) -> None:
    name = item.get("name")
    kind = str(item.get("kind", "")).strip().lower()
    if not isinstance(name, str) or not name.strip():
        raise XVoxelError('It needs a name. Add a line such as: name = "window".')
    item["name"] = name = " ".join(name.split())
    if not name.isidentifier() and not _NAME.fullmatch(name):
        raise XVoxelError(
            "Its name may hold letters, digits, spaces, hyphens and underscores, and needs a letter. A dot, for "
            "instance, divides a name from its dimension. Choose another."
        )
    if kind not in _KINDS:
        raise XVoxelError(f"There is no kind {kind!r}. {suggestion(kind, _KINDS)}")
    needed, optional = _KINDS[kind]
    table(item, (*_COMMON, *needed, *optional), f"a {kind}")
    for key in ("at", *needed):
        if key not in item:
            raise XVoxelError(f"It has no {key}. A {kind} needs: at, {', '.join(needed)}.")
    if state_of(model).recognised(name):
        raise XVoxelError("The part has a recognised feature of that name. Choose another.")
    state_of(model).check_new(name)
    sizes = {key: quantity(item[key], "length", f"The {key}") for key in (*needed, *optional) if key in item}
    along, direction = (np.array(vector(item[key], "number", key)) if key in item else None for key in _COMMON[3:])
    found = placed(part, kind, np.array(vector(item["at"], "length", "at")), sizes, along, direction)
    for key, value in found.values.items():
        state_of(model).check_new(f"{name}.{key}")
        state_of(model).define(f"{name}.{key}", Parameter(f"{name}.{key}", value, "length", False))
    tree = state_of(model).tree
    assert found.tool is not None
    if isinstance(tree.imported, Imported):
        state_of(model).adopt(tree.imported.adding(tree, name, found))
    else:
        state_of(model).rearrange([*tree.recipes, recipe_of(name, found.tool, found.values, {})], f"add {name!r}")
