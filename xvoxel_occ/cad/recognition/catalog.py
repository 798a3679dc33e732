"""All the features of a solid, by name."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..faceted import Faceted
from ..topology import enclosing
from .blends import blends_of
from .dimensions import is_size
from .face_graph import FaceGraph
from .face_moves import FaceMove, can_move
from .features import RecognisedFeature
from .holes import holes_of
from .prisms import prisms_of
from .proofs import are_restored
from .removal import check_replay, tools_of, without

KINDS = ("face", "fillet", "chamfer", "boss", "pocket", "slot", "hole")  # in the order in which they are built
_ORDERING_SHIFT = 0.0137  # mm: keeps round coordinates away from the steps of the rounding


def recognised(part: FaceGraph) -> dict[str, RecognisedFeature]:
    """Features of a kind are numbered by their places: by x, then y, then z. None has been replayed yet.

    A mesh has only faces, which can be selected but not moved.
    """
    if isinstance(part.solid, Faceted):
        return _named([replace(_movable_face(part, group), values={}, moves={}) for group in range(len(part.groups))])
    found = [*holes_of(part), *prisms_of(part)]
    taken = {face for each in found if each.tool for face in each.faces}
    found += [each for each in blends_of(part) if taken.isdisjoint(each.faces)]
    taken = {face for each in found if each.tool and each.kind == "hole" for face in each.faces}
    taken |= {face for each in found for move in each.moves.values() for face in move.faces}
    free = [group for group, faces in enumerate(part.groups) if taken.isdisjoint(faces)]
    found += [_movable_face(part, group) for group in free if can_move(part, group)]
    return _named(found)


def _named(found: list[RecognisedFeature]) -> dict[str, RecognisedFeature]:
    counts = Counter[str]()
    named = {}
    for each in sorted(found, key=_order):
        counts[each.kind] += 1
        named[f"{each.kind}{counts[each.kind]}"] = each
    return named


def _order(feature: RecognisedFeature) -> tuple[float, ...]:
    """By kind, then by place to a tenth of a millimetre, then by size."""
    place = (feature.place + _ORDERING_SHIFT).round(1)
    return KINDS[::-1].index(feature.kind), *place, *feature.values.values()


def _movable_face(part: FaceGraph, group: int) -> RecognisedFeature:
    faces = part.groups[group]
    box = enclosing(part.surfaces.boxes[list(faces)])
    place = np.append(box.mean(axis=0), box[0])
    moves = {"offset": FaceMove(part, group, 0.0, 1.0)}
    return RecognisedFeature("face", faces, part.point_on(group), place, {"offset": 0.0}, None, moves)


def patterns_of(features: dict[str, RecognisedFeature]) -> dict[str, list[str]]:
    """Sets of holes that differ only in their places."""
    alike: dict[tuple, list[str]] = {}
    for name, each in features.items():
        if each.kind == "hole":
            sizes = tuple((key, round(value, 3)) for key, value in each.values.items() if is_size(key))
            alike.setdefault((sizes, tuple(each.values)), []).append(name)
    sets = [names for names in alike.values() if len(names) > 1]
    return {f"pattern{number}": names for number, names in enumerate(sets, 1)}


def replayable(part: FaceGraph, features: Sequence[RecognisedFeature]) -> list[RecognisedFeature]:
    """Those of the features with tools that give the part back. They are tried together, and halved on failure."""
    if not features:
        return []
    try:
        base = without(part, features)
        if not are_restored(part, base, features):
            check_replay(part, base, tools_of(features))
    except Exception:  # the kernel's exceptions share no base class
        half = len(features) // 2
        return replayable(part, features[:half]) + replayable(part, features[half:]) if half else []
    return list(features)
