"""The pump against other solvers. A ratio is the peer's time over ours: above 1, we are faster."""

from common import parts
from common.parts import LoadedPart
from common.tables import percent, table
from common.timing import Timing, measure, solve_for_stress
from peers import running
from peers.running import PeerRun

from .choices import Choices

# What a user of each peer might choose without tuning.
_USUAL = {"NGSolve": {"order": 4, "divisions": 5, "curvature": 1}, "mlhp": {"order": 2, "cell_size": 5}}


def grid() -> None:
    """The pump on 6 mm cells of order 2, against mlhp on the same cells."""
    part = parts.pump()
    setting = {"cell_size": 6, "order": 2}
    ours = {"deflection": measure(part.dimensions["hole"], **setting)}
    _compare(part, ours, {"mlhp": running.run("mlhp", part, setting)})


def pump(choices: Choices) -> None:
    """The pump at default settings, against peers whose compliance is within 2 % as well."""
    part = parts.pump()
    ours = {"deflection": measure(part.dimensions["hole"])}
    if choices.stress:
        ours["design stress"] = measure(part.dimensions["hole"], solve_for_stress)
    stored = running.stored().get(part.name, {})
    runs = {
        f"{peer}, cheapest{_spelled(stored.get(peer, ''))}": running.run_tuned(peer, part) for peer in choices.peers
    }
    usual = {peer: setting for peer, setting in _USUAL.items() if peer in choices.peers}
    runs |= {peer + _spelled(setting): running.run(peer, part, setting) for peer, setting in usual.items()}
    _compare(part, ours, runs)


def _spelled(setting: running.Setting | str) -> str:
    return "" if isinstance(setting, str) else ": " + ", ".join(f"{key} {value}" for key, value in setting.items())


def _compare(part: LoadedPart, ours: dict[str, Timing], runs: dict[str, PeerRun | str]) -> None:
    """`ours` has a timing for each result that is read."""
    own_rows = []
    for goal, timing in ours.items():
        error = percent(max(map(part.error_of, timing.compliances)))
        own_rows.append((goal, timing.unknowns, error, timing.first, timing.edits[0], timing.edit, max(timing.edits)))
    table("xvoxel, to the | Unknowns | Error | First solve, s | First edit, s | Median edit, s | Slowest, s", own_rows)

    def row(name: str, run: PeerRun | str) -> tuple[object, ...]:
        if isinstance(run, str):
            return name, "", f"fails: {run}", "", *["", ""] * len(ours)
        ratios = (run.seconds / seconds for timing in ours.values() for seconds in (timing.first, timing.edit))
        return name, run.unknowns, percent(run.error), run.seconds, *ratios

    headings = " | ".join(f"Over our first {goal} | Over our edit to the {goal}" for goal in ours)
    table(f"Peer | Unknowns | Error | Seconds | {headings}", map(row, runs, runs.values()))
