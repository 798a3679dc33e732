"""Where the stress may peak but is not yet resolved.

A small hole hardly changes the compliance, so the error estimate passes it by. But the traction that the solution
leaves on a free face is pure error, and shows every notch that the cells have not seen. A notch's stress is right to
about 1 % once all functions of order 3 are in use on cells of 0.6 of its radius.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Bools, Floats, Ints, end_to_end
from ..domain.options import Options
from ..fcm import quadrature, samples
from ..fcm.refinement import Refinement
from ..fcm.samples import Samples
from ..fcm.system import Discretisation
from ..recovery.surface_stress import Peaks, SurfaceSamples
from ..voxels import keys
from ..voxels.facets import distance

_RAISES = 2.5  # a notch that is not seen at all raises the stress by up to this multiple of the traction left on it
# of the peak
_RIVAL = 0.75
_DECISIVE = 0.97
_SEEN = 0.28  # of a cell: a longer facet makes the stress ripple
_NOTCH = 5.0  # cells: about a notch's diameter
_DOUBT = 3.0  # times the accuracy: the share of the stress that a resolved field may leave as traction
_LESSER = 2.5  # times that, where a singular peak is higher: the next is then most often the rough flank of it


def resolved_levels(discretisation: Discretisation, cells: Ints) -> Ints:
    """The finest level on which each leaf has all functions."""
    tree = discretisation.tree
    resolved = np.zeros_like(cells)
    while (levels := tree.levels[cells]).any():
        resolved = np.maximum(
            resolved, np.where(discretisation.masks[cells] == discretisation.basis.full_mask, levels, 0)
        )
        cells = np.where(levels > 0, tree.parents[cells], cells)
    return resolved


def wanted_levels(discretisation: Discretisation, at: Samples, doubtful: Bools, options: Options) -> Ints:
    """The level that each sample needs all functions of, or -1 if it has them."""
    resolved = resolved_levels(discretisation, at.cells)
    radii = samples.concave_radii(discretisation.tree.rows, at.pieces)
    sizes = options.angle * options.highest_order * radii
    notches = np.where(sizes < 2 * 0.5**resolved, np.ceil(-np.log2(np.minimum(sizes, 1))), 0)
    levels = np.maximum(notches, resolved + doubtful)
    return np.where((levels > resolved) & (levels < keys.DEEPEST), levels, -1).astype(np.int64)


def is_doubtful(residuals: Floats, stress: Floats | float, options: Options) -> Bools:
    return residuals > _DOUBT * options.accuracy * stress


def unresolved(peaks: Peaks, options: Options, decisive: bool = False) -> Ints:
    """The keys of the cells to resolve, highest stress first. If `decisive`, only those that could change the peak."""
    surface = peaks.surface
    readings = peaks.readings
    discretisation = peaks.case.discretisation
    top = peaks.regular_stress.top
    floor = (_DECISIVE if decisive else _RIVAL) * top
    hot = np.flatnonzero(readings.von_mises + _RAISES * readings.traction_residual > floor)
    summits = peaks.regular_stress  # a closer look has found them, between the samples
    at = end_to_end([samples.take(surface.samples, hot), summits.at])
    residuals = np.concatenate(
        [readings.traction_residual[hot], surface.read(peaks.case, summits.at).traction_residual]
    )
    unseen = 0.5 ** resolved_levels(discretisation, at.cells) / samples.concave_radii(
        discretisation.tree.rows, at.pieces
    )
    heights = np.concatenate([readings.von_mises[hot], summits.values]) + residuals * np.clip(
        0.5 * unseen, 0.25, _RAISES
    )
    levels = wanted_levels(
        discretisation, at, is_doubtful(residuals, _LESSER * top if peaks.is_singular else top, options), options
    )
    chosen = np.flatnonzero((heights > floor) & (levels >= 0))
    chosen = chosen[peaks.are_regular(samples.take(at, chosen))]
    chosen = chosen[np.argsort(-heights[chosen])]
    cells, firsts = np.unique(cells_at(discretisation, samples.take(at, chosen), levels[chosen]), return_index=True)
    cells = cells[np.argsort(firsts)]
    if peaks.is_undecided:
        at = samples.take(peaks.stress.at, np.array([0]))
        if (level := resolved_levels(discretisation, at.cells) + 1)[0] < keys.DEEPEST:
            return np.append(cells_at(discretisation, at, level), cells)
    return cells


def at_doubtful_peak(cases: Iterable[Peaks], options: Options) -> Ints:
    """The cells whose resolving could change the highest regular stress of all load cases."""
    return unresolved(max(cases, key=lambda peaks: peaks.regular_stress.top), options, decisive=True)


def surroundings(surface: SurfaceSamples, cells: Ints, options: Options) -> Ints:
    """The rest of the notches that the cells lie on, a level coarser: the stress at one side depends on them all."""
    discretisation = surface.solution.discretisation
    found = [np.empty(0, np.int64)]
    for level in np.unique(keys.level_of(cells[keys.level_of(cells) > 1])):
        middles = distance.build(np.repeat(keys.centers(cells[keys.level_of(cells) == level])[:, None], 3, axis=1))[0]
        reach = _NOTCH * 0.5**level
        places = surface.samples.places
        voxels = keys.centers(discretisation.tree.keys[: discretisation.tree.root_count])
        within = distance.nearest_triangles(middles, voxels, reach + np.sqrt(0.75))[0] >= 0
        close = np.flatnonzero(within[discretisation.tree.roots[surface.samples.cells]])
        at = samples.take(surface.samples, close[distance.nearest_triangles(middles, places[close, :3], reach)[0] >= 0])
        at = samples.take(
            at, np.flatnonzero(wanted_levels(discretisation, at, np.zeros(len(at.cells), np.bool_), options) >= level)
        )
        found.append(cells_at(discretisation, at, np.full(len(at.cells), level - 1)))
    return keys.distinct(np.concatenate(found))


def rippling(surface: SurfaceSamples, at: Samples, options: Options, decisive: bool = False) -> set[int]:
    """The curved faces under the samples whose facets the cells can see; unless `decisive`, also all notches."""
    domain = surface.solution.domain
    radii = samples.radii(domain.tree.rows, at.pieces)
    lengths = np.minimum(options.angle * radii.min(axis=1), options.facet_length)
    seen = np.isfinite(radii.min(axis=1)) & (
        lengths > _SEEN * 0.5 ** resolved_levels(surface.solution.discretisation, at.cells)
    )
    seen |= (not decisive) & np.isfinite(radii[:, 0])
    return set(quadrature.faces_of(domain.tree, at.pieces[seen]).tolist()) - domain.tessellation.smooth


def rippling_near_peak(peaks: Peaks, options: Options, decisive: bool) -> set[int]:
    readings = peaks.readings
    floor = (_DECISIVE if decisive else _RIVAL) * peaks.regular_stress.top
    at = samples.take(peaks.surface.samples, np.flatnonzero(readings.von_mises + readings.traction_residual > floor))
    return rippling(peaks.surface, samples.take(at, np.flatnonzero(peaks.are_regular(at))), options, decisive)


def cells_at(discretisation: Discretisation, at: Samples, levels: Ints) -> Ints:
    """The keys of the boxes that hold the material at the samples."""
    centers = keys.centers(discretisation.tree.keys[at.cells])
    halves = 0.4999 * 0.5 ** discretisation.tree.levels[at.cells, None]
    inside = np.clip(at.places[:, :3] - 1e-7 * at.places[:, 3:], centers - halves, centers + halves)
    return keys.pack(levels, *np.floor(inside.T * 2.0**levels).astype(np.int64))


def resolved(refinement: Refinement, cells: list[Ints]) -> Refinement:
    """With all functions of these cells, and of coarser ones that grade the way to them."""
    if not any(map(len, cells)):
        return refinement
    found = [generation := np.concatenate(cells)]
    while len(generation := generation[keys.level_of(generation) > 1]):
        generation = keys.distinct(keys.ancestor(keys.grown(generation, 1), 1))
        found.append(generation)
    return refinement.completed(keys.distinct(np.concatenate(found)))
