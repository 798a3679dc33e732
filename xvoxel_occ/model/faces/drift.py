"""Warnings for supports and loads that edits have left on their faces, but perhaps not with their first meaning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import Floats
from ...cad.faceted import Isosurface
from ...cad.solid import Solid
from ...cad.surfaces import PLANE
from ...cad.topology import enclosing, overlapping
from ..conditions import Load, Placed, PointMass, Support
from ..feature_tree import FeatureTree, Tool
from ..parameters import Parameter
from .origin import Coverage, Origin
from .patterns import Patterns, grown_pattern_warning
from .regions import Region
from .selection import Ids, faces_with
from .within import Within

# A face that keeps more than this share of its area is still the one that was selected.
_MOST = 0.5
# One face can stand for another if the cosine between their normals is above this.
_FACING = 0.8
# A lever that changes by less than this share of its length plus the faces' size gets no warning.
_NOTICED = 0.01
# Any box has a few equal faces. More than this many make a pattern that two counts can rearrange.
_FEW_COPIES = 3


@dataclass(frozen=True, eq=False)
class TrackedCondition:
    """A support or a load on the present design, with the design on which it was given."""

    placed: Placed
    region: Region  # the whole faces
    origin: Origin
    within: Within | None


def drift_warnings(
    tree: FeatureTree,
    tracked: list[TrackedCondition],
    measure: Callable[[Region, str], Coverage],
    is_count: Callable[[str], bool],
) -> list[str]:
    """The warnings for all supports and loads. `measure` gives the coverage of a region on the present design."""
    found = [each.origin.note for each in tracked]
    for each in tracked:
        is_edited = each.origin.tree.tools != tree.tools
        if is_edited and each.region.faces:
            found += [*_pattern_warnings(each, tree, tracked, is_count), _lost_area_warning(each, tree, measure)]
            found.append(_lost_patch_warning(each, tree))
        if isinstance(each.placed, Support) or each.placed.at is None:
            continue
        if (is_edited or each.origin.first) and (first := each.origin.first or each.origin.coverage) is not None:
            now = measure(each.region, each.placed.label)
            if each.within is not None and not each.origin.first:
                now = now._replace(centre=first.centre + each.within.shift_in(tree))
            found.append(lever_warning(each.placed, first, now))
    return [text for text in dict.fromkeys(found) if text]


def lever_warning(remote: Load | PointMass, first: Coverage, now: Coverage) -> str:
    """A warning if faces have moved away from their point mass, or across their force's line; else an empty text.

    The remote point stays where it was given, because we cannot know whether it belongs to the faces.
    """
    shift = now.centre - first.centre
    reach = np.linalg.norm(np.array(remote.at) - first.centre) + np.sqrt(first.area)
    if isinstance(remote, PointMass):
        is_noticed = np.linalg.norm(shift) > _NOTICED * reach
        cure = "give it anew"
    else:
        force = np.array(remote.value)
        is_noticed = np.linalg.norm(np.cross(shift, force)) > _NOTICED * reach * np.linalg.norm(force)
        cure = "give a plain force and a moment instead"
    if not is_noticed:
        return ""
    return (
        f"The faces of {remote.label} have moved by {np.linalg.norm(shift):.3g} mm, but its remote point has stayed, "
        f"so its lever has changed. If the point goes with the faces, {cure}."
    )


def _lost_patch_warning(each: TrackedCondition, tree: FeatureTree) -> str:
    if each.within is None or (area := each.within.area_in(tree, each.region.faces)) >= _MOST * each.within.area:
        return ""
    return (
        f"The region of {each.placed.label} now holds {100 * area / each.within.area:.0f} % of the area that it held "
        "at first. Edits have taken the faces out of it. Check within."
    )


def _pattern_warnings(
    each: TrackedCondition, tree: FeatureTree, tracked: list[TrackedCondition], is_count: Callable[[str], bool]
) -> Iterator[str]:
    label = each.placed.label
    start = each.origin.tree
    # A flange may have a support for each bolt.
    peers = frozenset().union(*(other.region.faces for other in tracked if type(other.placed) is type(each.placed)))
    whole = [name for name in tree.parameters if _is_whole_step(name, start, tree)]
    for tool in tree.tools:
        old = next((other for other in start.tools if other.name == tool.name), tool)
        if old.solid is tool.solid or isinstance(tool.solid, Isosurface) or not _face_numbers(tool, each.region.faces):
            continue
        if tool.solid.numbers_in(old.solid) is not None:  # it has only passed faces on to the tools of its features
            continue
        # With as many faces as before, it takes two counts to rearrange a pattern: two rows of three, or three of two.
        is_rebuilt = len(old.face_ids) != len(tool.face_ids)
        if not is_rebuilt and len(whole) < 2:
            continue
        before = _patterns(old.solid)
        after = _patterns(tool.solid)
        yield grown_pattern_warning(
            label,
            before,
            _face_numbers(old, peers),
            after,
            _face_numbers(tool, peers),
            _face_numbers(tool, each.region.faces),
        )
        if each.origin.selection.features:
            continue
        for face in _face_numbers(old, each.region.faces):
            for successor in _face_numbers(tool, frozenset([int(old.face_ids[face])])):
                if before.has_moved(face, after, successor) and (
                    before.is_recounted(face, after, successor)
                    or (not is_rebuilt and before.count(face) > _FEW_COPIES and any(map(is_count, whole)))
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


def _face_numbers(tool: Tool, ids: Ids) -> list[int]:
    return [face for _, face in faces_with([tool], ids)]


def _lost_area_warning(each: TrackedCondition, tree: FeatureTree, measure: Callable[[Region, str], Coverage]) -> str:
    """A face that is only made smaller is the same face. One that has passed most of its area to another is not."""
    origin = each.origin
    label = each.placed.label
    picked = faces_with(origin.tree.tools, origin.region.faces)
    if any(isinstance(tool.solid, Isosurface) for tool in tree.tools):
        return ""
    area = measure(each.region, label).area
    if area >= _MOST * _area(picked):  # the features' faces are at least as large as what was left of them
        return ""
    gain = _area(_competing_faces(tree, each.region.faces)) - _area(_competing_faces(origin.tree, origin.region.faces))
    if gain < _MOST * area or (first := origin.coverage) is None:
        return ""
    if area >= _MOST * first.area or gain < _MOST * (first.area - area):
        return ""
    return (
        f"{label} acts on {area:.4g} mm², which is {100 * area / first.area:.0f} % of what was selected. Edits have "
        "covered or cut away the rest. If another face is meant now, select that one."
    )


def _area(faces: list[tuple[Solid, int]]) -> float:
    return sum(solid.area(face) for solid, face in faces)


def _competing_faces(tree: FeatureTree, ids: Ids) -> list[tuple[Solid, int]]:
    """The other faces that could take over from these: in front of a plane or behind it, or around a curved face."""
    tools = [tool for tool in tree.tools if not tree.recipe(tool.name).moves_face]
    found: dict[tuple[Solid, int], None] = {}
    for own in tree.tools:
        surfaces = own.solid.surfaces
        for face in _face_numbers(own, ids):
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
                found |= dict.fromkeys((tool.solid, number) for number in np.flatnonzero(fits).tolist())
    return list(found)


def _side(tool: Tool) -> int:
    return -1 if tool.nature == "cut" else 1


def _swept(box: Floats, direction: Floats, bounds: Floats) -> Floats:
    """(1, 2, 3): around a box that is moved either way along a direction, past all that is within `bounds`."""
    reach = np.linalg.norm(np.ptp(enclosing(np.array([box, bounds])), axis=0))
    return enclosing(np.array([box - reach * direction, box + reach * direction]))[None]
