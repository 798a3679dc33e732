"""The features that a study adds to its part."""

import re
from typing import Any

import numpy as np

from ..arrays import Floats
from ..cad.recognition.additions import placed
from ..cad.recognition.face_graph import FaceGraph
from ..errors import XVoxelError
from ..model.imported import Imported, recipe_of
from ..model.model import Model, state_of
from ..model.parameters import Parameter
from ..model.tables import table
from ..model.units import quantity, vector
from ..model.wording import suggestion

# For each kind of feature: the dimensions that it needs, and those that it may have.
_KINDS = {
    "hole": (("diameter",), ("depth",)),
    "pocket": (("length", "width"), ("depth", "corner_radius")),
    "slot": (("length", "width"), ("depth",)),
    "boss": (("diameter", "height"), ()),
    "rib": (("length", "width", "height"), ("corner_radius",)),
}
# A name has a letter somewhere, and no dot.
_NAME = re.compile(r"(?=.*[^\W\d])\w[\w -]*")
# The keys that every kind takes.
_COMMON = ("name", "kind", "at", "along", "direction")
KEYS = (*_COMMON, "diameter", "length", "width", "depth", "height", "corner_radius")


def add_features(model: Model, items: list[dict[str, Any]]) -> None:
    """Add a study's `[[feature]]` tables. Their points refer to the part as it was before any of them."""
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
    state = state_of(model)
    name = item.get("name")
    kind = str(item.get("kind", "")).strip().lower()
    if not isinstance(name, str) or not name.strip():
        raise XVoxelError('It needs a name. Add a line such as: name = "window".')
    name = " ".join(name.split())
    item["name"] = name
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
    if state.recognised(name):
        raise XVoxelError("The part has a recognised feature of that name. Choose another.")
    state.check_new(name)
    sizes = {key: quantity(item[key], "length", f"The {key}") for key in (*needed, *optional) if key in item}
    along = _direction(item, "along")
    direction = _direction(item, "direction")
    found = placed(part, kind, np.array(vector(item["at"], "length", "at")), sizes, along, direction)
    for key, value in found.values.items():
        state.check_new(f"{name}.{key}")
        state.define(f"{name}.{key}", Parameter(f"{name}.{key}", value, "length", False))
    tree = state.tree
    assert found.tool is not None
    if isinstance(tree.imported, Imported):
        state.adopt(tree.imported.adding(tree, name, found))
    else:
        state.rearrange([*tree.recipes, recipe_of(name, found.tool, found.values, {})], f"add {name!r}")


def _direction(item: dict[str, Any], key: str) -> Floats | None:
    return np.array(vector(item[key], "number", key)) if key in item else None
