"""Where the search wants finer cells and facets: at pending seeds, and at spots that turn out to need them."""

import numpy as np

from ...fcm import samples
from ...recovery.stress_averages import StressAverage
from ..marking import Target, leaf_levels, resolved_levels
from .branch_and_bound import Findings
from .seeds import SeedFinder

# A round takes a seed this many levels down, or one more if that resolves it. After a longer stride its place would
# not be known well enough for the finest cells.
_STRIDE = 2
# A fit is too wide if its bias takes up this share of the error that is allowed.
_MOST_BIAS = 0.75
# Its spot then gets up to this many levels more than its notch, or a ball, would need.
_SPARE_LEVELS = 2


def targets_of(findings: Findings, finder: SeedFinder) -> list[Target]:
    seeds = findings.pending
    wanted = finder.wanted_levels(seeds.lengths, seeds.on_edge)
    finishes = wanted <= seeds.levels + _STRIDE + 1
    levels = np.where(finishes, wanted, seeds.levels + _STRIDE)
    widths = np.where(seeds.on_edge, 0.0, finder.options.notch_width)
    targets = list(map(Target, seeds.positions, levels.tolist(), finishes.tolist(), widths.tolist()))
    top = findings.spots[0].value
    for spot in findings.spots if findings.is_resolved else ():
        if spot.value >= finder.criterion.near * max(top, findings.likely):
            targets += _for_spot(spot, top, finder)
    return targets


def _for_spot(spot: StressAverage, top: float, finder: SeedFinder) -> list[Target]:
    """A fit may be too near to a singular edge, or have climbed out of the fine cells, or be too wide for its peak."""
    solution = finder.surface.solution
    refinement = solution.refinement
    position = spot.position[None]
    level = int(resolved_levels(refinement, position)[0])
    if spot.ball is not None:
        return [Target(spot.position, level)]
    radius = samples.concave_radii(solution.domain.tree.rows, spot.center.pieces)
    foot = finder.surface.singular_edges.feet_of(position, 1.0)
    wanted = int(finder.wanted_levels(np.minimum(radius, foot.distances), False)[0])
    if foot.distances < radius:
        if wanted > leaf_levels(refinement, foot.positions)[0]:
            return [Target(foot.positions[0], wanted), Target(spot.position, max(wanted - 1, 0))]
    elif wanted > resolved_levels(refinement, position, margin=0.0)[0]:
        return [Target(spot.position, wanted, width=finder.options.notch_width)]
    if abs(spot.bias) * spot.value > _MOST_BIAS * ((1 + finder.options.accuracy) * top - spot.value):
        finest = finder.wanted_levels(np.minimum(radius, 2 * finder.criterion.radius), False)[0] + _SPARE_LEVELS
        level = max(level, min(int(-np.log2(spot.size)) + 1, finest, finder.deepest))
    return [Target(spot.position, level)]
