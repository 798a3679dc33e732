"""Morphing, on the two examples of Hube, Pohlmann and Elgeti (2023).

    python benchmarks/morphing.py [FOLDER] [--only WORD ...] [--all]

The first is their plate. The second is their equation 10 on the STEP files in FOLDER (default: step/ in
$XVOXEL_PARTS), fitted to points of each part with its holes filled. Times run from the solid and the points to the
checked file. Errors are not those that morph reports: points on every face of the original, holes too, are moved by
the true deformation, and their distances from the same faces of the written file are measured.
"""

import argparse
import os
import runpy
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import xvoxel_occ as xv
from xvoxel_occ.arrays import Floats
from xvoxel_occ.cad.files.reading import read_solids
from xvoxel_occ.cad.points import inner_points
from xvoxel_occ.cad.recognition.catalog import replayable
from xvoxel_occ.cad.recognition.removal import without
from xvoxel_occ.cad.solid import Solid
from xvoxel_occ.cad.surfaces import evaluate, project
from xvoxel_occ.cad.topology import faces_of
from xvoxel_occ.cad.validity import is_valid
from xvoxel_occ.model.imported import Catalog
from xvoxel_occ.model.reading import imported_model
from xvoxel_occ.morphing.checks import surface_points

HEADS = (
    "Part",
    "Holes left out",
    "Faces",
    "Valid",
    "Moved, mm",
    "Map",
    "Degree",
    "Mean error, mm",
    "Largest, mm",
    "CPU s",
)
USUAL = ("alibre_case", "creo_hinge", "gripper_arm", "camera_mount", "moving_jaw")
NODES = 26_177  # as in the paper's second example


def row(name: str, holes: int, solid: Solid, points: Floats, deformed: Callable[[Floats], Floats]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        morphed = xv.morph(imported_model(Solid(solid.shape)), before=points, after=deformed(points))
        morphed.export(Path(folder) / "part.step")
        seconds = time.process_time() - start
        back = read_solids(Path(folder) / "part.step")[0].shape
    gaps = []
    faces = faces_of(back)
    for old, new in zip(solid.surfaces.faces, faces, strict=False):
        wanted = deformed(inner_points(old, 4)[0])
        gaps.extend(np.linalg.norm(evaluate(new, project(new, wanted))[0] - wanted, axis=1))
    cells = [name, holes, f"{len(faces)} of {len(solid.surfaces.faces)}", "yes" if is_valid(back) else "no"]
    cells += [f"{morphed.max_displacement:.1f}", morphed.map_degrees, morphed.degree]
    return f"| {' | '.join(map(str, cells))} | {np.mean(gaps):.2g} | {max(gaps):.2g} | {seconds:.1f} |"


def swollen(path: Path) -> str:
    catalog = Catalog(read_solids(path)[0])
    holes = replayable(catalog.part, [each for each in catalog.features.values() if each.kind == "hole" and each.tool])
    points = surface_points(without(catalog.part, holes), NODES)[-NODES:]
    centre = points.mean(axis=0)
    most = ((points - centre) ** 2).sum(axis=1).max()

    def deformed(x: Floats) -> Floats:
        return x + 0.15 * ((x - centre) ** 2).sum(axis=1, keepdims=True) / most * (x - centre)

    return row(path.stem, len(holes), catalog.solid, points, deformed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", default=Path(os.environ.get("XVOXEL_PARTS", ".")) / "step")
    parser.add_argument("--only", nargs="+", default=USUAL, help="files whose names hold one of these words")
    parser.add_argument("--all", action="store_true", help="every file")
    options = parser.parse_args()
    sample = runpy.run_path(str(Path(__file__).parents[1] / "samples" / "bent_plate.py"))
    print(f"| {' | '.join(HEADS)} |\n{'|---' * len(HEADS)}|")
    print(row("plate", 1, Solid(sample["plate"].val().wrapped), sample["nodes"], sample["bent"]), flush=True)
    for path in sorted(options.folder.glob("*.step")):
        if options.all or any(word in path.stem for word in options.only):
            try:
                print(swollen(path), flush=True)
            except xv.XVoxelError as error:
                print(f"| {path.stem} | {error} |", flush=True)


if __name__ == "__main__":
    main()
