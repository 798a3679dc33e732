"""Letting the optimiser choose the shape."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..analyses.simulation import Simulation, workspace_of
from ..analyses.static.result import Result
from ..arrays import Floats
from ..domain import supports
from ..domain.options import options_of
from ..domain.sizing import survey
from ..domain.voxelizer import Voxelizer
from ..errors import XVoxelError
from ..model.model import Model, state_of
from ..optimization.progress import Progress
from ..paths import path_of
from ..report.saving import prepare_folder
from ..threads import one_blas_thread
from .design_grid import Filter
from .design_space import DesignSpace, centred_frame
from .extraction import extract
from .faceted_model import FacetedModel, body_of
from .optimality_criteria import NOMINAL, SHARPEST, Step, descend, grey_of, projected
from .passive_region import PassiveRegion, kept_of, reserve_of
from .result import FILES, HISTORY, Topology
from .settings import Settings, fraction_of, settings_of
from .simp import SimpAnalysis, near_conditions, of_order
from .struts import joined

_ORDERS = 2, 3  # of the analyses: order 2 is three times as quick, but a crisp design is too stiff in it
_MEMBER = 2.5  # the member size, in deviations of the filter
_STRUT = 1.1  # a strut's radius, likewise
_MOST_GREY = 0.05
_MOST_DISAGREEMENT = 0.1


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
    memory_limit: float | str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Topology:
    """Find the stiffest shape that has this share of the part's volume, and solve it. The model stays as it is.

    `keep` lists features and faces that stay as they are. Behind those faces, and behind loaded and supported ones, a
    `wall` stays solid. `cell_size` is that of the design cells, and `member_size` about that of the thinnest member.
    `accuracy` is for the last solve. With `out`, that folder gets the surface, pictures and figures.
    """
    if not isinstance(model, Model):
        raise XVoxelError(f"optimize_topology needs an xv.Model, not a {type(model).__name__}.")
    fraction = fraction_of(volume_fraction)
    kept = kept_of(model, keep)
    design = state_of(model).design()
    options = options_of(accuracy, None, _ORDERS[1], "fcm", "exact", memory_limit)
    supports.require_supports(design)
    part = survey(design.tools, options.angle)
    settings = settings_of(part, fraction, cell_size, wall, member_size, max_iterations, options.memory_limit)
    check = Simulation(model, accuracy, memory_limit=memory_limit)
    progress = Progress()
    history: list[dict[str, float]] = []

    def tell(step: Step) -> None:
        if out is not None and not history:
            prepare_folder(path_of(out), set(FILES) - {HISTORY})
            with suppress(XVoxelError):  # a spreadsheet may have it open
                prepare_folder(path_of(out), [HISTORY])
        history.append({"iteration": len(history) + 1, **step._asdict()})
        progress.task(f"Iteration {len(history)}: compliance {step.compliance:.4g} N·mm, {step.gray_fraction:.1%} grey")

    with progress.following(check):
        progress.task("Dividing the part")
        with one_blas_thread():
            frame = centred_frame(part.bounds, settings.cell_size)
            whole = body_of(design.tools)
            space = DesignSpace(Voxelizer(frame, part.thickness, options), design)
            reserve = reserve_of(space, kept, settings.wall / settings.cell_size)
            _check_room(space, reserve, settings)
            if out is not None:
                prepare_folder(path_of(out))
            smoothing = Filter(space.lattice, settings.member_size / settings.cell_size / _MEMBER)
            values, solid, converged, compliance, grey = _run(
                space, reserve, smoothing, settings, options.memory_limit, tell
            )
        progress.task("Extracting the surface")
        found = extract(smoothing, values, solid, whole, fraction)
        progress.task("Solving the surface")
        workspace_of(check).use(FacetedModel._of(model, found.envelope))
        result, warnings = _checked(check, compliance)
        warnings = [*_doubts(found.bodies, len(np.unique(space.domain.tree.bodies)), grey, converged), *warnings]
        figures = compliance, found.volume_fraction, grey, found.bodies, converged
        best = Topology(check.model, result, *figures, tuple(history), tuple(warnings), settings, found.part, reserve)
        if out is not None:
            progress.task(f"Writing to {out}")
            best = replace(best, warnings=(*best._write(path_of(out)), *best.warnings))
    return best


def _check_room(space: DesignSpace, reserve: PassiveRegion, settings: Settings) -> None:
    if (share := space.lattice.share(reserve.shares)) > 0.9 * settings.volume_fraction:
        raise XVoxelError(
            f"The kept features, and the {settings.wall:.3g} mm walls at loads, supports and kept faces, take "
            f"{share:.1%} of the volume. A volume_fraction of {settings.volume_fraction:g} leaves too little to join "
            "them. Raise it, make the wall thinner, or keep and load smaller faces."
        )


def _run(
    space: DesignSpace,
    reserve: PassiveRegion,
    smoothing: Filter,
    settings: Settings,
    memory_limit: float,
    tell: Callable[[Step], None],
) -> tuple[Floats, PassiveRegion, bool, float, float]:
    """The variables, the reserve with their struts, whether they settled, their compliance and their grey share."""
    rough, fine = (SimpAnalysis(space, reserve.shares, of_order(space.basis, order), memory_limit) for order in _ORDERS)
    join = partial(joined, space, reserve, _STRUT * smoothing.deviation)
    values, converged = descend((rough, fine), smoothing, reserve.shares, join, settings, tell)
    del rough, fine  # with their factors
    reserve = join(means := smoothing.apply(values))
    # In a crisp design a density is the share of a cell that the surface holds, so it is not penalised.
    last = SimpAnalysis(space, reserve.shares, near_conditions(space), memory_limit)
    compliance = last.solve(projected(means, reserve.shares, SHARPEST, NOMINAL)[0], power=1)[0]
    return values, reserve, converged, compliance, grey_of(means, reserve.shares, SHARPEST)


def _checked(check: Simulation, compliance: float) -> tuple[Result | None, list[str]]:
    try:
        result = check.solve()
    except XVoxelError as error:
        return None, [f"The surface cannot be solved, so do not rely on this design. {error}"]
    if abs(result.compliance - compliance) <= _MOST_DISAGREEMENT * abs(compliance):
        return result, []
    return result, [
        f"The surface has a compliance of {result.compliance:.4g} N·mm, and the densities {compliance:.4g}. Trust the "
        "surface's. The cells are too coarse for this design: use a smaller cell_size or a larger member_size."
    ]


def _doubts(bodies: int, bodies_before: int, grey: float, converged: bool) -> list[str]:
    found = [] if converged else ["The design was still changing at the last iteration. Raise max_iterations."]
    if bodies > bodies_before:
        found.append(f"The design falls apart into {bodies} bodies. Raise volume_fraction, or use a smaller cell_size.")
    if grey > _MOST_GREY:
        found.append(f"{grey:.1%} of the cells are neither solid nor void. Use a smaller cell_size.")
    return found
