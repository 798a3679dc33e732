"""The sections that compare us with other solvers. A ratio is the peer's time over ours: above 1, we are faster."""

from collections.abc import Iterator
from statistics import geometric_mean

from common.parts import LoadedPart, real_parts
from common.parts import pump as pump_part
from common.tables import percent, table
from common.timing import Timing, measure
from peers import running
from peers.running import PEERS, PeerRun

import xvoxel_occ as xv


def grid() -> None:
    """The pump on 6 mm cells of order 2, against mlhp on the same cells."""
    pump = pump_part()
    setting = {"cell_size": 6, "order": 2}
    _compare(pump, measure(pump.model, pump.edits, **setting), {"mlhp": running.run("mlhp", pump, setting)})


def pump() -> None:
    """The pump at default settings, against peers that are within 2 % as well."""
    pump = pump_part()
    ours = measure(pump.model, pump.edits)
    stored = running.stored().get(pump.name, {})
    runs = {f"{peer}, cheapest{_spelled(stored.get(peer, ''))}": running.run_tuned(peer, pump) for peer in PEERS}
    usual = {"NGSolve": {"order": 4, "divisions": 5, "curvature": 1}, "mlhp": {"order": 2, "cell_size": 5}}
    runs |= {peer + _spelled(setting): running.run(peer, pump, setting) for peer, setting in usual.items()}
    _compare(pump, ours, runs)


def _spelled(setting: running.Setting | str) -> str:
    return "" if isinstance(setting, str) else ": " + ", ".join(f"{key} {value}" for key, value in setting.items())


def _error(part: LoadedPart, ours: Timing) -> float:
    return max(map(part.error_of, ours.compliances))


def _compare(part: LoadedPart, ours: Timing, runs: dict[str, PeerRun | str]) -> None:
    def row(name: str, run: PeerRun | str) -> tuple[object, ...]:
        if isinstance(run, str):
            return name, "", f"fails: {run}", "", "", ""
        return name, run.unknowns, percent(run.error), run.seconds, run.seconds / ours.first, run.seconds / ours.edit

    first = PeerRun(ours.first, 0.0, ours.unknowns, part.error_of(ours.compliances[0]))
    edit = first._replace(seconds=ours.edit, error=part.error_of(ours.compliances[1]))
    rows = {"xvoxel, first solve": first, "xvoxel, median edit": edit} | runs
    table("Solver | Unknowns | Error | Seconds | Over our first solve | Over our edit", map(row, rows, rows.values()))


def parts() -> None:
    """Real parts with a small hole that is resized, at default settings, against peers that are within 3 %."""
    if not (found := real_parts()):
        print("\nSkipped: XVOXEL_PARTS is not set.")
        return
    ratios: dict[str, list[tuple[float, float]]] = {peer: [] for peer in PEERS}
    failures: list[tuple[str, str, str]] = []
    headings = " | ".join(f"{peer}, s (error) | Over first | Over edit" for peer in PEERS)
    table(f"Part | Unknowns | Error | First, s | Edit, s | {headings}", _part_rows(found, ratios, failures))
    print("\nGeometric means, over the parts on which both we and the peer are accurate enough:")
    means = [
        (peer, len(pairs), *map(geometric_mean, zip(*pairs, strict=True))) for peer, pairs in ratios.items() if pairs
    ]
    table("Peer | Parts | Over our first solve | Over our edit", means)
    if failures:
        table("Solver | Fails on | Why", sorted(failures))


def _part_rows(
    found: list[LoadedPart], ratios: dict[str, list[tuple[float, float]]], failures: list[tuple[str, str, str]]
) -> Iterator[list[object]]:
    for part in found:
        try:
            ours = measure(part.model, part.edits)
        except xv.XVoxelError as refusal:
            failures.append(("xvoxel", part.name, str(refusal)))
            continue
        if (error := _error(part, ours)) > part.tolerance:
            failures.append(("xvoxel", part.name, f"{error:.1%} off"))
        row: list[object] = [part.name, ours.unknowns, percent(error), ours.first, ours.edit]
        for peer in PEERS:
            run = running.run_tuned(peer, part)
            if isinstance(run, str):
                failures.append((peer, part.name, run))
                row += ["fails", "", ""]
                continue
            pair = run.seconds / ours.first, run.seconds / ours.edit
            row += [f"{run.seconds:.3g} ({percent(run.error)})", *pair]
            if error <= part.tolerance:
                ratios[peer].append(pair)
        yield row
