"""The warnings of a result."""

import numpy as np

from ...adaptivity.loop import STALLED
from ...arrays import Floats
from ...domain.conditions.balance import BALANCED
from ...domain.conditions.restraint import freedoms_of
from ...domain.frame import spelled
from ...fcm import quadrature
from ...recovery.reactions import pull_of
from ...recovery.surface_stress import SurfaceStress
from ...voxels.cells import UNCLOSED
from .evaluation import Evaluation

# Linear theory is in doubt once points move against each other by this share of the part's size,
_LARGE_MOTION = 0.05
# or once more than a twentieth of the surface turns by this many radians.
_LARGE_TURN = 0.15

_FINER_GRID = "Use smaller cells or a higher order, or the default method without cell_size."


def of_solution(evaluation: Evaluation) -> list[str]:
    """Those that need no refined stress."""
    solution = evaluation.solution
    responses = evaluation.responses
    tree = solution.domain.tree
    design = solution.design
    found = []
    if evaluation.error > (accuracy := evaluation.options.accuracy):
        cure = evaluation.obstacle or _FINER_GRID
        if evaluation.options.adaptive and evaluation.obstacle in ("", STALLED):
            cure = f"{STALLED} Look for bodies that meet only along an edge, or a very small loaded face."
        found.append(f"The estimated error is {evaluation.error:.1%}, above the accuracy of {accuracy:.1%}. {cure}")
    found += [*design.notes, *solution.domain.tessellation.notes]
    found += dict.fromkeys(note for name in responses.cases for note in solution.cases[name].load_case.notes)
    found += design.drift_warnings(solution.domain.footprint)
    if any(_moves_far(responses.surface, name) for name in responses.cases):
        found.append(
            f"The displacement of {responses.max_displacement().value:.4g} mm is too large for linear theory, so the "
            "real part may behave otherwise. Check the loads, the material and their units."
        )
    if not design.loads and not solution.discretisation.dirichlet.targets.any():
        found.append("There is no load, so every stress and displacement is zero.")
    for label, region in design.regions.items():
        if len(region.segments):
            found.append(f"{label} acts on an edge. Stress and displacement right at it depend on the grid.")
    found += _of_free_motions(evaluation) + _of_pulling_supports(evaluation)
    if solution.imbalance > BALANCED:
        found.append(
            f"The reactions miss the loads by {solution.imbalance:.2%}, through round-off. The part is very slender, "
            "or barely held."
        )
    if unclosed := int((tree.cells["defect"][: tree.root_count] > UNCLOSED).sum()):
        found.append(f"The surface does not close in {unclosed} voxels. They are integrated by sampling, less exactly.")
    return found


def _of_free_motions(evaluation: Evaluation) -> list[str]:
    freedoms = freedoms_of(evaluation.solution.restraint)
    if not evaluation.options.inertia_relief:
        return [
            f"No support stops {name} from {motions}, and the loads do not drive that. This rigid motion is removed, "
            "so displacements are measured from the mean position."
            for name, motions in freedoms
        ]
    if not freedoms:
        return ["inertia_relief has no effect, since the supports stop every rigid motion."]
    return [
        f"No support stops {name} from {motions}. By inertia relief its own mass carries the loads that drive that, "
        "and displacements are measured from the mean position."
        for name, motions in freedoms
    ]


def _of_pulling_supports(evaluation: Evaluation) -> list[str]:
    solution = evaluation.solution
    found = []
    for index, support in enumerate(solution.design.supports):
        if support.fix == "normal" and not support.mean:
            pull = max(pull_of(solution.cases[name], index) for name in evaluation.responses.cases)
            if pull > 0:
                found.append(
                    f"{support.label} pulls on the part with {pull * solution.domain.frame.size**2:.4g} N. That is "
                    'right for a plane of symmetry. A wall or a pin can only push: for those, give fix="contact".'
                )
    return found


def of_stress(evaluation: Evaluation) -> list[str]:
    stresses = evaluation.responses.stresses
    design = stresses.design
    place = _spelled(evaluation, design.top.position)
    found = []
    if design.error > (accuracy := evaluation.options.accuracy):
        found.append(
            f"The design stress of {design.value:.4g} MPa at {place} has an estimated error of {design.error:.1%}, "
            f"above the accuracy of {accuracy:.1%}. {_cure(evaluation)}"
        )
    if design.top.singular and design.value > 0:
        radius = evaluation.responses.refiner.radius * evaluation.solution.domain.frame.size
        found.append(
            f"The stress at {place} is singular: at a sharp concave edge or the rim of a support its peak grows "
            f"without bound as the grid is refined. The design stress of {design.value:.4g} MPa is taken over a radius "
            f"of {radius:.3g} mm there. If the load repeats or the material is brittle, model the real fillet."
        )
    return found + _of_yielding(evaluation)


def _cure(evaluation: Evaluation) -> str:
    design = evaluation.responses.stresses.design
    if not evaluation.options.adaptive:
        return "Leave out cell_size and method, so that the grid is refined for the stress."
    if design.resolved.obstacle not in ("", STALLED):
        return design.resolved.obstacle
    other = "Give a larger averaging_radius" if design.top.singular else "Solve a smaller piece of the part"
    return f"{STALLED} {other}, or keep that much margin."


def _of_yielding(evaluation: Evaluation) -> list[str]:
    """One warning for each material that has a hot spot above its own yield strength."""
    stresses = evaluation.responses.stresses
    if stresses.design.value <= stresses.least_strength:
        return []
    estimate = stresses.utilisation.resolved.estimate
    solution = estimate.solution
    materials = solution.domain.tessellation.materials
    found: dict[int, str] = {}
    for ranked in stresses.utilisation.ranking:
        spot = estimate.spots[ranked]
        ratio = estimate.values[ranked] / stresses.least_strength
        index = int(quadrature.materials_of(solution.domain.tree, spot.center.pieces)[0])
        if spot.ball is not None:  # of the materials in it, the weakest yields first
            index = int(spot.materials[spot.ball.scales[spot.materials].argmax()])
        strength = materials[index].yield_strength
        if ratio <= 1 or index in found or strength is None:
            continue
        stress = f"{ratio * strength:.4g} MPa at {_spelled(evaluation, spot.position)}"
        stress += f" in the case {spot.case!r}" * (len(solution.cases) > 1)
        owners = ", ".join(repr(tool.name) for tool in solution.design.tools if tool.material == materials[index])
        limit = f"the yield strength of {strength:.4g} MPa" + f" of {owners}" * (len(materials) > 1)
        found[index] = (
            f"The stress of {stress} is above {limit}. The real part deforms there for good or breaks, which a linear "
            "solve does not show. Strengthen the part, or check the loads and their units."
        )
    return list(found.values())


def _spelled(evaluation: Evaluation, position: Floats) -> str:
    frame = evaluation.solution.domain.frame
    return spelled(frame.to_world(position), frame.size)


def _moves_far(surface: SurfaceStress, name: str) -> bool:
    """Whether the part deforms or turns by much. A motion that the supports prescribe for all of it does not count."""
    case = surface.solution.cases[name]
    at = surface.samples
    some = np.arange(0, len(at.cells), len(at.cells) // 2000 + 1)
    some = np.append(some, surface.readings[name].displacement.argmax())
    moves, gradients = case.discretisation.evaluate(case.field, at.cells[some], at.places[some, :3])
    motion, size = (np.linalg.norm(np.ptp(values, axis=0)) for values in (moves, at.places[:, :3]))
    return bool(motion > _LARGE_MOTION * size or np.quantile(abs(gradients).max(axis=(1, 2)), 0.95) > _LARGE_TURN)
