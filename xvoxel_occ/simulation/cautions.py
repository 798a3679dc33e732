"""The warnings of a result."""

from collections.abc import Mapping

import numpy as np

from ..fcm import fields
from ..voxels import keys
from ..voxels.cells import UNCLOSED
from . import hot_spots
from .adaptivity import Outcome
from .frame import spelled
from .options import Options
from .solution import Solution
from .stresses import Peaks, most_stressed

_LARGE_MOTION = 0.05  # of the part's size
_LARGE_TURN = 0.15  # radians


def of_accuracy(outcome: Outcome, error: float, options: Options) -> list[str]:
    found, frame = [], outcome.solution.site.frame
    cure = outcome.obstacle or "Use smaller cells or a higher order, or the default method without cell_size."
    if error > options.accuracy:
        found.append(f"The estimated error is {error:.1%}, above the accuracy of {options.accuracy:.1%}. {cure}")
    if options.method == "fcm" and len(cells := hot_spots.at_doubtful_peak(outcome.peaks.values(), options)):
        found.append(
            f"The stress near {spelled(frame.to_world(keys.centers(cells)[0]), frame.size)} is not resolved, so the "
            f"peak may be off by a tenth or more. {'Ask for a smaller accuracy.' if options.adaptive else cure}"
        )
    return found


def of_solution(solution: Solution, cases: Mapping[str, Peaks]) -> list[str]:
    frame, tree, design = solution.site.frame, solution.site.tree, solution.design
    found = list(design.notes)
    worst = most_stressed(cases.values())
    if worst.is_singular:
        found.append(
            f"The peak stress of {worst.stress.top:.4g} MPa at "
            f"{spelled(frame.to_world(worst.stress.at.places[0, :3]), frame.size)} is singular: at a sharp concave "
            "edge or the rim of a support it grows without bound as the grid is refined. Away from such spots the "
            f"stress reaches {max(peaks.regular_stress.top for peaks in cases.values()):.4g} MPa. If the spot matters, "
            "round it."
        )
    if any(_moves_far(solution, peaks) for peaks in cases.values()):
        farthest = frame.size * max(peaks.displacement.top for peaks in cases.values())
        found.append(
            f"The displacement of {farthest:.4g} mm is too large for linear theory, so the real part may behave "
            "otherwise. Check the loads, the material and their units."
        )
    if not design.loads and not solution.made.held.targets.any():
        found.append("There is no load, so every stress and displacement is zero.")
    regions = [(each.label, each.region) for each in design.loads] + [
        (each.label, each.region) for each in design.supports
    ]
    for label, region in regions:
        if region is not None and len(region.segments):
            found.append(f"{label} acts on an edge. Stress and displacement right at it depend on the grid.")
    if unclosed := int((tree.cells["defect"][: tree.root_count] > UNCLOSED).sum()):
        found.append(f"The surface does not close in {unclosed} voxels. They are integrated by sampling, less exactly.")
    return found


def _moves_far(solution: Solution, peaks: Peaks) -> bool:
    """Whether the part deforms or turns by much. A motion that the supports prescribe for all of it does not count."""
    made, at = solution.made, peaks.skin.samples
    some = np.append(np.arange(0, len(at.cells), len(at.cells) // 2000 + 1), peaks.readings.displacement.argmax())
    moves, gradients = fields.evaluate(made.tree, made.basis, peaks.case.field, at.cells[some], at.places[some, :3])
    motion, size = (np.linalg.norm(np.ptp(values, axis=0)) for values in (moves, at.places[:, :3]))
    return bool(motion > _LARGE_MOTION * size or np.quantile(abs(gradients).max(axis=(1, 2)), 0.95) > _LARGE_TURN)
