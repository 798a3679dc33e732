"""Real STEP files made lighter by a study file alone, and the exported files checked by a meshing solver.

    python benchmarks/step_optimization.py FOLDER [--peer conforming.py] [--only WORD ...] [--keep DIR]

FOLDER holds step/NAME.step and step/NAME.toml, a study that supports and loads it. Variables and a goal are added to
each study, and `xvoxel optimize` is run on it. The peer, conforming.py, solves optimized.step under the same supports
and loads with NGSolve at orders 2, 3 and 4, and extrapolates the compliance.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from xvoxel_occ.cad.files.reading import read_solids
from xvoxel_occ.cad.topology import faces_of

HEADS = ("Part", "Varied", "Iterations", "Mass, %", "Feasible", "Faces", "Compliance", "Peer's", "Difference, %")
GOAL = """
[optimize]
minimize = "mass"
subject_to = ["compliance <= 1.15 * initial.compliance"]
max_iterations = 6
"""
STUDIES = {
    "onshape_link": """
[parameters]
"face2.offset" = { min = -0.6, max = 0.6 }
"hole2.diameter" = { min = 2, max = 3 }
""",
    "sw_tube_flange": """
[parameters]
"hole4.diameter" = { min = 12, max = 22 }
"hole2.diameter" = { min = 12, max = 16 }
"hole3.diameter" = { min = 12, max = 18 }
""",
    "onshape_ccx_bracket": """
[[feature]]
name = "window"
kind = "hole"
at = [-5, 36, 9.525]
diameter = 12
[parameters]
"window.diameter" = { min = 8, max = 40 }
"face6.offset" = { min = -6, max = 1 }
""",
    "freecad_motor_holder": """
[parameters]
"hole3.diameter" = { min = 20, max = 26 }
"face20.offset" = { min = -2, max = 1 }
""",
    "sw_engine_mount": """
[parameters]
"face28.offset" = { min = -1.5, max = 1 }
"hole7.diameter" = { min = 54, max = 58 }
""",
}


def json_from(*command: object) -> dict:
    done = subprocess.run([sys.executable, *map(str, command)], capture_output=True, text=True, timeout=1800)
    if "{" not in done.stdout:
        raise RuntimeError((done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1])
    return dict(json.loads(done.stdout[done.stdout.index("{") :]))


def cells(source: Path, folder: Path, peer: Path) -> list[object]:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, folder / source.name)
    conditions = source.with_suffix(".toml").read_text(encoding="utf-8")
    (folder / "study.toml").write_text(conditions + STUDIES[source.stem] + GOAL, encoding="utf-8")
    (folder / "check.toml").write_text(conditions.replace(source.name, "optimized.step"), encoding="utf-8")
    run = json_from("-m", "xvoxel_occ.cli", "optimize", folder / "study.toml", "--out", folder, "--json")
    first = run["initial"]
    last = run["result"]
    varied = [name for name in run["parameters"] if f'"{name}"' in STUDIES[source.stem]]
    faces = [len(faces_of(read_solids(path)[0].shape)) for path in (source, folder / "optimized.step")]
    theirs = json_from(peer, folder / "check.toml", "--converge", "--order", 2, "--curvature", 1.5)
    return [
        ", ".join(f"{name} {run['parameters'][name]:.3g}" for name in varied),
        run["iterations"],
        f"{100 * (last['mass'] / first['mass'] - 1):+.1f}",
        "yes" if run["feasible"] else "no",
        f"{faces[0]} to {faces[1]}",
        f"{last['compliance']:.5g}",
        f"{theirs['compliance']:.5g} ± {theirs['uncertainty']:.1%}",
        f"{100 * (last['compliance'] / theirs['compliance'] - 1):+.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer", type=Path, help="default: FOLDER/../reference/conforming.py")
    parser.add_argument("--only", nargs="+", default=[""], help="parts whose names hold one of these words")
    parser.add_argument("--keep", type=Path, help="write the studies and results here, not into a temporary folder")
    options = parser.parse_args()
    peer = options.peer or options.folder.resolve().parent / "reference" / "conforming.py"
    print(f"| {' | '.join(HEADS)} |\n{'|---' * len(HEADS)}|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name in (name for name in STUDIES if any(word in name for word in options.only)):
            try:
                row = cells(options.folder / "step" / f"{name}.step", Path(options.keep or scratch) / name, peer)
            except (RuntimeError, subprocess.TimeoutExpired) as error:
                row = [error]
            print(f"| {' | '.join(map(str, [name, *row]))} |", flush=True)


if __name__ == "__main__":
    main()
