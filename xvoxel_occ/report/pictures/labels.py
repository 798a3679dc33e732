"""The labels of supports and loads in a picture, and the search for free places for them."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from PIL import Image
from scipy import ndimage

from ...arrays import Floats
from ..style import GREY, shortened
from ..symbols import LONGEST_CAPTION, LONGEST_NAME, MOST_CAPTIONS, MOST_LABELS, Symbol, reach_of
from .camera import Camera
from .overlay import are_seen
from .pen import OVERSAMPLING, Pen, width_of

# A face counts as hidden if less than this share of it shows. Along its rim even a far face seems to show.
_LEAST_SEEN_SHARE = 0.05
_TARGETS = 6  # about so many points are tried for each label
_CELL = 4  # pixels: the side of a cell in the map of covering costs
_LEADER_LENGTHS = (45, 80, 130, 200, 300)  # pixels: those that are tried

# The cost of covering a cell. A cell of the part costs 1, and the background nothing.
_LEADER_COST = 6
_SYMBOL_COST = 8
_LABEL_COST = 30
# A place that covers any of another label, or its own point, is taken only if there is no other.
_OVERLAP_COST = 100

Bounds = tuple[float, float, float, float]  # left, top, right and bottom, in the finished picture


class LabelLayout:
    """Finds places for labels, in the finished picture's pixels: near their points, off the part and off each other."""

    def __init__(self, pixels: np.ndarray, bounds: Bounds, camera: Camera, symbols: Sequence[Symbol]) -> None:
        step = _CELL * OVERSAMPLING
        self._costs = (pixels[::step, ::step] < 255).any(axis=2).astype(float)
        self._bounds = np.reshape(bounds, (2, 2))
        self._avoid(camera.project(reach_of(symbols))[:, :2].reshape(-1, 3, 2) / OVERSAMPLING)

    def keep_clear(self, center: Floats, half: Floats) -> None:
        self._costs[self._cells(center, half)] = _LABEL_COST

    def _avoid(self, corners: Floats) -> None:
        """Labels should not cover these triangles (T, 3, 2)."""
        columns, rows = (np.concatenate([corners.reshape(-1, 2), corners.mean(axis=1)]) // _CELL).astype(int).T
        marked = np.zeros(self._costs.shape, bool)
        marked[rows.clip(0, len(marked) - 1), columns.clip(0, marked.shape[1] - 1)] = True
        self._costs = np.maximum(self._costs, _SYMBOL_COST * ndimage.binary_dilation(marked, iterations=2))

    def place(self, points: Floats, half: Floats) -> tuple[Floats, Floats]:
        """The one of the points (N, 2) to point at, and the centre of a label that reaches `half` each way."""
        angles = np.radians(np.arange(15, 360, 30))
        directions = np.column_stack([np.cos(angles), -np.sin(angles)])

        def cost(pair: tuple[Floats, Floats]) -> float:
            point, center = pair
            covers_point = (abs(center - point) < half + 16).all()
            columns, rows = (np.linspace(point, center, 24)[3:] // _CELL).astype(int).T
            crossed = self._costs[rows.clip(0, len(self._costs) - 1), columns.clip(0, self._costs.shape[1] - 1)]
            gap = np.linalg.norm(np.maximum(abs(center - point) - half, 0))
            covered = self._costs[self._cells(center, half + 8)].mean()
            overlaps = covers_point or self._costs[self._cells(center, half)].max() >= _LABEL_COST
            return float(covered + 0.1 * crossed.mean() + gap / 700 + _OVERLAP_COST * overlaps)

        choices = [
            (point, np.clip(point + direction * (half + gap), self._bounds[0] + half, self._bounds[1] - half))
            for point, direction, gap in product(points, directions, _LEADER_LENGTHS)
        ]
        point, center = min(choices, key=cost)
        self.keep_clear(center, half)
        for along in np.linspace(point, center, 40):
            cells = self._cells(along, np.full(2, _CELL))
            self._costs[cells] = np.maximum(self._costs[cells], _LEADER_COST)
        return point, center

    def _cells(self, center: Floats, half: Floats) -> tuple[slice, slice]:
        left, top, right, bottom = (np.concatenate([center - half, center + half]) // _CELL).clip(0).astype(int)
        return slice(top, bottom + 1), slice(left, right + 1)


def draw_labels(
    image: Image.Image, depth: Floats, camera: Camera, symbols: Sequence[Symbol], layout: LabelLayout
) -> None:
    """Name each symbol, with a line to a place on it that is seen, if there is one."""
    pen = Pen(image)
    plates = []
    for symbol in symbols[:MOST_LABELS]:
        points, is_seen = _targets(symbol, camera, depth)
        name = shortened(symbol.name, LONGEST_NAME) + " (hidden)" * (not is_seen)
        caption = shortened(symbol.caption, LONGEST_CAPTION) if len(symbols) <= MOST_CAPTIONS else ""
        half = np.array([max(width_of(name, 15), width_of(caption, 13)) / 2 + 10, 23 if caption else 14])
        point, center = layout.place(points[:: len(points) // _TARGETS + 1, :2] / OVERSAMPLING, half)
        for colour, width in (("white", 3), (symbol.colour, 1.2)):
            pen.line((*point, *center), colour, width)
            pen.ring(point[0], point[1], 2 + width / 2, colour, 2 + width / 2)
        plates.append((symbol.colour, name, caption, center - half, center + half))
    for colour, name, caption, (left, top), (right, bottom) in plates:
        pen.plate((left, top, right, bottom), "white", colour)
        pen.text(left + 10, top + 19, name, 15, colour)
        pen.text(left + 10, top + 38, caption, 13, GREY)


def _targets(symbol: Symbol, camera: Camera, depth: Floats) -> tuple[Floats, bool]:
    """The projected points that a label may point at, and whether they are seen."""
    anchors = camera.project(symbol.anchors)
    hatched = camera.project(symbol.hatching.mean(axis=1))
    columns, rows = hatched[:, :2].astype(int).clip(0, np.array(depth.shape[::-1]) - 1).T
    is_in_front = np.isfinite(depth[rows, columns]) & (hatched[:, 2] < depth[rows, columns] + OVERSAMPLING)
    for points, seen in ((anchors, are_seen(anchors, depth)), (hatched, is_in_front)):
        if seen.sum() > _LEAST_SEEN_SHARE * len(points):
            return points[seen], True
    return anchors, False
