"""The numbered marks of the hot spots in a picture."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ..stress_text import ShownSpot
from ..style import INK
from ..units import point as point_text
from .camera import Camera
from .labels import LabelLayout
from .overlay import are_seen
from .pen import OVERSAMPLING, Pen, width_of

_RING = 8  # pixels: the radius of the ring round a spot


def draw_hot_spots(pen: Pen, depth: Floats, camera: Camera, spots: Sequence[ShownSpot], layout: LabelLayout) -> None:
    """The highest has a dark label with its place. The others have light and smaller ones."""
    projected = camera.project(np.array([spot.at for spot in spots], float).reshape(-1, 3))
    points = projected[:, :2] / OVERSAMPLING
    for point in points:
        layout.keep_clear(point, np.full(2, 2 * _RING))
    plates = []
    for spot, point, is_seen in zip(spots, points, are_seen(projected, depth), strict=True):
        is_highest = spot.rank == 1
        text = f"{spot.rank}:  {spot.stress}" + f" at {point_text(spot.at)}" * is_highest
        text += ", singular" * spot.singular + ", hidden" * (not is_seen)
        size = 16 if is_highest else 14
        half = np.array([width_of(text, size) / 2 + 10, size - 1])
        center = layout.place(point[None], half)[1]
        start = point + (_RING + 1) * (center - point) / np.linalg.norm(center - point)
        for colour, width in (("white", 4), (INK, 1.5)):
            pen.line((*start, *center), colour, width)
            pen.ring(point[0], point[1], _RING + width / 2, colour, width)
        plates.append((text, size, center, half, is_highest))
    for text, size, center, half, is_highest in plates:
        pen.plate((*(center - half), *(center + half)), INK if is_highest else "white", INK)
        pen.text(center[0], center[1], text, size, "white" if is_highest else INK, "mm")
