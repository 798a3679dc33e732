"""Which of a script's outputs are its part. A warning names whatever is left out or fused."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...cad.interop import shape_of
from ...cad.overlaps import overlaps
from ...cad.topology import Shape, copied, solids_of, volume_of
from ...errors import XVoxelError
from .lineage import Lineage
from .outputs import Output, OutputKind, OutputLocation

# A shape and its blank share at least this much of the smaller one. Bodies that are meant to be joined share less.
_OF_BLANK = 0.5
# A moved or mirrored copy has the volume of its original, to within this share.
_SAME_VOLUME = 1e-9
# A warning lists at most this many overlaps.
_MOST_LISTED = 5


@dataclass(frozen=True)
class PartChoice:
    """The outputs that are the part. They are chosen on the first run, so that no edit changes the choice."""

    kind: OutputKind
    locations: frozenset[OutputLocation] | None  # those of the part; None for all of this kind that are not left out
    left_out: frozenset[OutputLocation]
    only_last: frozenset[OutputLocation]  # those that output the stages of one shape, as in a loop
    notes: tuple[str, ...]

    def among(self, outputs: Sequence[Output]) -> list[Output]:
        wanted = [each for each in outputs if each.location.kind is self.kind and each.location not in self.left_out]
        wanted = [each for each in wanted if self.locations is None or each.location in self.locations]
        last = {each.location: each for each in wanted}
        return [each for each in wanted if each.location not in self.only_last or each is last[each.location]]


def solids_in(value: Any) -> list[Shape]:
    try:
        return solids_of(shape_of(value))
    except Exception:  # a script may show any object, and asking that for a shape may raise anything
        return []


def choose(outputs: Sequence[Output], lineage: Lineage, script: str, is_whole: bool) -> PartChoice | None:
    """Choose the part among the outputs of a run. None if no output holds a solid.

    Unless it `is_whole`, the user goes on to choose some of its solids.
    """
    solids = {each: found for each in outputs if (found := solids_in(each.value))}
    if not solids:
        return None
    relations = _Relations(solids, lineage)
    kind = min((each.location.kind for each in solids), key=list(OutputKind).index)
    candidates = [each for each in solids if each.location.kind is kind]
    is_one_call = kind not in (OutputKind.SHOW_OBJECT, OutputKind.VARIABLE)
    if is_one_call:  # each file is a part of its own, and each `show` clears the view
        candidates = [each for each in candidates if each.call == candidates[-1].call]
    candidates = list({relations.identity(each): each for each in candidates}.values())
    roles = {each: role for each in candidates if (role := relations.role(each, candidates))}
    kept = [each for each in candidates if each not in roles] or candidates
    results = {relations.identity(each) for each in solids if each.location.kind is OutputKind.RESULT}
    kept = [each for each in kept if relations.identity(each) in results] or kept
    if kind is OutputKind.VARIABLE and len(kept) > 1 and is_whole:
        raise XVoxelError(f"{script} makes several solids: {_listed(kept)}. Assign the part to `result`.")

    notes = relations.joined(kept, script) if is_whole else []
    others = relations.others(kept)
    others += [each for each in outputs if each.location.kind is OutputKind.SHOW_OBJECT and each not in solids]
    if others or kind is OutputKind.VARIABLE:
        named = [_label(each) + (roles.get(each, "") if each in solids else " (no solid)") for each in others]
        missing = f" Left out of what it shows or exports: {', '.join(dict.fromkeys(named))}." if named else ""
        notes.append(f"The part of {script} is {_listed(kept)}.{missing} To choose, show only the part, as `result`.")
    locations = frozenset(each.location for each in kept)
    dropped = {each.location for each in outputs if each.location.kind is kind and each not in kept}
    is_open = kind is OutputKind.SHOW_OBJECT and relations.identity(kept[0]) not in results
    stages = locations & {each.location for each in solids if each not in kept} if not is_one_call else locations
    return PartChoice(kind, None if is_open else locations, frozenset(dropped - locations), stages, tuple(notes))


def _label(output: Output) -> str:
    location = output.location
    return f"`{location.text}` at line {location.line}" if location.line else f"`{location.text}`"


def _listed(outputs: Sequence[Output]) -> str:
    return " and ".join(dict.fromkeys(map(_label, outputs)))


class _Relations:
    """How the solids of a script's outputs are related."""

    def __init__(self, solids: dict[Output, list[Shape]], lineage: Lineage) -> None:
        self._solids = solids
        self._lineage = lineage
        self._order = {each: number for number, each in enumerate(solids)}

    def identity(self, output: Output) -> frozenset[int]:
        return frozenset(map(hash, self._solids[output]))

    def _goes_into(self, source: Output, product: Output) -> bool:
        def is_ancestor(first: OutputLocation, second: OutputLocation) -> bool:
            used = second.names if second.has_call or len(second.names) > 1 else ()
            sources = self._lineage.ancestors(second.names).union(used) & self._lineage.variables
            return bool(first.names) and first.names[0] in sources

        if source is product or not is_ancestor(source.location, product.location):
            return False
        return not is_ancestor(product.location, source.location) or self._order[source] < self._order[product]

    def role(self, output: Output, candidates: Sequence[Output]) -> str | None:
        """Whether it served only to make one of the others, and how."""
        for other in candidates:
            if self._goes_into(output, other):
                if output.location.names[0] in self._lineage.cutters - set(other.location.names[:1]):
                    return " (a cutter)"
                if self._is_stage(output, other):
                    return " (an earlier stage)"
        return None

    def _is_stage(self, output: Output, later: Output) -> bool:
        volumes = [sum(abs(volume_of(solid)) for solid in self._solids[each]) for each in (output, later)]
        if math.isclose(*volumes, rel_tol=_SAME_VOLUME):
            return False
        shapes = {str(number): copied(shape_of(each.value)) for number, each in enumerate((output, later))}
        return any(each.kind != "fills" and each.volume >= _OF_BLANK * min(volumes) for each in overlaps(shapes))

    def others(self, kept: Sequence[Output]) -> list[Output]:
        """The outputs that hold solids of their own. A mere variable that went into the part is no loss."""
        taken = frozenset[int]().union(*map(self.identity, kept))
        others = {self.identity(each): each for each in reversed(self._solids) if not self.identity(each) <= taken}
        return [
            each
            for each in reversed(others.values())
            if each.location.kind not in (OutputKind.RESULT, OutputKind.VARIABLE)
            or not any(self._goes_into(each, part) for part in kept)
        ]

    def joined(self, kept: Sequence[Output], script: str) -> list[str]:
        """A note on the solids of the part that may not be meant as one body."""
        solids = [(each, solid) for each in kept for solid in self._solids[each]]
        if len(solids) == 1:
            return []
        labels = [_label(each) for each, _ in solids]
        names = [
            label if labels.count(label) == 1 else f"solid {labels[: place + 1].count(label)} of {label}"
            for place, label in enumerate(labels)
        ]
        clauses = list(map(str, overlaps({name: copied(each) for name, (_, each) in zip(names, solids, strict=True)})))
        if not clauses:
            pairs = [(first, second) for first in kept for second in kept if self._goes_into(first, second)]
            clauses = list(dict.fromkeys(f"{_label(second)} is made from {_label(first)}" for first, second in pairs))
        if not clauses:
            return []
        listed = "; ".join(clauses[:_MOST_LISTED])
        if len(clauses) > _MOST_LISTED:
            listed += f"; and {len(clauses) - _MOST_LISTED} more"
        return [f"The solids of {script} are fused into one part, but {listed}. Do not show a cutter or a blank."]
