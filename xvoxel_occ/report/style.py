"""The colours and the formats of numbers that all reports share."""

import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK = "#1c2430"
GREY = "#667085"
RULE = "#d9dee5"
ACCENT = "#2563c9"
ALERT = "#b54708"


def number(value: Any, digits: int = 4) -> str:
    """A number or a vector to this many significant digits, with no exponent at everyday sizes."""
    if value is None:
        return "–"
    if isinstance(value, Sequence):
        return f"({', '.join(number(item, digits) for item in value)})"
    if isinstance(value, int) or 10**digits - 1 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def place(at: Sequence[float], decimals: int = 2) -> str:
    return f"({', '.join(f'{round(value, decimals) + 0.0:g}' for value in at)})"


def shortened(text: str, most: int) -> str:
    """On one line, and of at most so many letters."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1]}…"


def resultant(force: Sequence[float], scale: float = 0.0) -> str:
    """To four digits of its largest component, or of `scale` if that is larger, so that round-off does not show."""
    digits = 3 - math.floor(math.log10(max(*map(abs, force), scale, 1e-9)))
    return f"({', '.join(f'{round(value, digits) + 0.0:.10g}' for value in force)})"


def palette(count: int) -> Floats:
    """(count, 3) colours from 0 to 255: the rainbow that analysts know, less its darkest ends, which hide shading."""
    from matplotlib import colormaps

    return colormaps["turbo"](np.linspace(0.1, 0.93, count))[:, :3] * 255


def png_of(figure: "Figure") -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()
