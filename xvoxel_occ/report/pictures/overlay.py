"""Supports and loads on a picture of the part. What the part hides is drawn too: faint, and with a dashed outline."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from PIL import ImageColor
from scipy import ndimage

from ...arrays import Bools, Floats, ranges
from ..symbols import Symbol
from . import raster
from .camera import Camera
from .pen import OVERSAMPLING

_WHITE = (255, 255, 255)
_DASH = 5 * OVERSAMPLING  # the length of a dash, and of the gap after it
_DEPTH_TOLERANCE = 5 * OVERSAMPLING  # what lies less deep than this behind the surface counts as on it


def draw(pixels: np.ndarray, depth: Floats, camera: Camera, symbols: Sequence[Symbol]) -> None:
    """On the `pixels` (H, W, 3) of a part whose `depth` (H, W) is known."""
    # At a silhouette, and on a face that is seen edge on, the depth of the very pixel says little.
    behind = ndimage.maximum_filter(depth, 3) + _DEPTH_TOLERANCE if symbols else depth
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
        _draw_solids(pixels, depth, camera, symbols)


def are_seen(points: Floats, depth: Floats) -> Bools:
    """Whether projected points are on the side of the part that faces the eye, or off the part."""
    columns, rows = points[:, :2].astype(int).clip(2, np.array(depth.shape[::-1]) - 3).T
    around = [depth[rows + down, columns + right] for down, right in product((-2, 0, 2), repeat=2)]
    return np.asarray(points[:, 2] < np.max(around, axis=0) + _DEPTH_TOLERANCE)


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


def _draw_solids(pixels: np.ndarray, depth: Floats, camera: Camera, symbols: Sequence[Symbol]) -> None:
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
    seen = nearest[rows, columns] < depth[rows, columns] + OVERSAMPLING
    under = pixels[rows, columns]
    _stamp(pixels, np.column_stack([columns, rows])[~seen], 1.6, _WHITE, 0.4)
    _stamp(pixels, np.column_stack([columns, rows])[seen], 1.6, _WHITE, 0.85)
    opacities = np.where(seen, 1.0, 0.5)[:, None]
    pixels[rows, columns] = ((1 - opacities) * under + opacities * paint[owner[rows, columns]]).clip(0, 255)
