"""The FreeCAD workbench, in the real program.

    python benchmarks/freecad_live.py [--parts FOLDER]

It times an edit of the sample bracket, from the end of FreeCAD's recompute to new colours, against FreeCAD FEM with
Gmsh and CalculiX. With --parts it instead maps each FreeCAD document in a folder.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

from common.tables import percent, table

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "tests"))
from real_freecad import FreeCAD  # noqa: E402

SIZES = (0, 6, 4.5, 3.5, 2.7)  # of Gmsh's elements, in mm


def edit(freecad: FreeCAD) -> None:
    found = freecad.run(HERE / "in_freecad" / "edit_bracket.py", timeout=3000, sizes=SIZES)
    ours = found["ours"]
    theirs = found["theirs"]

    def error(run: dict[str, Any]) -> float:
        return abs(run["deflection"] / ours["reference"] - 1)

    def row(name: str, run: dict[str, Any]) -> tuple[object, ...]:
        return name, run["unknowns"], percent(error(run)), run["seconds"], run["seconds"] / ours["seconds"]

    def mesh(run: dict[str, Any]) -> str:
        return f"{run['size']} mm" if run["size"] else "default mesh"

    rows = [row("xvoxel-occ", ours), *(row(f"FreeCAD FEM, {mesh(run)}", run) for run in theirs)]
    table("Solver | Unknowns | Error of the deflection | Seconds | Times ours", rows)
    print(
        f"\nOf our {ours['seconds']:.3f} s (the median; at most {ours['slowest']:.3f} s), the solve takes "
        f"{ours['solve']:.3f} s and the colours {ours['colours']:.3f} s. The refined stress is shown after "
        f"{ours['stress']:.3f} s. Errors are from our solve to 0.2 %."
    )
    if failed := sorted(set(SIZES) - {run["size"] for run in theirs}):
        print(f"FreeCAD FEM failed with elements of {', '.join(map(str, failed))} mm.")
    if equal := [run for run in theirs if error(run) <= error(ours)]:
        best = min(equal, key=lambda run: run["seconds"])
        print(
            f"At equal accuracy ({mesh(best)}) FreeCAD FEM takes {best['seconds'] / ours['seconds']:.1f} times as long."
        )
    else:
        print("None of these meshes is as accurate.")


def parts(freecad: FreeCAD, folder: Path) -> None:
    paths = sorted(folder.resolve().glob("*.FCStd"))
    found = freecad.run(HERE / "in_freecad" / "map_parts.py", timeout=3000, paths=paths)
    rows = []
    for path, each in zip(paths, found, strict=True):
        error = "not solved" if each["error"] is None else f"{100 * each['error']:+.4f} %"
        rows.append((path.stem, each["faces"], each["tools"], error, each["seconds"], " ".join(each["notes"])))
    table("Document | Faces | Tools | Error of the volume | First mapping, CPU s | Note", rows)
    print(f"\n{sum(not each['notes'] for each in found)} of {len(found)} are mapped as separate features.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", type=Path, metavar="FOLDER")
    folder = parser.parse_args().parts
    with tempfile.TemporaryDirectory() as home:
        if folder is None:
            edit(FreeCAD(home))
        else:
            parts(FreeCAD(home), folder)


if __name__ == "__main__":
    main()
