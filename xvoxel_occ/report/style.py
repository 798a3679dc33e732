"""The colours, wording and rounding that all reports share."""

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

_HEADLINES = [
    ("mass", "Mass", "kg"),
    ("volume", "Volume", "mm³"),
    ("compliance", "Compliance", "N·mm"),
    ("max_displacement", "Largest displacement", "mm"),
    ("max_von_mises", "Peak stress", "MPa"),
    ("regular_von_mises", "Stress off singular spots", "MPa"),
    ("safety_factor", "Safety factor", ""),
]
# Where the peak is singular these depend on the grid, and can be compared with no other value.
_OF_PEAK = ("max_von_mises", "safety_factor")


def number(value: Any, digits: int = 4) -> str:
    """A number or a vector to this many significant digits, with no exponent at everyday sizes."""
    if value is None:
        return "–"
    if isinstance(value, Sequence):
        return f"({', '.join(number(item, digits) for item in value)})"
    if isinstance(value, int) or 10**digits - 1 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def place(at: Sequence[float]) -> str:
    return f"({', '.join(f'{round(value, 2) + 0.0:g}' for value in at)})"


def shortened(text: str, most: int) -> str:
    """On one line, and of at most so many letters."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1]}…"


def resultant(force: Sequence[float], scale: float = 0.0) -> str:
    """To four digits of its largest component, or of `scale` if that is larger, so that round-off does not show."""
    digits = 3 - math.floor(math.log10(max(*map(abs, force), scale, 1e-9)))
    return f"({', '.join(f'{round(value, digits) + 0.0:.10g}' for value in force)})"


def is_singular(summary: dict[str, Any]) -> bool:
    return bool(summary["peak"]["singular"])


def headlines(*summaries: dict[str, Any]) -> list[tuple[str, list[float | None], str]]:
    """The label, the value in each summary and the unit of the figures worth showing."""
    singular = any(is_singular(summary) for summary in summaries)
    return [
        (f"{label} (singular)" if singular and key in _OF_PEAK else label, values, unit)
        for key, label, unit in _HEADLINES
        for values in [[summary.get(key) for summary in summaries]]
        if any(value is not None for value in values) and (singular or key != "regular_von_mises")
    ]


def compared(before: dict[str, Any], after: dict[str, Any]) -> list[tuple[str, str, str, str, str]]:
    """The headlines of two results: the label, both values, the unit, and the change if the two can be compared."""
    which = {(True, False): " before", (False, True): " after"}.get((is_singular(before), is_singular(after)), "")
    rows = []
    for label, (old, new), unit in headlines(before, after):
        change = ""
        if not label.endswith("(singular)") and old and new is not None and math.isfinite(old + new):
            change = f"{100 * (new / old - 1):+.1f} %"
        rows.append((label.replace("(singular)", f"(singular{which})"), number(old), number(new), unit, change))
    return rows


def quality(summary: dict[str, Any]) -> str:
    """How far a solution can be trusted, in a few words."""
    unknowns = f"{summary['dofs']:,} unknowns"
    error = summary.get("estimated_error")
    return unknowns if error is None else f"{unknowns}, estimated error {number(100 * error, 2)} %"


def scale_top(summary: dict[str, Any]) -> float:
    """The stress at the end of the colour scale. A singular peak would leave the rest of the part in one colour."""
    top = (summary.get("regular_von_mises") if is_singular(summary) else None) or summary["max_von_mises"]
    return top if top and math.isfinite(top) else 1.0


def palette(count: int) -> Floats:
    """(count, 3) colours from 0 to 255: the rainbow that analysts know, less its darkest ends, which hide shading."""
    from matplotlib import colormaps

    return colormaps["turbo"](np.linspace(0.1, 0.93, count))[:, :3] * 255


def png_of(figure: "Figure") -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()
