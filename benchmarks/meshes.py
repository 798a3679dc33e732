"""Parts that were exported as STL, against the CAD solids that they came from.

    python benchmarks/meshes.py compliance [WORD ...] [--angle RADIANS]
    python benchmarks/meshes.py stress [WORD ...] [--angle RADIANS]

`compliance` takes the real parts of the folder XVOXEL_PARTS, with their supports and loads. `stress` takes the notched
parts of tests/stress_parts.py. WORD keeps those whose names hold it. CadQuery writes the STL files, with facets that
stray by at most a thousandth of the part's diagonal.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cadquery as cq
from common import real_parts
from common.records import read_records
from common.tables import table

import xvoxel_occ as xv

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import stress_parts

# Of the diagonal. It is about what CAD systems call a coarse export.
DEFLECTION = 1e-3

Row = tuple[object, ...]
Wanted = Callable[[str], bool]


def exported(shape: cq.Shape, folder: Path, angle: float) -> tuple[Path, int]:
    """The STL file, and the number of its triangles."""
    path = folder / "part.stl"
    shape.copy().exportStl(str(path), DEFLECTION * shape.BoundingBox().DiagonalLength, angle, relative=False)
    return path, int.from_bytes(path.read_bytes()[80:84], "little")


def change(value: float, reference: float) -> str:
    return f"{100 * (value / reference - 1):+.2f} %"


def compliances(wanted: Wanted, folder: Path, angle: float) -> Iterator[Row]:
    if (parts := real_parts.parts_folder()) is None:
        sys.exit("Set XVOXEL_PARTS to the folder of the real parts.")
    for name, record in read_records(real_parts.LIST).items():
        if "skipped" in record or not wanted(name):
            continue
        source = parts / record["file"]
        study = real_parts.study_of(source, record)
        mesh, triangles = exported(real_parts.solids_in(source), folder, angle)
        found = []
        seconds = []
        for path in (source, mesh):
            start = time.process_time()
            found.append(xv.Simulation(real_parts.model_of(path, study)).solve().compliance)
            seconds.append(time.process_time() - start)
        yield name, triangles, *(f"{each:.5g}" for each in found), change(found[1], found[0]), *seconds


def stresses(wanted: Wanted, folder: Path, angle: float) -> Iterator[Row]:
    for name, part in stress_parts.NOTCHED.items():
        if wanted(name):
            mesh, triangles = exported(part.solid(), folder, angle)
            model = xv.read_model(mesh, material=stress_parts.MATERIAL, unit="mm")
            model.support(model.faces(part.held))
            model.load(model.faces(part.loaded), **part.load)
            results = [xv.Simulation(each).solve() for each in (part.model(), model)]
            reference = stress_parts.answers()[name]["design_stress"]
            errors = (change(result.design_stress, reference) for result in results)
            yield name, triangles, reference, *errors, "yes" if results[1].hot_spots[0].singular else "no"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mode", choices=("compliance", "stress"))
    parser.add_argument("words", nargs="*")
    parser.add_argument("--angle", type=float, default=0.5, help="CadQuery's angular tolerance")
    options = parser.parse_intermixed_args()

    def wanted(name: str) -> bool:
        return any(word in name for word in options.words or [""])

    with tempfile.TemporaryDirectory() as folder:
        if options.mode == "compliance":
            heads = "Part | Triangles | STEP, N·mm | STL, N·mm | Difference | STEP, CPU s | STL, CPU s"
            table(heads, compliances(wanted, Path(folder), options.angle))
        else:
            heads = "Part | Triangles | NGSolve, MPa | Error of the solid | Error of the STL | Singular"
            table(heads, stresses(wanted, Path(folder), options.angle))


if __name__ == "__main__":
    main()
