"""The promise of `xv.simplify`, on real parts.

    python benchmarks/simplification.py FOLDER

FOLDER holds step/NAME.step and its study step/NAME.toml. Each part is simplified to within 1 % of its compliance and
exported. That file and the original are then solved afresh at an accuracy of 0.3 %.
"""

import argparse
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from common.tables import table

import xvoxel_occ as xv

PARTS = "sw_shoulder_link", "freecad_motor_holder", "fusion_camera_mount"


def row(study: Path) -> tuple[object, ...]:
    found = xv.simplify(xv.read_study(study).model, within="1 %")
    with TemporaryDirectory() as folder:
        found.model.export(Path(folder, f"{study.stem}.step"))
        studies = study, shutil.copy(study, folder)
        whole, simple = (xv.Simulation(xv.read_study(each).model, 0.003).solve().compliance for each in studies)
    return study.stem, len(found.suppressed), f"{100 * (simple / whole - 1):+.3f} %"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    steps = parser.parse_args().folder / "step"
    table("Part | Features suppressed | Change of the compliance", (row(steps / f"{name}.toml") for name in PARTS))


if __name__ == "__main__":
    main()
