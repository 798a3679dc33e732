"""How many of the holes in real CAD files become features, and how many of those can be resized.

    python benchmarks/recognition.py FOLDER [--only WORD ...] [--every N]

FOLDER holds manifest.tsv, which gives each file's volume and number of cylindrical holes. A counterbore counts as a
hole of its own there, and so it does here. Each is made 5 % wider, or else narrower if that is refused. It passes if
the solve redoes less than half of the voxels, and the export is a valid solid whose volume changed the right way.
"""

import argparse
import csv
import tempfile
import time
from pathlib import Path

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of
from xvoxel_occ.study.inspection import Inspection
from xvoxel_occ.study.starter import starter_study

HEADS = ("File", "Volume error, %", "Inspect, CPU s", "Holes", "Features", "Tried", "Resized", "Voxels redone, %")


def resized(inspection: Inspection, names: list[str], folder: Path) -> list[float]:
    """The share of voxels redone by each edit that passes."""
    (folder / "study.toml").write_text(starter_study(inspection, folder), encoding="utf-8")
    model = xv.read_study(folder / "study.toml").model
    shares = []
    sim = xv.Simulation(model, cell_size=inspection.part.size / 24, order=1)
    start = state_of(model).tree
    first = sim.solve()
    for name in names:
        value = inspection.parameters[name]
        try:
            model.set({name: value})
            sim.solve()
            try:
                model.set({name: 1.05 * value})
            except xv.XVoxelError:
                model.set({name: 0.95 * value})
            share = sim.solve().active_voxels / first.active_voxels
            model.export(folder / "part.step")
            gain = state_of(model).view().solid.volume - inspection.part.solid.volume
            if share < 0.5 and gain * (model.parameters[name] - value) < 0:
                shares.append(share)
            else:
                print(f"  {name}: {share:.0%} of the voxels redone, volume changed by {gain:.3g} mm³")
        except xv.XVoxelError as error:
            print(f"  {name}: {error}")
        state_of(model).adopt(start)
    return shares


def measure(path: Path, row: dict[str, str], every: int, skip: int) -> list[float]:
    holes = int(row["cylindrical_holes"])
    start = time.process_time()
    try:
        inspection = Inspection.of(path)
    except xv.XVoxelError as error:
        print(f"  {error}")
        return [float("nan"), time.process_time() - start, holes, 0, 0, 0, float("nan")]
    error = 100 * (inspection.summary["volume"] / float(row["volume_adaptive_mm3"]) - 1)
    seconds = time.process_time() - start
    names = [name for name in inspection.parameters if name.startswith("hole") and name.endswith("diameter")]
    tried = names[-skip % every :: every]
    shares = []
    with tempfile.TemporaryDirectory() as folder:
        try:
            shares = resized(inspection, tried, Path(folder)) if tried else []
        except xv.XVoxelError as failure:
            print(f"  {failure}")
    worst = 100 * max(shares, default=float("nan"))
    return [error, seconds, holes, min(len(names), holes), len(tried), len(shares), worst]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="files whose names hold one of these words")
    parser.add_argument("--every", type=int, default=1, help="resize only every Nth hole")
    options = parser.parse_args()
    with open(options.folder / "manifest.tsv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["file"].endswith(".step")]
    print(f"| {' | '.join(HEADS)} |\n{'|---' * len(HEADS)}|")
    holes = 0
    features = 0
    tried = 0
    passed = 0
    for row in rows:
        if any(word in row["file"] for word in options.only):
            error, seconds, *counts, worst = measure(options.folder / row["file"], row, options.every, features)
            holes, features, tried, passed = map(sum, zip((holes, features, tried, passed), counts, strict=True))
            cells = [Path(row["file"]).stem, f"{error:.3f}", f"{seconds:.1f}", *map(str, counts), f"{worst:.1f}"]
            print(f"| {' | '.join(cells).replace('nan', '')} |", flush=True)
    print(f"\n{features} of {holes} holes are features ({features / max(holes, 1):.1%}).")
    print(f"{passed} of the {tried} tried were resized ({passed / max(tried, 1):.1%}).")


if __name__ == "__main__":
    main()
