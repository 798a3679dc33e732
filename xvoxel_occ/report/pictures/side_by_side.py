"""A picture of two versions of a part."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..marking import Marking
from ..style import GREY, INK, png_of
from ..symbols import reach_of, symbols_of
from .inspection import BEHIND, VIEW, Drawing, draw


class Solved(NamedTuple):
    """What is shown of a version's result. It is empty if the version was not solved."""

    markings: Sequence[Marking] = ()
    stress: str = ""  # the design stress, in one line


def png(
    title: str, remark: str, drawings: Mapping[str, Drawing], colours: Mapping[str, str], solved: Sequence[Solved]
) -> bytes:
    """The versions side by side at one scale, under their captions: above from one side, below from the opposite."""
    figure = Figure((13, 12), 100)
    figure.text(0.03, 0.975, title, size=17, color=INK, parse_math=False, wrap=True, va="center")
    figure.text(0.03, 0.955, remark, size=10, color=GREY, parse_math=False, va="top")
    used = {group.kind for drawing in drawings.values() for group in drawing.groups}
    left = 0.03
    for kind in (kind for kind in colours if kind in used):
        figure.text(left, 0.015, "■", size=13, color=colours[kind])
        figure.text(left + 0.016, 0.015, kind, size=11, color=INK)
        left += 0.04 + 0.007 * len(kind)
    frame = np.concatenate([drawing.corners.reshape(-1, 3) for drawing in drawings.values()])
    symbols = [symbols_of(each.markings, frame) for each in solved]
    frame = np.concatenate([frame, *map(reach_of, symbols)])
    for left, (caption, drawing), own, result in zip((0.02, 0.51), drawings.items(), symbols, solved, strict=True):
        figure.text(left + 0.235, 0.893, caption, size=13, color=INK, ha="center", parse_math=False)
        stress = result.stress.replace(", singular", ",\nsingular")
        figure.text(left + 0.235, 0.886, stress, size=10, color=INK, ha="center", va="top")
        for bottom, view in ((0.445, VIEW), (0.035, BEHIND)):
            draw(figure.add_axes((left, bottom, 0.47, 0.41)), drawing._replace(symbols=own), colours, view, frame)
    return png_of(figure)
