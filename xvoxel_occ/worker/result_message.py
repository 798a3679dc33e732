"""A result as the workbench draws it."""

from functools import cache

import numpy as np

from ..analyses.static import warnings
from ..analyses.static.result import Result, evaluation_of, summary_of
from ..arrays import Floats
from ..report import style
from ..report.headlines import scale_top
from ..report.surface import Surface
from ..threads import one_blas_thread
from ..voxels import keys
from .protocol import Message

# The workbench expects a palette of this length.
_COLOURS = 256
# The figures of a result that need no refined stress.
_PRELIMINARY_FIGURES = ("volume", "mass", "center_of_mass", "estimated_error", "dofs", "active_voxels", "seconds")


def result_message(result: Result) -> Message:
    summary = summary_of(result)
    blocks = _blocks(result, evaluation_of(result).surface())
    return {"summary": summary, "scale_top": scale_top(summary), "blocks": blocks}


def preliminary_message(result: Result) -> Message:
    """Nothing is refined for the stress. Its colours are rough, so the summary has no figure for it."""
    evaluation = evaluation_of(result)
    with one_blas_thread():
        surface = evaluation.coarse_surface()
        summary = {name: getattr(result, name) for name in _PRELIMINARY_FIGURES} | _case_figures(result)
        summary["cases"] = {name: _case_figures(case) for name, case in result.cases.items()}
        summary["warnings"] = warnings.of_solution(evaluation)
    return {"summary": summary, "scale_top": float(surface.von_mises.max()), "blocks": _blocks(result, surface)}


def _case_figures(result: Result) -> Message:
    reactions = {name: vars(reaction) for name, reaction in result.reactions.items()}
    return {"compliance": result.compliance, "max_displacement": result.max_displacement, "reactions": reactions}


def _blocks(result: Result, surface: Surface) -> dict[str, bytes]:
    fields = {name: getattr(surface, name) for name in ("points", "normals", "displacement", "stress", "von_mises")}
    fields["voxels"] = _active_boxes(result)
    blocks = {name: values.astype(np.float32).tobytes() for name, values in fields.items()}
    return blocks | {"triangles": surface.triangles.astype(np.int32).tobytes(), "palette": _palette()}


@cache
def _palette() -> bytes:
    return style.palette(_COLOURS).round().astype(np.uint8).tobytes()


def _active_boxes(result: Result) -> Floats:
    """The low and the high corner (M, 6) of each active voxel."""
    frame = evaluation_of(result).solution.domain.frame
    centers = keys.centers(evaluation_of(result).active_voxels)
    return np.hstack([frame.to_world(centers - 0.5), frame.to_world(centers + 0.5)])
