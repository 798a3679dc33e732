"""Text and lines on a picture."""

from functools import cache
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from ..style import INK

FINE = 2  # everything is drawn this many times too large, then averaged


class Pen:
    """Draws in the pixels of the finished picture."""

    def __init__(self, image: Image.Image) -> None:
        self._draw = ImageDraw.Draw(image)

    def text(self, x: float, y: float, text: str, size: int, colour: str = INK, anchor: str = "ls") -> float:
        """Write the text and return its width."""
        self._draw.text((x * FINE, y * FINE), text, colour, _font(size), anchor)
        return width_of(text, size)

    def line(self, ends: tuple[float, float, float, float], colour: str, width: float = 1) -> None:
        self._draw.line([value * FINE for value in ends], colour, round(width * FINE))

    def ring(self, x: float, y: float, radius: float, colour: str, width: float) -> None:
        box = [value * FINE for value in (x - radius, y - radius, x + radius, y + radius)]
        self._draw.ellipse(box, outline=colour, width=round(width * FINE))

    def plate(self, box: tuple[float, float, float, float], fill: str, border: str) -> None:
        self._draw.rounded_rectangle([value * FINE for value in box], 5 * FINE, fill, border, 3)


def width_of(text: str, size: int) -> float:
    return _font(size).getlength(text) / FINE


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(str(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf"), size * FINE)
