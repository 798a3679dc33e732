"""Finer facets around hot spots, whose small cells would see each bend between facets as a notch."""

import numpy as np

from ...arrays import TINY, Bools, Floats
from .faceting import sagittas
from .mesh import Mesh
from .subdivision import Origins, split

# In cells: how far around a spot the facets are finer.
SMOOTH_REACH = 4.0
# Each halving quarters the sagitta. This many bring the facets around a shaft down to the scale of a small fillet.
_MOST_HALVINGS = 5


def smoothed(
    mesh: Mesh, origins: Origins, planar: Bools, centers: Floats, sizes: Floats, sagitta: float
) -> tuple[Mesh, Origins]:
    """Halve the edges near the `centers` (Z, 3) until their sagittas are at most this share of the `sizes` (Z,)."""
    for _ in range(_MOST_HALVINGS if len(sizes) else 0):
        bulges = abs(sagittas(mesh))
        curved = np.nonzero(bulges > sagitta * sizes.min())
        starts = mesh.points[mesh.triangles[curved]]
        chords = mesh.points[mesh.triangles[:, [1, 2, 0]][curved]] - starts
        squares = np.maximum(np.einsum("ea,ea->e", chords, chords), TINY)
        coarse = np.zeros(len(starts), np.bool_)
        for center, size in zip(centers, sizes, strict=True):
            along = np.clip(np.einsum("ea,ea->e", center - starts, chords) / squares, 0, 1)
            distances = np.linalg.norm(starts + along[:, None] * chords - center, axis=1)
            # Long edges count from farther off. That grades the facets, and keeps slender ones from folding.
            coarse |= (bulges[curved] > sagitta * size) & (distances < SMOOTH_REACH * size + np.sqrt(squares) / 2)
        if not coarse.any():
            break
        shares = np.zeros_like(bulges)
        shares[curved] = 0.5 * coarse
        mesh, origins = split(mesh, origins, planar, shares)
    return mesh, origins
