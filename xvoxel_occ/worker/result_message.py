"""A result as the workbench draws it."""

from functools import cache

import numpy as np

from ..analyses.static.result import Result, evaluation_of, summary_of
from ..arrays import Floats
from ..report import style
from ..report.headlines import scale_top
from ..voxels import keys
from .protocol import Message

# The workbench expects a palette of this length.
_COLOURS = 256


def result_message(result: Result) -> Message:
    surface = evaluation_of(result).surface()
    summary = summary_of(result)
    fields = {name: getattr(surface, name) for name in ("points", "normals", "displacement", "stress", "von_mises")}
    fields["voxels"] = _active_boxes(result)
    blocks = {name: values.astype(np.float32).tobytes() for name, values in fields.items()}
    blocks |= {"triangles": surface.triangles.astype(np.int32).tobytes(), "palette": _palette()}
    return {"summary": summary, "scale_top": scale_top(summary), "blocks": blocks}


@cache
def _palette() -> bytes:
    return style.palette(_COLOURS).round().astype(np.uint8).tobytes()


def _active_boxes(result: Result) -> Floats:
    """The low and the high corner (M, 6) of each active voxel."""
    frame = evaluation_of(result).solution.domain.frame
    centers = keys.centers(evaluation_of(result).active_voxels)
    return np.hstack([frame.to_world(centers - 0.5), frame.to_world(centers + 0.5)])
