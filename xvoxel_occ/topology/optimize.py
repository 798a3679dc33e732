"""Letting the optimiser choose the shape."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..analyses.simulation import Simulation, workspace_of
from ..analyses.static.result import Result
from ..arrays import Floats
from ..cad.boolean_stages import triangulated
from ..domain.conditions.supports import require_supports
from ..domain.options import options_of
from ..domain.sizing import survey
from ..domain.voxelizer import Voxelizer
from ..errors import XVoxelError
from ..model.feature_tree import steps_of
from ..model.model import Model, state_of
from ..optimization.progress import Progress
from ..paths import path_of
from ..report.saving import prepare_folder
from ..report.units import amount
from ..threads import one_blas_thread
from .design_grid import DensityFilter
from .design_space import DesignSpace, centred_frame
from .extraction import extract
from .faceted_model import intersected
from .optimality_criteria import IterationFigures, optimize_variables
from .outputs import FILES, remove_outputs, write_outputs
from .passive_region import PassiveRegion, kept_items, passive_region_of
from .projection import NOMINAL, SHARPEST, gray_fraction_of, projected
from .result import FinalDesign, Topology
from .settings import Settings, checked_settings, fraction_of
from .simp import SimpAnalysis, near_conditions, of_order
from .struts import with_struts

# Order 2 is three times as quick as order 3, so it serves while the design is blurred. A crisp one is too stiff in it.
_ROUGH_ORDER = 2
_FINE_ORDER = 3
# The thinnest member is about so many standard deviations of the filter thick.
_MEMBER_DEVIATIONS = 2.5
# A strut's radius in the same measure, which makes it a little thinner than the thinnest member.
_STRUT_DEVIATIONS = 1.1
# Passive material may take this share of the wanted volume. The rest is needed to join it.
_MOST_PASSIVE = 0.9
# With a larger share of grey cells, the densities say little about the surface.
_MOST_GRAY = 0.05
# A larger difference between the compliances of the densities and of the surface shows that the cells are too coarse.
_MOST_DISAGREEMENT = 0.1


class _Densities(NamedTuple):
    """The end of the iterations."""

    variables: Floats
    passive: PassiveRegion  # with the struts that these variables need
    converged: bool
    compliance: float  # N mm
    gray_fraction: float


def optimize_topology(
    model: Model,
    volume_fraction: float | str,
    *,
    keep: Any = (),
    cell_size: float | str | None = None,
    wall: float | str | None = None,
    member_size: float | str | None = None,
    max_iterations: int = 100,
    accuracy: float = 0.02,
    averaging_radius: float | str | None = None,
    memory_limit: float | str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Topology:
    """Find the stiffest shape that has this share of the part's volume, and solve it. The model stays as it is.

    `keep` lists features and faces that stay as they are. Behind those faces, and behind loaded and supported ones, a
    `wall` stays solid. `cell_size` is that of the design cells, and `member_size` about that of the thinnest member.
    `accuracy` and `averaging_radius` are for the last solve. With `out`, that folder gets the surface, pictures and
    figures.
    """
    if not isinstance(model, Model):
        raise XVoxelError(f"optimize_topology needs an xv.Model, not a {type(model).__name__}.")
    fraction = fraction_of(volume_fraction)
    kept = kept_items(model, keep)
    design = state_of(model).design()
    options = options_of(accuracy, None, _FINE_ORDER, "fcm", "exact", memory_limit)
    require_supports(design)
    part = survey(design.tools, options.angle)
    settings = checked_settings(part, fraction, cell_size, wall, member_size, max_iterations, options.memory_limit)
    sim = Simulation(model, accuracy, memory_limit=memory_limit, averaging_radius=averaging_radius)
    folder = None if out is None else path_of(out)
    if folder is not None and (file := state_of(model).file) in [(folder / name).resolve() for name in FILES]:
        raise XVoxelError(f"This run would delete its own part, {file}. Choose another folder for its files.")
    progress = Progress()
    history: list[dict[str, float]] = []

    def report(figures: IterationFigures) -> None:
        if folder is not None and not history:  # an earlier run's files stay until this run is known to work
            remove_outputs(folder)
        history.append({"iteration": len(history) + 1, **figures._asdict()})
        state = f"compliance {amount(figures.compliance, 'moment')}, {figures.gray_fraction:.1%} grey"
        progress.task(f"Iteration {len(history)}: {state}")

    with progress.showing():
        progress.task("Dividing the part")
        with one_blas_thread():
            frame = centred_frame(part.bounds, settings.cell_size)
            whole = triangulated(steps_of(design.tools))
            space = DesignSpace(Voxelizer(frame, part.thickness, options), design)
            passive = passive_region_of(space, kept, settings.wall / settings.cell_size)
            _check_room(space, passive, settings)
            if folder is not None:
                prepare_folder(folder)
            density_filter = DensityFilter(space.grid, settings.member_size / settings.cell_size / _MEMBER_DEVIATIONS)
            densities = _iterate(space, passive, density_filter, settings, options.memory_limit, report)
        progress.task("Extracting the surface")
        shape = extract(density_filter, densities.variables, densities.passive, whole, fraction)
        progress.task("Solving the surface")
        workspace_of(sim).use(intersected(model, shape.envelope))
        result, solve_warnings = _solve_surface(sim, densities.compliance)
        design_warnings = _design_warnings(densities, shape.bodies, len(np.unique(space.domain.tree.bodies)))
        best = Topology(
            model=sim.model,
            result=result,
            compliance=densities.compliance,
            volume_fraction=shape.volume_fraction,
            gray_fraction=densities.gray_fraction,
            solids=shape.bodies,
            converged=densities.converged,
            history=tuple(history),
            warnings=(*design_warnings, *solve_warnings),
            _design=FinalDesign(settings, shape.part, passive),
        )
        if folder is not None:
            progress.task(f"Writing to {out}")
            best = replace(best, warnings=(*write_outputs(folder, best), *best.warnings))
    return best


def _check_room(space: DesignSpace, passive: PassiveRegion, settings: Settings) -> None:
    if (share := space.grid.share(passive.shares)) > _MOST_PASSIVE * settings.volume_fraction:
        raise XVoxelError(
            f"The kept features, and the {settings.wall:.3g} mm walls at loads, supports and kept faces, take "
            f"{share:.1%} of the volume. A volume_fraction of {settings.volume_fraction:g} leaves too little to join "
            "them. Raise it, make the wall thinner, or keep and load smaller faces."
        )


def _iterate(
    space: DesignSpace,
    passive: PassiveRegion,
    density_filter: DensityFilter,
    settings: Settings,
    memory_limit: float,
    report: Callable[[IterationFigures], None],
) -> _Densities:
    rough = SimpAnalysis(space, passive.shares, of_order(space.basis, _ROUGH_ORDER), memory_limit)
    fine = SimpAnalysis(space, passive.shares, of_order(space.basis, _FINE_ORDER), memory_limit)
    add_struts = partial(with_struts, space, passive, _STRUT_DEVIATIONS * density_filter.deviation)
    variables, converged = optimize_variables(rough, fine, density_filter, passive.shares, add_struts, settings, report)
    del rough, fine  # which frees their factors before the next is built
    filtered = density_filter.apply(variables)
    passive = add_struts(filtered)
    # In a crisp design a density is the share of a cell that the surface holds, so it is not penalised.
    last = SimpAnalysis(space, passive.shares, near_conditions(space), memory_limit)
    compliance = last.solve(projected(filtered, passive.shares, SHARPEST, NOMINAL)[0], power=1)[0]
    return _Densities(variables, passive, converged, compliance, gray_fraction_of(filtered, passive.shares, SHARPEST))


def _solve_surface(sim: Simulation, compliance: float) -> tuple[Result | None, list[str]]:
    """The result, and a warning if there is none or if it disagrees with the `compliance` of the densities."""
    try:
        result = sim.solve()
    except XVoxelError as error:
        return None, [f"The surface cannot be solved, so do not rely on this design. {error}"]
    if abs(result.compliance - compliance) <= _MOST_DISAGREEMENT * abs(compliance):
        return result, []
    return result, [
        f"The surface has a compliance of {result.compliance:.4g} N·mm, and the densities {compliance:.4g}. Trust the "
        "surface's. The cells are too coarse for this design: use a smaller cell_size or a larger member_size."
    ]


def _design_warnings(densities: _Densities, bodies: int, bodies_before: int) -> list[str]:
    found = (
        [] if densities.converged else ["The design was still changing at the last iteration. Raise max_iterations."]
    )
    if bodies > bodies_before:
        found.append(f"The design falls apart into {bodies} bodies. Raise volume_fraction, or use a smaller cell_size.")
    if (gray := densities.gray_fraction) > _MOST_GRAY:
        found.append(f"{gray:.1%} of the cells are neither solid nor void. Use a smaller cell_size.")
    return found
