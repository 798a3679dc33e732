"""Keeping the facets of curved faces from weaving through each other where those faces are close.

Facets stray from a curved face by their sagitta. Weaving would add material to a wall or take it away, and leave
slivers and gaps. There are two cases:

- The earlier feature's face lies on the later one's, or within the space that the later feature overwrites. It is
  then *tucked* away into that space, so that the later face alone is the border, as exact as any free face.
- A thin layer of material or void lies between the two faces. Both then get facets that are fine enough for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..cad.clearances import Clearance
from ..cad.surfaces import TOLERANCE
from ..cad.topology import enclosing, overlapping_pairs
from ..model.design import Tool
from .frame import spelled

# A wall is this many sagittas thick, so that its thickness ripples by a few per cent at most.
SAGITTAS_PER_WALL = 30
# A gap only has to stay open, whichever way the facets of its two faces lie.
_SAGITTAS_PER_GAP = 4
# Facets are halved three times at most for a thin layer, which divides their sagitta by this.
_FINEST = 64
# Balanced facets stray by two thirds of their sagitta. This share of both sagittas parts two faces with a margin.
_TUCK = 0.75
# Tucks are alike if their sizes agree to this many digits after the first, as those of equal holes do.
_DIGITS = 6


class Pair(NamedTuple):
    """Two tools by their places in the design, and a face of each. The tools may be one and the same."""

    early: int
    late: int
    clearance: Clearance


class Tuck(NamedTuple):
    """A face is moved outward by `shift` mm, wherever a face of a later tool lies over it."""

    face: int
    shift: float
    late: int
    late_face: int


@dataclass(frozen=True, eq=False)
class Separation:
    sagittas: list[Floats]  # for each tool, (F,): the most that each face's facets may stray, in mm
    tucks: list[list[Tuck]]  # for each tool
    twins: Ints  # (N, 2): the ids of faces that are treated as one surface
    notes: tuple[str, ...]  # about the layers that are too thin to keep


def separation_of(tools: Sequence[Tool], pairs: Sequence[Pair], sagittas: Sequence[Floats]) -> Separation:
    """`sagittas` has those (F,) of each tool's triangles as the CAD kernel made them."""
    limits = [each.copy() for each in sagittas]
    hidden = []
    twins = []
    notes = []
    for pair in pairs:
        early, late, (first, second, height, _) = pair
        both = sagittas[early][first] + sagittas[late][second]
        thickness = abs(height) if early == late else -_depth(pair, tools)
        if thickness > both / _FINEST:
            limit = 2.0 ** np.floor(np.log2(thickness / _sagittas_across(pair, tools)))  # so that small edits keep it
            for tool, face in ((early, first), (late, second)):
                limits[tool][face] = min(limits[tool][face], max(limit, sagittas[tool][face] / _FINEST))
            continue
        if thickness > TOLERANCE and _are_opposed(pair, tools):
            notes.append(_too_thin(pair, tools))
        if early != late and -thickness < _TUCK * both:
            hidden.append(pair)
        if early != late and -thickness < both / _FINEST:
            twins.append((tools[early].face_ids[first], tools[late].face_ids[second]))
    # A face that is tucked into a thin feature must not come out on its other side.
    for early, late, (first, second, _, _) in (*hidden, *hidden):
        least = min(limits[early][first], limits[late][second])
        for tool, face in ((early, first), (late, second)):
            if least < max(limits[early][first], limits[late][second]) / 2:
                limits[tool][face] = max(least, sagittas[tool][face] / _FINEST)
    ids = np.array(twins, np.int64).reshape(-1, 2)
    return Separation(limits, _tucks(tools, hidden, limits), ids, tuple(dict.fromkeys(notes)))


def _overwritten_side(tool: Tool) -> int:
    """Along the tool's outward normal: the side of its faces on which it decides the material."""
    return 1 if tool.nature == "intersect" else -1


def _depth(pair: Pair, tools: Sequence[Tool]) -> float:
    """How far the earlier face lies within the space that the later tool overwrites."""
    return _overwritten_side(tools[pair.late]) * pair.clearance.height


def _are_opposed(pair: Pair, tools: Sequence[Tool]) -> bool:
    """Whether the two faces have their material on opposite sides, so that the layer between is a gap or a wall."""
    alike = (tools[pair.early].nature == "cut") == (tools[pair.late].nature == "cut")
    return pair.clearance.agree != alike


def _is_gap(pair: Pair, tools: Sequence[Tool]) -> bool:
    return _are_opposed(pair, tools) and (pair.clearance.height > 0) != (tools[pair.late].nature == "cut")


def _sagittas_across(pair: Pair, tools: Sequence[Tool]) -> int:
    """A layer counts as a wall if it has void on both sides, or is of another material than what lies under it."""
    early = tools[pair.early]
    late = tools[pair.late]
    is_coating = early.nature == late.nature == "add" and early.material != late.material
    is_wall = (_are_opposed(pair, tools) or is_coating) and not _is_gap(pair, tools)
    return SAGITTAS_PER_WALL if is_wall else _SAGITTAS_PER_GAP


def _too_thin(pair: Pair, tools: Sequence[Tool]) -> str:
    early = tools[pair.early]
    late = tools[pair.late]
    owners = f"in {early.name!r}" if early is late else f"between {early.name!r} and {late.name!r}"
    place = spelled(late.solid.surfaces.samples[pair.clearance.second, 0])
    layer, outcome = ("gap", "solved as closed") if _is_gap(pair, tools) else ("wall", "left out")
    return (
        f"The curved {layer} of {abs(pair.clearance.height):.2g} mm {owners} near {place} is too thin for its radius, "
        f"and may be {outcome}. Widen it if it matters."
    )


def _tucks(tools: Sequence[Tool], hidden: Sequence[Pair], sagittas: Sequence[Floats]) -> list[list[Tuck]]:
    """The latest tools come first, because a face has to pass the one that covers it wherever that was moved to."""
    tucks: list[list[Tuck]] = [[] for _ in tools]
    shifts: dict[tuple[int, int], list[float]] = {}  # by tool and face
    for pair in sorted(hidden, key=lambda pair: -pair.early):
        early, late, (first, second, _, agree) = pair
        side = _overwritten_side(tools[late])
        retreat = max((side * shift for shift in shifts.get((late, second), ())), default=0.0)
        reach = _TUCK * (sagittas[early][first] + sagittas[late][second]) + max(retreat, 0.0)
        if _depth(pair, tools) < reach:
            tucks[early].append(Tuck(first, float(reach * side * (1 if agree else -1)), late, second))
            shifts.setdefault((early, first), []).append(tucks[early][-1].shift)
    return tucks


def batches_of(tucks: Sequence[Tuck], reaches: Sequence[float], boxes: Floats) -> list[list[int]]:
    """The numbers of a tool's tucks, in sets that can be made as one. Each set costs passes over the tool's whole mesh.

    Faces go together if they are tucked alike, as equal holes are, and lie well apart. `reaches` are the farthest that
    each tuck's facets can be from those over them, and `boxes` (N, 2, 3) hold both faces of each tuck.
    """
    by_face: dict[int, list[int]] = {}
    for number, tuck in enumerate(tucks):
        by_face.setdefault(tuck.face, []).append(number)
    alike: dict[tuple, list[list[int]]] = {}
    for numbers in by_face.values():
        key = tuple((tucks[n].late, f"{tucks[n].shift:.{_DIGITS}e}", f"{reaches[n]:.{_DIGITS}e}") for n in numbers)
        alike.setdefault(key, []).append(numbers)
    batches = []
    for faces in alike.values():
        wholes = np.array([enclosing(boxes[numbers]) for numbers in faces])
        for members in _apart(wholes, 2 * max(reaches[number] for number in faces[0])):
            batches += [list(batch) for batch in zip(*(faces[member] for member in members), strict=True)]
    return sorted(batches)


def _apart(boxes: Floats, margin: float) -> list[list[int]]:
    """The numbers of the boxes, in a few sets within which no two come near each other."""
    near: list[set[int]] = [set() for _ in boxes]
    for one, other in zip(*overlapping_pairs(boxes, boxes, margin), strict=True):
        near[one].add(int(other))
    sets: list[set[int]] = []
    for number, others in enumerate(near):
        if (free := next((each for each in sets if each.isdisjoint(others)), None)) is None:
            sets.append({number})
        else:
            free.add(number)
    return [sorted(each) for each in sets]
