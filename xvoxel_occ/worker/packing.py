"""A result as the workbench draws it."""

from functools import cache

import numpy as np

from ..arrays import Floats
from ..fcm.system import twins_of
from ..report import style
from ..simulation.result import Result
from ..voxels import keys
from .wire import Message

_COLOURS = 256


def packed(result: Result, before: Result | None = None) -> Message:
    surface, summary = result._surface(), result._summary()
    fields = {name: getattr(surface, name) for name in ("points", "normals", "displacement", "stress", "von_mises")}
    fields["voxels"] = _active_boxes(result, before)
    blocks = {name: values.astype(np.float32).tobytes() for name, values in fields.items()}
    blocks |= {"triangles": surface.triangles.astype(np.int32).tobytes(), "palette": _palette()}
    return {"summary": summary, "scale_top": style.scale_top(summary), "blocks": blocks}


@cache
def _palette() -> bytes:
    return style.palette(_COLOURS).round().astype(np.uint8).tobytes()


def _active_boxes(result: Result, before: Result | None) -> Floats:
    """The low and the high corner (M, 6) of each voxel whose content has changed."""
    site = result._outcome.solution.site
    new = site.tree.take(site.tree.parents < 0)
    changed = new.keys
    if before is not None and (earlier := before._outcome.solution.site).frame is site.frame:
        old = earlier.tree.take(earlier.tree.parents < 0)
        changed = np.concatenate([new.keys[twins_of(new, old) < 0], old.keys[twins_of(old, new) < 0]])
    centers = keys.centers(keys.distinct(changed))
    return np.hstack([site.frame.to_world(centers - 0.5), site.frame.to_world(centers + 0.5)])
