"""Compare xvoxel-occ with NGSolve, mlhp and Gmsh + CalculiX, and print Markdown.

python benchmarks/performance.py [section ...]
python benchmarks/performance.py --tune [part ...]
"""

import argparse
import os
import platform
from importlib import metadata

from common import parts
from common.timing import solve_for_deflection, timed
from peers import running
from sections import bridge_nodes, peer_comparison, process_start, repeated_edits

import xvoxel_occ as xv

SECTIONS = {
    section.__name__: section
    for section in (
        peer_comparison.grid,
        peer_comparison.pump,
        peer_comparison.parts,
        repeated_edits.features,
        repeated_edits.endurance,
        process_start.startup,
        bridge_nodes.cbn,
    )
}


def warm_up() -> None:
    """Load the kernels, as the peers load their libraries, before anything is timed."""
    for method, size in (("fcm", None), ("cbn", 3.0)):
        simulation = xv.Simulation(parts.sample("l_bracket"), method=method, cell_size=size)
        for radius in (6.0, 5.0):
            solve_for_deflection(simulation, {"radius": radius})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"sections ({', '.join(SECTIONS)}), or parts to tune; default: all")
    parser.add_argument("--tune", action="store_true", help="search the peers' settings, and store them")
    arguments = parser.parse_args()
    tunable = {part.name: part for part in (parts.pump(), *parts.real_parts())}
    known = list(tunable if arguments.tune else SECTIONS)
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"{unknown[0]} is none of: {', '.join(known)}")
    if arguments.tune:
        if missing := [peer for peer in running.PEERS if not running.is_installed(peer)]:
            parser.error(f"tuning needs every peer; install {', '.join(missing)}")
        for name in arguments.names or known:
            for peer in running.PEERS:
                running.tune(peer, tunable[name])
        return
    installed = {package.name: package.version for package in metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in ("xvoxel-occ", "ngsolve", "mlhp") if name in installed)
    print(f"{os.cpu_count()} cores, {platform.machine()}, load {os.getloadavg()[0]:.1f} at the start; {versions}.")
    warm_up()
    for name in arguments.names or known:
        print(f"\n## {name}\n\n{SECTIONS[name].__doc__}")
        print(f"\nThis section took {timed(SECTIONS[name])[0]:.0f} s.", flush=True)


if __name__ == "__main__":
    main()
