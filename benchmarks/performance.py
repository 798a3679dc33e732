"""Compare xvoxel-occ with NGSolve, mlhp and Gmsh + CalculiX, and print Markdown.

python benchmarks/performance.py [section ...] [--parts NAME ...] [--peers NAME ...] [--no-stress]
python benchmarks/performance.py --tune [--parts NAME ...] [--peers NAME ...]
"""

import argparse
from functools import partial

from common import machine
from common.parts import pump
from common.real_parts import KINDS, real_parts
from common.timing import solve_for_deflection, solve_for_stress, timed, warm_up
from peers import running
from sections import bridge_nodes, part_comparison, perforated_plate, process_start, pump_comparison, repeated_edits
from sections.choices import Choices

SECTIONS = {
    section.__name__: section
    for section in (
        pump_comparison.grid,
        pump_comparison.pump,
        part_comparison.parts,
        perforated_plate.holes,
        repeated_edits.features,
        repeated_edits.endurance,
        process_start.startup,
        bridge_nodes.cbn,
    )
}
SECTIONS_WITH_CHOICES = ("pump", "parts")
PEERS = {"ngsolve": "NGSolve", "calculix": "Gmsh + CalculiX", "mlhp": "mlhp"}


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--parts", nargs="+", default=[""], metavar="WORD", help="those whose names hold such a word")
    parser.add_argument("--peers", nargs="+", choices=PEERS, help="default: those that are installed")
    parser.add_argument("--edits", nargs="+", choices=KINDS, default=KINDS, help="the dimensions of the real parts")
    parser.add_argument("--no-stress", action="store_true", help="do not time the design stress")
    parser.add_argument(
        "--stress-limit",
        type=float,
        default=60,
        metavar="SECONDS",
        help="for all solves of one real part to the design stress (default: %(default)s)",
    )
    parser.add_argument("--tune", action="store_true", help="search the peers' settings, and store them")
    return parser


def main() -> None:
    parser = command_line()
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"{unknown[0]} is none of: {', '.join(SECTIONS)}")
    known = [pump(), *real_parts()]
    if unknown := [word for word in arguments.parts if not any(word in part.name for part in known)]:
        parser.error(f"{unknown[0]} is in none of: {', '.join(part.name for part in known)}")
    parts = [part for part in known if any(word in part.name for word in arguments.parts)]
    peers = [PEERS[name] for name in arguments.peers or PEERS]
    missing = [peer for peer in peers if not running.is_installed(peer)]
    if missing and arguments.peers:
        parser.error(f"install {', '.join(missing)}")
    if missing:
        print(f"Not installed: {', '.join(missing)}.")
    peers = [peer for peer in peers if peer not in missing]
    if arguments.tune:
        for part in parts:
            for peer in peers:
                running.tune(peer, part)
        return
    edits = [kind for kind in KINDS if kind in arguments.edits]
    choices = Choices([part.name for part in parts], peers, edits, not arguments.no_stress, arguments.stress_limit)
    print(machine.description(), flush=True)
    warm_up(solve_for_stress if choices.stress else solve_for_deflection)
    for name in arguments.sections or SECTIONS:
        print(f"\n## {name}\n\n{SECTIONS[name].__doc__}")
        section = partial(SECTIONS[name], choices) if name in SECTIONS_WITH_CHOICES else SECTIONS[name]
        print(f"\nThis section took {timed(section)[0]:.0f} s.", flush=True)


if __name__ == "__main__":
    main()
