"""A PNG of the part, with its stress or without."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ...arrays import Floats
from ..headlines import headlines, quality, scale_top
from ..stress_text import hot_spots_of, singular_text
from ..style import ALERT, GREY, INK, RULE, number, palette
from ..surface import Surface
from ..symbols import Symbol, reach_of, symbols_of
from ..units import converted, unit_of
from . import overlay, raster
from .camera import Camera
from .hot_spots import draw_hot_spots
from .labels import LabelLayout, draw_labels
from .pen import OVERSAMPLING, Pen
from .view import best_view

_WIDTH = 1400  # pixels
_HEIGHT = 900
_FRAME = (70, 150, 1180, 780)  # left, top, right and bottom of the part
_WIDE_FRAME = (110, 140, 1290, 820)  # where there is no legend
_COLOUR_BAR = (1250, 220, 1272, 740)  # the colour scale of the legend
_LAMPS = [((-0.4, 0.3, 0.87), 0.36), ((0.7, 0.1, 0.7), 0.16)]  # direction in the view, strength
_AMBIENT = 0.62  # strong, so that shading does not change a colour into another of the scale
_DEPTH_JUMP = 12.0  # pixels: a larger step in depth is drawn as a silhouette
_PLAIN = (205, 208, 212)
_MARKED = (96, 150, 230)

Figures = list[tuple[str, str, str]]  # each label, value and unit


def png(surface: Surface, summary: dict[str, Any]) -> bytes:
    """Draw the von Mises stress on the undeformed part, with its supports, loads, hot spots and main figures."""
    top = scale_top(summary)
    spots = hot_spots_of(summary)
    peak = np.array(spots[0].at, float) if spots else surface.points[0]
    symbols = symbols_of(surface.markings(), surface.points)
    camera = _camera(surface, top, peak, symbols, _FRAME)
    pixels, depth = _render(surface, camera, top, palette(256))
    overlay.draw(pixels, depth, camera, symbols)
    image = Image.fromarray(pixels)
    layout = LabelLayout(pixels, (30, 122, _COLOUR_BAR[0] - 24, _HEIGHT - 72), camera, symbols)

    pen = Pen(image)
    figures = [figure for figure in headlines(summary) if figure[0] != "Volume" or summary["mass"] is None]
    _captions(pen, figures, quality(summary), len(summary["warnings"]))
    if ranks := [str(spot.rank) for spot in spots if spot.singular]:
        which = f"Hot spot{'s' * (len(ranks) > 1)} {', '.join(ranks)}"
        pen.text(170, _HEIGHT - 30, f"{which}: {singular_text(summary.get('averaging_radius'))}", 14, GREY)
    _legend(image, pen, converted(top, "stress"), bool(surface.von_mises.max() > top))
    _triad(pen, camera.axes, layout)
    draw_hot_spots(pen, depth, camera, spots, layout)
    draw_labels(image, depth, camera, symbols, layout)
    return _png_bytes(image)


def shape_png(surface: Surface, marks: Floats, figures: Figures, note: str, warnings: int) -> bytes:
    """Draw the part in grey, and in blue where the `marks` (V,) rise from below 0 to above 1."""
    even = surface._replace(von_mises=np.ones(len(marks)))
    symbols = symbols_of(surface.markings(), surface.points)
    camera = _camera(even, 1.0, surface.points[0], symbols, _WIDE_FRAME)
    pixels, depth = _render(surface._replace(von_mises=marks), camera, 1.0, np.linspace(_PLAIN, _MARKED, 256))
    overlay.draw(pixels, depth, camera, symbols)
    image = Image.fromarray(pixels)
    layout = LabelLayout(pixels, (30, 122, _WIDTH - 30, _HEIGHT - 72), camera, symbols)
    pen = Pen(image)
    _captions(pen, figures, note, warnings)
    _triad(pen, camera.axes, layout)
    draw_labels(image, depth, camera, symbols, layout)
    return _png_bytes(image)


def _camera(surface: Surface, top: float, peak: Floats, symbols: Sequence[Symbol], box: tuple[int, ...]) -> Camera:
    frame = np.reshape(box, (2, 2)) * OVERSAMPLING
    width, height = frame[1] - frame[0]
    axes = best_view(surface, top, peak, width / height)
    return Camera.framing(axes, np.vstack([surface.points, peak, reach_of(symbols)]), frame)


def _png_bytes(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.reduce(OVERSAMPLING).save(stream, "png", compress_level=3)
    return stream.getvalue()


def _render(surface: Surface, camera: Camera, top: float, colours: Floats) -> tuple[np.ndarray, Floats]:
    """The pixels, and the depth of each."""
    screen = camera.project(surface.points)
    shape = (_HEIGHT * OVERSAMPLING, _WIDTH * OVERSAMPLING)
    depth = np.full(shape, np.inf)
    owner = np.full(shape, -1)
    pixels = np.full((*shape, 3), 255, np.uint8)
    triangles, faces = (np.ascontiguousarray(array, np.int64) for array in (surface.triangles, surface.faces))
    light = _AMBIENT + sum(power * np.maximum(surface.normals @ (lamp @ camera.axes), 0) for lamp, power in _LAMPS)
    tones = np.column_stack([np.nan_to_num(surface.von_mises / top), np.nan_to_num(light)])
    raster.rasterize(screen, triangles, depth, owner)
    raster.shade(screen, triangles, owner, tones, colours, pixels)
    raster.outline(
        depth, owner, faces, np.asarray(surface.normals[triangles[:, 0]], float), _DEPTH_JUMP * OVERSAMPLING, pixels
    )
    return pixels, depth


def _captions(pen: Pen, figures: Figures, note: str, warnings: int) -> None:
    x = 50.0
    for label, value, unit in figures:
        width = pen.text(x, 84, value, 27)
        width += 6 + pen.text(x + width + 6, 84, unit, 15, GREY)
        x += max(width, pen.text(x, 48, label, 14, GREY)) + 48
    pen.line((50, 108, _WIDTH - 50, 108), RULE)
    pen.text(_WIDTH - 50, _HEIGHT - 30, note, 14, GREY, "rs")
    if warnings:
        pen.text(_WIDTH - 50, _HEIGHT - 52, f"{warnings} warning{'s' * (warnings > 1)} in the result", 14, ALERT, "rs")


def _legend(image: Image.Image, pen: Pen, top: float, clipped: bool) -> None:
    left, high, right, low = _COLOUR_BAR
    colours = palette((low - high) * OVERSAMPLING)[::-1, None].repeat((right - left) * OVERSAMPLING, axis=1)
    image.paste(Image.fromarray(colours.astype(np.uint8)), (left * OVERSAMPLING, high * OVERSAMPLING))
    pen.text(left, high - 44, "von Mises", 16)
    pen.text(left, high - 23, unit_of("stress"), 14, GREY)
    ticks = [tick for tick in MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(0, top) if 0 <= tick < 0.95 * top]
    for tick in [*ticks, top]:
        y = low + (high - low) * tick / top
        pen.line((right, y, right + 5, y), GREY)
        pen.text(right + 10, y, ("≥ " if clipped and tick == top else "") + number(float(tick)), 15, INK, "lm")


def _triad(pen: Pen, axes: Floats, layout: LabelLayout) -> None:
    x = 90
    y = _HEIGHT - 62
    layout.keep_clear(np.array([x, y]), np.full(2, 55))
    for name, (right, up, _) in zip("xyz", axes.T, strict=True):
        reach = 34 + 11 / np.hypot(right, up)
        pen.line((x, y, x + 34 * right, y - 34 * up), GREY, 1.5)
        pen.text(x + reach * right, y - reach * up, name, 14, GREY, "mm")
