"""Compare the compliance's error with its estimate, level by level, on parts that docs/verification.md does not use.

python benchmarks/calibration.py PART.step ...

Each part is held on a large face near one end and loaded on a face far from it. A solve at a fifth of the default
accuracy, with its own estimate added, stands for the truth.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import cadquery as cq
import numpy as np
from common.tables import percent, table

import xvoxel_occ as xv
from xvoxel_occ.adaptivity.enrichment import CAUTIOUS_EFFECTIVITIES, for_compliance
from xvoxel_occ.analyses.static.result import evaluation_of
from xvoxel_occ.voxels import keys

_ACCURACIES = (0.04, 0.02)
_REFERENCE_ACCURACY = 0.004
# A lesser error is mostly that of the facets and of the reference.
_LEAST_ERROR = 0.005


class Observation(NamedTuple):
    part: str
    accuracy: float
    error: float
    estimate: float
    sums: np.ndarray  # of the indicators on each level, without their factors


def loaded(path: Path) -> xv.Model:
    model = xv.read_model(path, material="steel")
    solid = max(model.shape().Solids(), key=cq.Solid.Volume)
    faces = [face for face in solid.Faces() if face.Area() > 0.004 * solid.Area()]
    held = max(faces, key=lambda face: face.Area() ** 0.25 * (face.Center() - solid.Center()).Length)
    apart = [face for face in faces if set(face.Edges()).isdisjoint(held.Edges())] or faces
    far = max(apart, key=lambda face: face.Area() ** 0.1 * (face.Center() - held.Center()).Length)
    model.support(model.faces(at=_point_on(held)))
    model.load(model.faces(at=_point_on(far)), force=(30, 50, -80))
    return model


def _point_on(face: cq.Face) -> tuple[float, float, float]:
    points, triangles = face.copy().tessellate(0.05, 0.3)
    corners = np.array([point.toTuple() for point in points])[np.array(triangles)]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    return tuple(corners[areas.argmax()].mean(axis=0))


def observations(path: Path) -> list[Observation]:
    model = loaded(path)
    fine = xv.Simulation(model, accuracy=_REFERENCE_ACCURACY).solve()
    truth = fine.compliance * (1 + fine.estimated_error)
    found = []
    for accuracy in _ACCURACIES:
        result = xv.Simulation(model, accuracy=accuracy).solve()
        solution = evaluation_of(result).solution
        grid = evaluation_of(result).differentiator.voxelizer.grid.branch()
        enrichment = for_compliance(solution, grid)
        levels = np.minimum(keys.level_of(enrichment.entities), len(CAUTIOUS_EFFECTIVITIES) - 1)
        energies = enrichment.residuals["default"].energies / solution.cases["default"].energy
        sums = np.bincount(levels, energies, len(CAUTIOUS_EFFECTIVITIES)) / CAUTIOUS_EFFECTIVITIES
        found.append(Observation(path.stem, accuracy, 1 - result.compliance / truth, result.estimated_error, sums[1:]))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", type=Path, nargs="+")
    paths = parser.parse_args().parts
    seen: list[Observation] = []

    def row(each: Observation) -> list[object]:
        seen.append(each)
        return [each.part, *map(percent, (each.accuracy, each.error, each.estimate, *each.sums))]

    rows = (row(each) for path in paths for each in observations(path))
    table("Part | Accuracy | Error | Estimate | Level 1 | Level 2 | Deeper", rows)
    ratios = [each.error / each.estimate for each in seen if each.error > _LEAST_ERROR]
    usual, high, highest = np.quantile(ratios, [0.5, 0.9, 1])
    print(f"\nThe error over its estimate is {usual:.2f} in the median, under {high:.2f} in nine cases of ten,")
    print(f"and at most {highest:.2f}.")


if __name__ == "__main__":
    main()
