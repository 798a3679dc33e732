"""Real parts against other solvers. A ratio is the peer's time over ours: above 1, we are faster."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from statistics import geometric_mean
from typing import Any

from common.parts import LoadedPart
from common.real_parts import OWN_KINDS, real_parts
from common.tables import percent, table
from common.timing import OutOfTime, Timing, measure, solve_for_deflection, solve_for_stress, time_limit
from peers import running
from peers.running import PeerRun

import xvoxel_occ as xv

from .choices import Choices

_FIRST_SOLVE = "Deflection: first solve"
_OWN_EDITS = "Deflection: all edits of own dimensions"
_TITLES = {"hole": "Hole", "wall": "Wall", "added": "Added hole", "stress": "Stress"}


@dataclass
class Outcome:
    """All that was measured on one part."""

    part: LoadedPart
    ours: dict[str, Timing] = field(default_factory=dict)  # by the kind of dimension, and "stress"
    peers: dict[str, PeerRun] = field(default_factory=dict)
    gaps: dict[str, str] = field(default_factory=dict)  # what stands in the table in place of a missing time
    failures: list[tuple[str, str, str]] = field(default_factory=list)  # the solver, the part and the reason

    def error(self, kind: str) -> float:
        return max(map(self.part.error_of, self.ours[kind].compliances))

    def times(self) -> dict[str, list[float]]:
        """Our seconds for each row of the summary. A run that was not accurate enough is left out."""
        ours = {kind: timing for kind, timing in self.ours.items() if self.error(kind) <= self.part.tolerance}
        own = [ours[kind] for kind in OWN_KINDS if kind in ours]
        stress = [ours["stress"]] if "stress" in ours else []

        def edits(kind: str) -> list[float]:
            return ours[kind].edits if kind in ours else []

        return {
            _FIRST_SOLVE: [timing.first for timing in own[:1]],
            _OWN_EDITS: edits("hole") + edits("wall"),
            "Deflection: the first edit of each": [timing.edits[0] for timing in own],
            "Deflection: their later edits": edits("hole")[1:] + edits("wall")[1:],
            "Deflection: edits of a hole": edits("hole"),
            "Deflection: edits of a wall": edits("wall"),
            "Deflection: edits of the added hole": edits("added"),
            "Design stress: first solve": [timing.first for timing in stress],
            "Design stress: all edits": edits("stress"),
        }


def parts(choices: Choices) -> None:
    """Real parts, each resized by its own dimensions at default settings, against peers that are within 3 %."""
    if not (chosen := [part for part in real_parts() if part.name in choices.parts]):
        print("\nSkipped: XVOXEL_PARTS is not set.")
        return
    outcomes: list[Outcome] = []

    def rows() -> Iterator[list[object]]:
        for part in chosen:
            outcomes.append(_measured(part, choices))
            yield _row(outcomes[-1], choices)

    print("\nTimes are in seconds. Those of the later edits of a dimension are geometric means.")
    table(_headings(choices), rows())
    print("\nOver the parts on which both we and the peer are accurate enough, and we are within the time limit:")
    summary = (row for peer in choices.peers for row in _summary(outcomes, peer))
    table("Peer | Over our time to the | Parts | Geometric mean | Least | Slower than the peer", summary)
    if failures := sorted(failure for outcome in outcomes for failure in outcome.failures):
        table("Solver | Fails on | Why", failures)


def _measured(part: LoadedPart, choices: Choices) -> Outcome:
    outcome = Outcome(part)
    kinds = [kind for kind in choices.edits if kind in part.dimensions]
    runs = {kind: partial(measure, part.dimensions[kind], solve_for_deflection) for kind in kinds}
    if choices.stress and kinds:
        limited = time_limit(choices.stress_limit)(measure)
        runs["stress"] = partial(limited, part.dimensions[kinds[0]], solve_for_stress)
    for kind, run in runs.items():
        solver = f"xvoxel, {_TITLES[kind].lower()}"
        try:
            outcome.ours[kind] = run()
        except xv.XVoxelError as refusal:
            outcome.gaps[kind] = "refused"
            outcome.failures.append((solver, part.name, str(refusal)))
        except OutOfTime:
            outcome.gaps[kind] = "over the limit"
            outcome.failures.append((solver, part.name, f"its solves take over {choices.stress_limit:g} s in all"))
        else:
            if not outcome.error(kind) <= part.tolerance:
                outcome.failures.append((solver, part.name, f"{outcome.error(kind):.1%} off"))
    for peer in choices.peers:
        found = running.run_tuned(peer, part)
        if isinstance(found, str):
            outcome.failures.append((peer, part.name, found))
        else:
            outcome.peers[peer] = found
    return outcome


def _headings(choices: Choices) -> str:
    headings = ["Part | Unknowns | Error | First solve"]
    headings += [f"{_TITLES[kind]}: first edit | Later" for kind in choices.edits]
    if choices.stress:
        headings.append("Stress: first solve | First edit | Later")
    headings += [f"{peer} (error) | Over first solve | Over own edits" for peer in choices.peers]
    return " | ".join(headings)


def _row(outcome: Outcome, choices: Choices) -> list[object]:
    row: list[Any] = [outcome.part.name, "", "", ""]
    if solved := [kind for kind in choices.edits if kind in outcome.ours]:
        first = outcome.ours[solved[0]]
        row[1:] = first.unknowns, percent(max(map(outcome.error, solved))), first.first
    for kind in choices.edits:
        row += _edit_cells(outcome, kind)
    if choices.stress:
        row += [outcome.ours["stress"].first if "stress" in outcome.ours else "", *_edit_cells(outcome, "stress")]
    times = outcome.times()
    for peer in choices.peers:
        run = outcome.peers.get(peer)
        row.append(f"{run.seconds:.3g} ({percent(run.error)})" if run else "fails")
        for name in (_FIRST_SOLVE, _OWN_EDITS):
            row.append(run.seconds / geometric_mean(times[name]) if run and times[name] else "")
    return row


def _edit_cells(outcome: Outcome, kind: str) -> list[object]:
    if kind not in outcome.ours:
        return [outcome.gaps.get(kind, ""), ""]
    first, *later = outcome.ours[kind].edits
    return [first, geometric_mean(later)]


def _summary(outcomes: list[Outcome], peer: str) -> Iterator[tuple[object, ...]]:
    """Each part has the same weight in a mean, however many edits it has."""
    ratios: dict[str, list[list[float]]] = {name: [] for name in outcomes[0].times()}
    for outcome in outcomes:
        for name, times in outcome.times().items():
            if times and peer in outcome.peers:
                ratios[name].append([outcome.peers[peer].seconds / seconds for seconds in times])
    for name, by_part in ratios.items():
        if every := [ratio for of_part in by_part for ratio in of_part]:
            slower = f"{sum(ratio < 1 for ratio in every)} of {len(every)}"
            yield peer, name, len(by_part), geometric_mean(map(geometric_mean, by_part)), min(every), slower
