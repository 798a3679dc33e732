"""The parallel projection of a picture."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats


class Camera(NamedTuple):
    """Takes points in mm to (column, row, depth) in the pixels that are drawn."""

    axes: Floats  # the rows right, up and towards the eye
    scale: float
    shift: Floats

    @classmethod
    def framing(cls, axes: Floats, points: Floats, frame: Floats) -> "Camera":
        """The points fill the `frame` (2, 2), which has its least and greatest column and row."""
        seen = cls(axes, 1.0, np.zeros(3)).project(points)
        low = seen.min(axis=0)
        high = seen.max(axis=0)
        scale = float(np.min((frame[1] - frame[0]) / (high - low)[:2]))
        return cls(axes, scale, np.append(frame.mean(axis=0), 0) - scale * (low + high) / 2)

    def project(self, points: Floats) -> Floats:
        return points @ (self.axes.T * [1, -1, -1]) * self.scale + self.shift
