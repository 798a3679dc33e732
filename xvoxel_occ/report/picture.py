"""A PNG of the part, with its stress or without."""

import io
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageDraw, ImageFont

from ..arrays import Floats
from . import raster
from .style import ALERT, GREY, INK, RULE, headlines, is_singular, number, palette, place, quality, scale_top
from .surface import Surface
from .view import best_view

_FINE = 2  # everything is drawn this many times too large, then averaged
_WIDTH, _HEIGHT = 1400, 900
_FRAME = (70, 150, 1180, 780)  # left, top, right and bottom of the part
_WIDE_FRAME = (110, 140, 1290, 820)  # where there is no legend
_BAR = (1250, 220, 1272, 740)
_LAMPS = [((-0.4, 0.3, 0.87), 0.36), ((0.7, 0.1, 0.7), 0.16)]  # direction in the view, strength
_AMBIENT = 0.62
_PLAIN, _MARKED = (205, 208, 212), (96, 150, 230)

Figures = list[tuple[str, str, str]]  # each label, value and unit


class _Pen:
    """Draws in the pixels of the finished picture."""

    def __init__(self, image: Image.Image) -> None:
        self._draw = ImageDraw.Draw(image)

    def text(self, x: float, y: float, text: str, size: int, colour: str = INK, anchor: str = "ls") -> float:
        """Write the text and return its width."""
        self._draw.text((x * _FINE, y * _FINE), text, colour, _font(size), anchor)
        return _font(size).getlength(text) / _FINE

    def line(self, ends: tuple[float, float, float, float], colour: str, width: float = 1) -> None:
        self._draw.line([value * _FINE for value in ends], colour, round(width * _FINE))

    def ring(self, x: float, y: float, radius: float, colour: str, width: float) -> None:
        box = [value * _FINE for value in (x - radius, y - radius, x + radius, y + radius)]
        self._draw.ellipse(box, outline=colour, width=round(width * _FINE))

    def tag(self, x: float, y: float, text: str) -> None:
        box = self._draw.textbbox((x * _FINE, y * _FINE), text, _font(16), "mm")
        self._draw.rounded_rectangle((box[0] - 18, box[1] - 14, box[2] + 18, box[3] + 14), 10, INK)
        self.text(x, y, text, 16, "white", "mm")


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(str(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf"), size * _FINE)


def png(surface: Surface, summary: dict[str, Any]) -> bytes:
    """Draw the von Mises stress on the undeformed part, with its legend, its peak and the summary's main figures."""
    top, peak = scale_top(summary), np.array(summary["peak"]["at"], float)
    axes, screen = _projected(surface, top, peak, _FRAME)
    image, depth = _part(surface, screen, axes, top, palette(256))

    pen = _Pen(image)
    figures = [
        (label, number(value), unit)
        for label, (value,), unit in headlines(summary)
        if label != "Volume" or summary["mass"] is None
    ]
    _captions(pen, figures, quality(summary), len(summary["warnings"]))
    _legend(image, pen, top, summary["max_von_mises"] > top)
    _triad(pen, axes)
    _peak(pen, screen[-1], depth, summary)
    return _encoded(image)


def shape_png(surface: Surface, marks: Floats, figures: Figures, note: str, warnings: int) -> bytes:
    """Draw the part in grey, and in blue where the `marks` (V,) rise from below 0 to above 1."""
    even = surface._replace(von_mises=np.ones(len(marks)))
    axes, screen = _projected(even, 1.0, surface.points[0], _WIDE_FRAME)
    image = _part(surface._replace(von_mises=marks), screen, axes, 1.0, np.linspace(_PLAIN, _MARKED, 256))[0]
    pen = _Pen(image)
    _captions(pen, figures, note, warnings)
    _triad(pen, axes)
    return _encoded(image)


def _projected(surface: Surface, top: float, peak: Floats, box: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The view's axes, and the places on the screen of the surface's points and then of the peak."""
    frame = np.reshape(box, (2, 2)) * _FINE
    room = frame[1] - frame[0]
    axes = best_view(surface, top, peak, room[0] / room[1])
    seen = np.vstack([surface.points, peak]) @ (axes.T * [1, -1, -1])
    low, high = seen.min(axis=0), seen.max(axis=0)
    return axes, (seen - (low + high) / 2) * np.min(room / (high - low)[:2]) + [*frame.mean(axis=0), 0]


def _encoded(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.reduce(_FINE).save(stream, "png", compress_level=3)
    return stream.getvalue()


def _part(surface: Surface, screen: Floats, axes: Floats, top: float, colours: Floats) -> tuple[Image.Image, Floats]:
    shape = (_HEIGHT * _FINE, _WIDTH * _FINE)
    depth, owner, pixels = np.full(shape, np.inf), np.full(shape, -1), np.full((*shape, 3), 255, np.uint8)
    triangles, faces = (np.ascontiguousarray(array, np.int64) for array in (surface.triangles, surface.faces))
    light = _AMBIENT + sum(power * np.maximum(surface.normals @ (lamp @ axes), 0) for lamp, power in _LAMPS)
    tones = np.column_stack([np.nan_to_num(surface.von_mises / top), np.nan_to_num(light)])
    raster.rasterize(screen, triangles, depth, owner)
    raster.shade(screen, triangles, owner, tones, colours, pixels)
    raster.outline(depth, owner, faces, np.asarray(surface.normals[triangles[:, 0]], float), 12.0 * _FINE, pixels)
    return Image.fromarray(pixels), depth


def _captions(pen: _Pen, figures: Figures, note: str, warnings: int) -> None:
    x = 50.0
    for label, value, unit in figures:
        width = pen.text(x, 84, value, 27)
        width += 6 + pen.text(x + width + 6, 84, unit, 15, GREY)
        x += max(width, pen.text(x, 48, label, 14, GREY)) + 48
    pen.line((50, 108, _WIDTH - 50, 108), RULE)
    pen.text(_WIDTH - 50, _HEIGHT - 30, note, 14, GREY, "rs")
    if warnings:
        pen.text(_WIDTH - 50, _HEIGHT - 52, f"{warnings} warning{'s' * (warnings > 1)} in the result", 14, ALERT, "rs")


def _legend(image: Image.Image, pen: _Pen, top: float, clipped: bool) -> None:
    left, high, right, low = _BAR
    colours = palette((low - high) * _FINE)[::-1, None].repeat((right - left) * _FINE, axis=1)
    image.paste(Image.fromarray(colours.astype(np.uint8)), (left * _FINE, high * _FINE))
    pen.text(left, high - 44, "von Mises", 16)
    pen.text(left, high - 23, "MPa", 14, GREY)
    ticks = [tick for tick in MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(0, top) if 0 <= tick < 0.95 * top]
    for tick in [*ticks, top]:
        y = low + (high - low) * tick / top
        pen.line((right, y, right + 5, y), GREY)
        pen.text(right + 10, y, ("≥ " if clipped and tick == top else "") + number(float(tick)), 15, INK, "lm")


def _triad(pen: _Pen, axes: Floats) -> None:
    x, y = 90, _HEIGHT - 62
    for name, (right, up, _) in zip("xyz", axes.T, strict=True):
        reach = 34 + 11 / np.hypot(right, up)
        pen.line((x, y, x + 34 * right, y - 34 * up), GREY, 1.5)
        pen.text(x + reach * right, y - reach * up, name, 14, GREY, "mm")


def _peak(pen: _Pen, at: Floats, depth: Floats, summary: dict[str, Any]) -> None:
    column, row = int(at[0]), int(at[1])
    hidden = depth[row - 2 : row + 3, column - 2 : column + 3].max() < at[2] - 6 * _FINE
    remarks = ["singular"] * is_singular(summary) + ["hidden"] * bool(hidden)
    text = ", ".join([f"{number(summary['max_von_mises'])} MPa at {place(summary['peak']['at'])}", *remarks])
    x, y = at[:2] / _FINE
    tag = _free_spot(x, y, _font(16).getlength(text) / _FINE / 2 + 20, depth)
    towards = (tag - [x, y]) / np.linalg.norm(tag - [x, y])
    for colour, width in (("white", 4), (INK, 1.5)):
        pen.line((x + 9 * towards[0], y + 9 * towards[1], tag[0], tag[1]), colour, width)
        pen.ring(x, y, 8 + width / 2, colour, width)
    pen.tag(tag[0], tag[1], text)


def _free_spot(x: float, y: float, half_width: float, depth: Floats) -> Floats:
    """A place for the peak's label that is near (x, y) and covers little of the part."""
    angles = np.radians([60, 120, 90, 240, 300, 270, 30, 150, 210, 330])
    offsets = np.concatenate([far * np.column_stack([np.cos(angles), -np.sin(angles)]) for far in range(90, 400, 60)])
    spots = np.clip(offsets + np.array([x, y]), [half_width + 30, 140], [_BAR[0] - half_width - 20, _HEIGHT - 80])

    def cost(spot: Floats) -> float:
        left, high, right, low = ((np.tile(spot, 2) + np.array([-half_width, -26, half_width, 26])) * _FINE).astype(int)
        covers_peak = abs(spot[0] - x) < half_width + 10 and abs(spot[1] - y) < 40
        distance = np.hypot(spot[0] - x, spot[1] - y)
        return float(np.isfinite(depth[high:low:4, left:right:4]).mean() + distance / 900 + 10 * covers_peak)

    return min(spots, key=cost)
