"""Supports and loads on a picture of the part. What the part hides is drawn too: faint, and with a dashed outline."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageColor
from scipy import ndimage

from ...arrays import Bools, Floats, ranges
from ..style import GREY, shortened
from ..symbols import MOST_CAPTIONS, MOST_LABELS, Symbol, reach_of
from . import raster
from .pen import FINE, Pen, width_of

_WHITE = (255, 255, 255)
_DASH = 5 * FINE
_SKIN = 5 * FINE  # what lies less deep than this behind the surface is on it
_GLIMPSE = 0.05  # a face of which less shows is hidden: along its rim even a far face seems to show
_TARGETS = 6  # about so many points are tried for each label
_CELL = 4  # pixels: how finely the room for labels is known

Box = tuple[float, float, float, float]  # left, top, right and bottom, in the finished picture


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


class Room:
    """Finds places for labels, in the finished picture's pixels: near their points, off the part and off each other."""

    def __init__(self, pixels: np.ndarray, bounds: Box, camera: Camera, symbols: Sequence[Symbol]) -> None:
        step = _CELL * FINE
        self._clutter = (pixels[::step, ::step] < 255).any(axis=2).astype(float)
        self._bounds = np.reshape(bounds, (2, 2))
        self._avoid(camera.project(reach_of(symbols))[:, :2].reshape(-1, 3, 2) / FINE)

    def keep_clear(self, center: Floats, half: Floats) -> None:
        self._clutter[self._cells(center, half)] = 30

    def _avoid(self, corners: Floats) -> None:
        """Labels should not cover these triangles (T, 3, 2)."""
        columns, rows = (np.concatenate([corners.reshape(-1, 2), corners.mean(axis=1)]) // _CELL).astype(int).T
        marked = np.zeros(self._clutter.shape, bool)
        marked[rows.clip(0, len(marked) - 1), columns.clip(0, marked.shape[1] - 1)] = True
        self._clutter = np.maximum(self._clutter, 8 * ndimage.binary_dilation(marked, iterations=2))

    def take(self, points: Floats, half: Floats) -> tuple[Floats, Floats]:
        """The one of the points (N, 2) to point at, and the centre of a label that reaches `half` each way."""
        turns = np.radians(np.arange(15, 360, 30))
        ways = np.column_stack([np.cos(turns), -np.sin(turns)])

        def cost(pair: tuple[Floats, Floats]) -> float:
            point, center = pair
            covers_point = (abs(center - point) < half + 16).all()
            columns, rows = (np.linspace(point, center, 24)[3:] // _CELL).astype(int).T
            crossed = self._clutter[rows.clip(0, len(self._clutter) - 1), columns.clip(0, self._clutter.shape[1] - 1)]
            gap = np.linalg.norm(np.maximum(abs(center - point) - half, 0))
            covered = self._clutter[self._cells(center, half + 8)].mean()
            return float(covered + 0.1 * crossed.mean() + gap / 700 + 100 * covers_point)

        choices = [
            (point, np.clip(point + way * (half + gap), self._bounds[0] + half, self._bounds[1] - half))
            for point, way, gap in product(points, ways, (45, 80, 130, 200, 300))
        ]
        point, center = min(choices, key=cost)
        self.keep_clear(center, half)
        for along in np.linspace(point, center, 40):
            cells = self._cells(along, np.full(2, _CELL))
            self._clutter[cells] = np.maximum(self._clutter[cells], 6)
        return point, center

    def _cells(self, center: Floats, half: Floats) -> tuple[slice, slice]:
        left, top, right, bottom = (np.concatenate([center - half, center + half]) // _CELL).clip(0).astype(int)
        return slice(top, bottom + 1), slice(left, right + 1)


def draw(pixels: np.ndarray, depth: Floats, camera: Camera, symbols: Sequence[Symbol]) -> None:
    """On the `pixels` (H, W, 3) of a part whose `depth` (H, W) is known."""
    # At a silhouette, and on a face that is seen edge on, the depth of the very pixel says little.
    behind = ndimage.maximum_filter(depth, 3) + _SKIN if symbols else depth
    for symbol in symbols:
        colour = ImageColor.getrgb(symbol.colour)
        dots, seen, _ = _dots(camera.project(symbol.hatching), behind)
        _stamp(pixels, dots[~seen], 0.8, colour, 0.25)
        _stamp(pixels, dots[seen], 0.8, colour, 0.8)
        dots, seen, in_dash = _dots(camera.project(symbol.outline), behind)
        _stamp(pixels, dots[seen], 3.6, _WHITE, 0.85)
        _stamp(pixels, dots[~seen & in_dash], 2.6, _WHITE, 0.5)
        _stamp(pixels, dots[~seen & in_dash], 1.5, colour, 0.9)
        _stamp(pixels, dots[seen], 2.3, colour, 1.0)
    if any(len(symbol.corners) for symbol in symbols):
        _solids(pixels, depth, camera, symbols)


def label(image: Image.Image, depth: Floats, camera: Camera, symbols: Sequence[Symbol], room: Room) -> None:
    """Name each symbol, with a line to a place on it that is seen, if there is one."""
    pen = Pen(image)
    plates = []
    for symbol in symbols[:MOST_LABELS]:
        points, is_seen = _targets(symbol, camera, depth)
        name = shortened(symbol.name, 32) + " (hidden)" * (not is_seen)
        caption = shortened(symbol.caption, 64) if len(symbols) <= MOST_CAPTIONS else ""
        half = np.array([max(width_of(name, 15), width_of(caption, 13)) / 2 + 10, 23 if caption else 14])
        point, center = room.take(points[:: len(points) // _TARGETS + 1, :2] / FINE, half)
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
    is_in_front = np.isfinite(depth[rows, columns]) & (hatched[:, 2] < depth[rows, columns] + FINE)
    for points, seen in ((anchors, are_seen(anchors, depth)), (hatched, is_in_front)):
        if seen.sum() > _GLIMPSE * len(points):
            return points[seen], True
    return anchors, False


def are_seen(points: Floats, depth: Floats) -> Bools:
    """Whether projected points are on the side of the part that faces the eye, or off the part."""
    columns, rows = points[:, :2].astype(int).clip(2, np.array(depth.shape[::-1]) - 3).T
    around = [depth[rows + down, columns + right] for down, right in product((-2, 0, 2), repeat=2)]
    return np.asarray(points[:, 2] < np.max(around, axis=0) + _SKIN)


def _dots(segments: Floats, behind: Floats) -> tuple[np.ndarray, Bools, Bools]:
    """Pixels (N, 2) all along projected segments, whether each is seen, and whether a dashed line has it."""
    spans = segments[:, 1] - segments[:, 0]
    counts = np.ceil(abs(spans[:, :2]).max(axis=1, initial=0.0)).astype(np.int64) + 1
    owners = np.repeat(np.arange(len(counts)), counts)
    points = segments[owners, 0] + spans[owners] * ((ranges(0 * counts, counts) + 0.5) / counts[owners])[:, None]
    dots = points[:, :2].astype(np.int64).clip(0, np.array(behind.shape[::-1]) - 1)
    # The segments are short and in no order, so the dashes go by the place along the picture's nearer axis.
    along = np.take_along_axis(dots, abs(spans[owners, :2]).argmax(axis=1)[:, None], axis=1)[:, 0]
    return dots, points[:, 2] < behind[dots[:, 1], dots[:, 0]], along % (2 * _DASH) < _DASH


def _stamp(pixels: np.ndarray, dots: np.ndarray, radius: float, colour: tuple[int, ...], opacity: float) -> None:
    """A disc at each of the dots."""
    reach = np.arange(-int(radius), int(radius) + 2)
    offsets = np.array([each for each in product(reach, reach) if np.hypot(each[0] - 0.5, each[1] - 0.5) <= radius])
    spread = (dots[:, None] + offsets).reshape(-1, 2).clip(0, np.array(pixels.shape[1::-1]) - 1)
    covered = spread[:, 1], spread[:, 0]
    pixels[covered] = (1 - opacity) * pixels[covered] + opacity * np.array(colour)


def _solids(pixels: np.ndarray, depth: Floats, camera: Camera, symbols: Sequence[Symbol]) -> None:
    """The cones and arrows, shaded, and with a white rim that sets them off from the stress."""
    corners = np.concatenate([symbol.corners for symbol in symbols])
    colours = [ImageColor.getrgb(symbol.colour) for symbol in symbols]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = normals @ (np.array([-0.45, 0.55, 0.7]) @ camera.axes) / np.linalg.norm(normals, axis=1)
    paint = np.repeat(colours, [len(symbol.corners) for symbol in symbols], axis=0)
    paint = 0.85 * paint + 85 * np.maximum(facing, 0)[:, None] ** 2
    nearest = np.full(depth.shape, np.inf)
    owner = np.full(depth.shape, -1)
    screen = camera.project(corners.reshape(-1, 3))
    raster.rasterize(screen, np.arange(len(screen)).reshape(-1, 3), nearest, owner)
    rows, columns = np.nonzero(owner >= 0)
    seen = nearest[rows, columns] < depth[rows, columns] + FINE
    under = pixels[rows, columns]
    _stamp(pixels, np.column_stack([columns, rows])[~seen], 1.6, _WHITE, 0.4)
    _stamp(pixels, np.column_stack([columns, rows])[seen], 1.6, _WHITE, 0.85)
    opacities = np.where(seen, 1.0, 0.5)[:, None]
    pixels[rows, columns] = ((1 - opacities) * under + opacities * paint[owner[rows, columns]]).clip(0, 255)
