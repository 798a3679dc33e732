"""Text and lines on a picture."""

from functools import cache
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from ..style import INK

OVERSAMPLING = 2  # everything is drawn this many times too large, then averaged


class Pen:
    """Draws in the pixels of the finished picture."""

    def __init__(self, image: Image.Image) -> None:
        self._draw = ImageDraw.Draw(image)

    def text(self, x: float, y: float, text: str, size: int, colour: str = INK, anchor: str = "ls") -> float:
        """Write the text and return its width."""
        self._draw.text((x * OVERSAMPLING, y * OVERSAMPLING), text, colour, _font(size), anchor)
        return width_of(text, size)

    def line(self, ends: tuple[float, float, float, float], colour: str, width: float = 1) -> None:
        self._draw.line([value * OVERSAMPLING for value in ends], colour, round(width * OVERSAMPLING))

    def ring(self, x: float, y: float, radius: float, colour: str, width: float) -> None:
        box = [value * OVERSAMPLING for value in (x - radius, y - radius, x + radius, y + radius)]
        self._draw.ellipse(box, outline=colour, width=round(width * OVERSAMPLING))

    def plate(self, box: tuple[float, float, float, float], fill: str, border: str) -> None:
        self._draw.rounded_rectangle([value * OVERSAMPLING for value in box], 5 * OVERSAMPLING, fill, border, 3)


def width_of(text: str, size: int) -> float:
    return _font(size).getlength(text) / OVERSAMPLING


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(str(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf"), size * OVERSAMPLING)
