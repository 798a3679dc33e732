"""Warnings for supports and loads that edits have left on their faces, but perhaps not with their first meaning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import Floats
from ...cad.faceted import Faceted
from ...cad.solid import Solid
from ...cad.surfaces import PLANE
from ...cad.topology import area_of, enclosing, overlapping
from ..conditions import Load, Support
from ..feature_tree import FeatureTree, Tool
from ..parameters import Parameter
from .origin import Coverage, Origin
from .patterns import Patterns, left_out
from .regions import Region
from .selection import Ids, faces_with

_MOST = 0.5  # with more than this share of its area, a face is still the one that was selected
_FACING = 0.8  # the cosine between the normals of faces that could stand for each other
_NOTICED = 0.01  # of the lever's length and the faces' size: a lesser change of the lever is not told


@dataclass(frozen=True, eq=False)
class TrackedCondition:
    """A support or a load on the present design, with where it began."""

    placed: Support | Load
    region: Region
    origin: Origin


def drift_warnings(
    tree: FeatureTree,
    tracked: list[TrackedCondition],
    measure: Callable[[Region, str], Coverage],
    is_count: Callable[[str], bool],
) -> list[str]:
    """`measure` gives the coverage of a region on the present design."""
    found = [each.origin.remark for each in tracked]
    for each in tracked:
        is_edited = each.origin.tree.tools != tree.tools
        if is_edited and each.region.faces:
            found += [*_of_patterns(each, tree, tracked, is_count), _of_remnant(each, tree, measure)]
        if isinstance(each.placed, Load) and each.placed.at is not None and (is_edited or each.origin.first):
            first = each.origin.first or each.origin.coverage
            found += [] if first is None else [of_lever(each.placed, first, measure(each.region, each.placed.label))]
    return [text for text in dict.fromkeys(found) if text]


def of_lever(load: Load, first: Coverage, now: Coverage) -> str:
    """Whether a remote point belongs to its faces or to the surroundings cannot be known, so it stays."""
    force = np.array(load.value)
    shift = now.centre - first.centre
    reach = np.linalg.norm(np.array(load.at) - first.centre) + np.sqrt(first.area)
    if np.linalg.norm(np.cross(shift, force)) <= _NOTICED * reach * np.linalg.norm(force):
        return ""
    return (
        f"The faces of {load.label} have moved by {np.linalg.norm(shift):.3g} mm, but its remote point has stayed, so "
        "its lever has changed. If the point goes with the faces, give a plain force and a moment instead."
    )


def _of_patterns(
    each: TrackedCondition, tree: FeatureTree, everyone: list[TrackedCondition], is_count: Callable[[str], bool]
) -> Iterator[str]:
    label = each.placed.label
    start = each.origin.tree
    # A flange may have a support for each bolt.
    peers = frozenset().union(*(other.region.faces for other in everyone if type(other.placed) is type(each.placed)))
    whole = [name for name in tree.parameters if _is_whole_step(name, start, tree)]
    for tool in tree.tools:
        old = next((other for other in start.tools if other.name == tool.name), tool)
        if old.solid is tool.solid or isinstance(tool.solid, Faceted) or not _rows(tool, each.region.faces):
            continue
        # With as many faces as before, it takes two counts to rearrange a pattern: two rows of three, or three of two.
        is_rebuilt = len(old.face_ids) != len(tool.face_ids)
        if not is_rebuilt and len(whole) < 2:
            continue
        before = _patterns(old.solid)
        after = _patterns(tool.solid)
        yield left_out(label, before, _rows(old, peers), after, _rows(tool, peers), _rows(tool, each.region.faces))
        if each.origin.selection.features:
            continue
        for face in _rows(old, each.region.faces):
            for successor in _rows(tool, frozenset([int(old.face_ids[face])])):
                if before.has_moved(face, after, successor) and (
                    before.is_recounted(face, after, successor)
                    or (not is_rebuilt and before.count(face) > 3 and any(map(is_count, whole)))
                ):
                    yield (
                        f"The pattern under {label} has another count, and the selection is now on a face in another "
                        "place. Check that it is the right one."
                    )


@lru_cache(4)  # each support and load asks for the same few
def _patterns(solid: Solid) -> Patterns:
    return Patterns.of(solid)


def _is_whole_step(name: str, start: FeatureTree, tree: FeatureTree) -> bool:
    parameter = tree.parameters[name]
    if not isinstance(parameter, Parameter) or not parameter.whole:
        return False
    return start.values.get(name, parameter.value) != parameter.value and not np.mod(parameter.value, 1).any()


def _rows(tool: Tool, ids: Ids) -> list[int]:
    return [face for _, face in faces_with([tool], ids)]


def _of_remnant(each: TrackedCondition, tree: FeatureTree, measure: Callable[[Region, str], Coverage]) -> str:
    """A face that is only made smaller is the same face. One that has passed most of its area to another is not."""
    origin = each.origin
    label = each.placed.label
    picked = faces_with(origin.tree.tools, origin.region.faces)
    if any(isinstance(tool.solid, Faceted) for tool in tree.tools):
        return ""
    area = measure(each.region, label).area
    if area >= _MOST * _area(picked):  # the features' faces are at least as large as what was left of them
        return ""
    gain = _area(_rivals(tree, each.region.faces)) - _area(_rivals(origin.tree, origin.region.faces))
    if gain < _MOST * area or (first := origin.coverage) is None:
        return ""
    if area >= _MOST * first.area or gain < _MOST * (first.area - area):
        return ""
    return (
        f"{label} acts on {area:.4g} mm², which is {100 * area / first.area:.0f} % of what was selected. Edits have "
        "covered or cut away the rest. If another face is meant now, select that one."
    )


def _area(faces: list[tuple[Solid, int]]) -> float:
    return sum(area_of(solid.surfaces.faces[face]) for solid, face in faces)


def _rivals(tree: FeatureTree, ids: Ids) -> list[tuple[Solid, int]]:
    """The other faces that could take over from these: in front of a plane or behind it, or around a curved face."""
    tools = [tool for tool in tree.tools if not tree.recipe(tool.name).moves_face]
    found: dict[tuple[Solid, int], None] = {}
    for own in tree.tools:
        surfaces = own.solid.surfaces
        for face in _rows(own, ids):
            box = surfaces.boxes[face]
            normal = _side(own) * surfaces.normals[face, 0]
            for tool in tools:
                other = tool.solid.surfaces
                if surfaces.kind[face] == PLANE:
                    fits = (_side(tool) * other.normals @ normal).max(axis=1) > _FACING
                    fits &= overlapping(_swept(box, normal, tool.solid.bounds), other.boxes, 0.0)[0]
                else:
                    fits = _side(tool) * other.sense == _side(own) * surfaces.sense[face]
                    fits &= (other.kind != PLANE) & overlapping(box[None], other.boxes, 0.0)[0]
                fits &= ~np.isin(tool.face_ids, list(ids))
                found |= dict.fromkeys((tool.solid, rival) for rival in np.flatnonzero(fits).tolist())
    return list(found)


def _side(tool: Tool) -> int:
    return -1 if tool.nature == "cut" else 1


def _swept(box: Floats, direction: Floats, bounds: Floats) -> Floats:
    """(1, 2, 3): around a box that is moved either way along a direction, past all that is within `bounds`."""
    reach = np.linalg.norm(np.ptp(enclosing(np.array([box, bounds])), axis=0))
    return enclosing(np.array([box - reach * direction, box + reach * direction]))[None]
