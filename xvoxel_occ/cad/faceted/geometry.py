"""The surfaces that the faces of a mesh lie on."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..surfaces import CONE, FREE_FORM, Surfaces

# Of the way to its triangle's middle. The tip of a cone has no normal, so the corners on a cone are moved this far.
_OFF_TIP = 1e-3


class Geometry(NamedTuple):
    """A row for each face, as `Surfaces` describes it. That of a free-form face holds nothing but its kind."""

    kind: Ints
    origin: Floats
    axis: Floats
    radius: Floats
    second: Floats
    sense: Floats

    @classmethod
    def free(cls, count: int) -> "Geometry":
        vectors = np.zeros((count, 3))
        return cls(np.full(count, FREE_FORM), vectors, vectors.copy(), np.zeros(count), np.zeros(count), np.ones(count))

    @classmethod
    def one(cls, kind: int, origin: Floats, axis: Floats, radius: float, second: float = 0.0) -> "Geometry":
        return cls(np.array([kind]), origin[None], axis[None], np.array([radius]), np.array([second]), np.ones(1))

    def measure(self, rows: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The outward distance and normal of each point (N, 3) from the analytic surface in its row."""
        unused = np.zeros(0)
        return Surfaces([], *self, unused, unused, unused).measure(rows, points)

    def projected(self, rows: Ints, points: Floats) -> Floats:
        """The nearest points on the surfaces, where those are analytic."""
        gaps, normals = self.measure(rows, points)
        return points - (gaps * (self.kind[rows] != FREE_FORM))[:, None] * normals

    def normals(self, rows: Ints, corners: Floats) -> Floats:
        """(T, 3, 3), for triangles on the surfaces in these rows; zero where those are not analytic."""
        kinds = self.kind[rows, None, None]
        inner = corners + _OFF_TIP * (kinds == CONE) * (corners.mean(axis=1, keepdims=True) - corners)
        return self.measure(np.repeat(rows, 3), inner.reshape(-1, 3))[1].reshape(-1, 3, 3) * (kinds != FREE_FORM)
