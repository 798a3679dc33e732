"""The warnings of a result."""

from collections.abc import Mapping

import numpy as np

from ...adaptivity import hot_spots
from ...adaptivity.loop import Outcome
from ...arrays import Floats
from ...domain.balance import BALANCED
from ...domain.frame import spelled
from ...domain.options import Options
from ...domain.solution import Solution
from ...recovery.surface_stress import LocalMaxima, Peaks, most_stressed
from ...voxels import keys
from ...voxels.cells import UNCLOSED

_LARGE_MOTION = 0.05  # of the part's size
_LARGE_TURN = 0.15  # radians


def of_accuracy(outcome: Outcome, error: float, options: Options) -> list[str]:
    found = []
    frame = outcome.solution.domain.frame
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
    frame = solution.domain.frame
    tree = solution.domain.tree
    design = solution.design
    found = [*design.notes, *solution.domain.tessellation.notes]
    found += dict.fromkeys(note for peaks in cases.values() for note in peaks.case.load_case.notes)
    found += design.drift_warnings(solution.domain.footprint)
    worst = most_stressed(cases.values())
    if worst.is_singular:
        found.append(
            f"The peak stress of {worst.stress.top:.4g} MPa at "
            f"{spelled(frame.to_world(worst.stress.at.places[0, :3]), frame.size)} is singular: at a sharp concave "
            "edge or the rim of a support it grows without bound as the grid is refined. Away from such spots the "
            f"stress reaches {max(peaks.regular_stress.top for peaks in cases.values()):.4g} MPa. If the spot matters, "
            "round it."
        )
    found += _of_yielding(solution, cases)
    if any(_moves_far(solution, peaks) for peaks in cases.values()):
        farthest = frame.size * max(peaks.displacement.top for peaks in cases.values())
        found.append(
            f"The displacement of {farthest:.4g} mm is too large for linear theory, so the real part may behave "
            "otherwise. Check the loads, the material and their units."
        )
    if not design.loads and not solution.discretisation.dirichlet.targets.any():
        found.append("There is no load, so every stress and displacement is zero.")
    regions = [(each.label, each.region) for each in design.loads] + [
        (each.label, each.region) for each in design.supports
    ]
    for label, region in regions:
        if region is not None and len(region.segments):
            found.append(f"{label} acts on an edge. Stress and displacement right at it depend on the grid.")
    if solution.imbalance > BALANCED:
        found.append(
            f"The reactions miss the loads by {solution.imbalance:.2%}, through round-off. The part is very slender, "
            "or barely held."
        )
    if unclosed := int((tree.cells["defect"][: tree.root_count] > UNCLOSED).sum()):
        found.append(f"The surface does not close in {unclosed} voxels. They are integrated by sampling, less exactly.")
    return found


def _of_yielding(solution: Solution, cases: Mapping[str, Peaks]) -> list[str]:
    """One warning for each material whose stress is above its own yield strength."""
    frame = solution.domain.frame
    materials = solution.domain.tessellation.materials
    found = []
    for index, material in enumerate(materials):
        strength = material.yield_strength or np.inf
        only = None if len(materials) == 1 else np.eye(len(materials))[index]
        tops = {name: _greatest(peaks, only, False) for name, peaks in cases.items() if peaks.stress.top > strength}
        tops = {name: summits for name, summits in tops.items() if summits.top > strength}
        if not tops:
            continue
        regular = {name: _greatest(cases[name], only, True) for name in tops}
        regular = {name: summits for name, summits in regular.items() if summits.top > strength}
        case, worst = max((regular or tops).items(), key=lambda item: item[1].top)
        place = spelled(frame.to_world(worst.at.places[0, :3]), frame.size)
        stress = f"{worst.top:.4g} MPa at {place}" + f" in the case {case!r}" * (len(solution.cases) > 1)
        owners = ", ".join(repr(tool.name) for tool in solution.design.tools if tool.material == material)
        limit = f"the yield strength of {strength:.4g} MPa" + f" of {owners}" * (len(materials) > 1)
        if regular:
            away = " It is away from singular spots, so a finer grid will not remove it." * cases[case].is_singular
            found.append(
                f"The stress of {stress} is above {limit}.{away} The real part deforms there for good or breaks, "
                "which a linear solve does not show. Strengthen the part, or check the loads and their units."
            )
        else:
            found.append(
                f"Only at singular spots is the stress above {limit}: {stress}. A ductile material yields a little "
                "there, which seldom matters under a steady load. A brittle one, or a load that repeats, may start "
                "a crack."
            )
    return found


def _greatest(peaks: Peaks, only: Floats | None, regular: bool) -> LocalMaxima:
    """The von Mises stress in the material that `only` has a one for, or else in the whole part."""
    if only is None:
        return peaks.regular_stress if regular else peaks.stress
    return peaks.summits("von_mises", regular, only)


def _moves_far(solution: Solution, peaks: Peaks) -> bool:
    """Whether the part deforms or turns by much. A motion that the supports prescribe for all of it does not count."""
    discretisation = solution.discretisation
    at = peaks.surface.samples
    some = np.append(np.arange(0, len(at.cells), len(at.cells) // 2000 + 1), peaks.readings.displacement.argmax())
    moves, gradients = discretisation.evaluate(peaks.case.field, at.cells[some], at.places[some, :3])
    motion, size = (np.linalg.norm(np.ptp(values, axis=0)) for values in (moves, at.places[:, :3]))
    return bool(motion > _LARGE_MOTION * size or np.quantile(abs(gradients).max(axis=(1, 2)), 0.95) > _LARGE_TURN)
