"""A picture of a part with its recognised features."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from ...arrays import Floats, Ints
from ..style import GREY, INK, number, png_of
from ..symbols import Symbol
from ..units import amount, converted, unit_of
from . import overlay, raster
from .camera import Camera
from .labels import LabelLayout, draw_labels
from .pen import OVERSAMPLING

COLOURS = {
    "hole": "#3b82e0",
    "pocket": "#f0a030",
    "slot": "#e2603f",
    "boss": "#43aa6b",
    "fillet": "#a070d8",
    "chamfer": "#e070b0",
}
PLAIN = "#c9ced6"  # faces that belong to no feature
VIEW = np.array([[0.848, 0.530, 0.0], [-0.265, 0.424, 0.866], [0.459, -0.734, 0.5]])  # right, up, towards the eye
BEHIND = VIEW * [[-1], [1], [-1]]

_PIXELS = 1400  # each way, of one view
_DEPTH_JUMP = 20.0  # pixels: a larger step in depth is drawn as a silhouette
_LEAST_NAMED_AREA = 30  # pixels: a feature of which less shows gets no name
_NAME_SPACING = (120, 36)  # pixels: the width and height that a name needs


class FaceGroup(NamedTuple):
    """What one click picks: the connected faces on a surface."""

    feature: str  # empty if it belongs to none
    kind: str  # of the feature, or else of the surface
    selector: str = ""
    parameters: Mapping[str, float] = {}


class Drawing(NamedTuple):
    """A part's triangles, sorted into the face groups that are coloured and named."""

    corners: Floats  # (T, 3, 3)
    normals: Floats  # (T, 3, 3)
    owners: Ints  # (T,): the index of each triangle's face group
    groups: Sequence[FaceGroup]
    symbols: Sequence[Symbol] = ()  # of the supports and loads


def headline(summary: dict[str, Any]) -> str:
    low, high = np.array(summary["bounding_box"])
    solids = f"{summary['solids']} solid{'s' * (summary['solids'] > 1)}"
    sides = " × ".join(map(number, converted(high - low, "length").tolist()))
    facts = [f"{sides} {unit_of('length')}", amount(summary["volume"], "volume"), solids]
    unit = [f"saved in {summary['unit']}"] if summary["unit"] else []
    return ", ".join([*facts, f"{summary['faces']} faces", *unit])


def png(title: str, drawing: Drawing, summary: dict[str, Any]) -> bytes:
    """The part from two opposite sides, with features in the colours of their kinds and named where there is room."""
    figure = Figure((14, 8), 100)
    figure.text(0.03, 0.95, title, size=17, color=INK, parse_math=False)
    figure.text(0.03, 0.915, headline(summary), size=11, color=GREY)
    for place, kind in enumerate(kind for kind in COLOURS if any(each.kind == kind for each in drawing.groups)):
        figure.text(0.03 + 0.07 * place, 0.02, f"■ {kind}", size=11, color=COLOURS[kind])
    for left, view in ((0.02, VIEW), (0.51, BEHIND)):
        draw(figure.add_axes((left, 0.06, 0.47, 0.83)), drawing, COLOURS, view)
    return png_of(figure)


def draw(axes: Axes, drawing: Drawing, colours: Mapping[str, str], view: Floats, frame: Floats | None = None) -> None:
    """One view, with the face groups in the colours of their kinds. It has room for the points `frame`, if any."""
    pixels, seen = _render(drawing, colours, view, frame)
    axes.imshow(pixels)
    axes.set_axis_off()
    for name, (x, y) in _labels(drawing, seen).items():
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        arrow = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
        axes.annotate(name, (x, y), (x + 22, y - 30), size=8, color=INK, bbox=box, arrowprops=arrow, parse_math=False)
    for name, (right, up, _) in zip("xyz", view.T, strict=True):
        axes.plot([90, 90 + 55 * right], [_PIXELS - 90, _PIXELS - 90 - 55 * up], color=GREY, linewidth=1)
        axes.text(90 + 78 * right, _PIXELS - 90 - 78 * up, name, color=GREY, ha="center", va="center")


def _render(
    drawing: Drawing, colours: Mapping[str, str], view: Floats, frame: Floats | None
) -> tuple[np.ndarray, Ints]:
    """The pixels, and the face group in each: -1 for none."""
    points = drawing.corners.reshape(-1, 3)
    camera = Camera.framing(view, points if frame is None else frame, _PIXELS * np.array([[0.05, 0.05], [0.95, 0.95]]))
    screen = camera.project(points)
    triangles = np.arange(len(points)).reshape(-1, 3)
    shape = (_PIXELS, _PIXELS)
    depth = np.full(shape, np.inf)
    owner = np.full(shape, -1)
    pixels = np.full((*shape, 3), 255, np.uint8)
    # The half keeps each group's level clear of the steps of the palette.
    levels = np.repeat(drawing.owners + 0.5, 3) / len(drawing.groups)
    light = 0.62 + 0.42 * np.maximum(drawing.normals.reshape(-1, 3) @ (np.array([-0.3, 0.45, 0.84]) @ view), 0)
    palette = 255 * np.array([to_rgb(colours.get(each.kind, PLAIN)) for each in (*drawing.groups, drawing.groups[0])])
    raster.rasterize(screen, triangles, depth, owner)
    raster.shade(screen, triangles, owner, np.column_stack([levels, light]), palette, pixels)
    raster.outline(depth, owner, drawing.owners.astype(np.int64), drawing.normals[:, 0].copy(), _DEPTH_JUMP, pixels)
    if drawing.symbols:
        overlay.draw(pixels, depth, camera, drawing.symbols)
        image = Image.fromarray(pixels)
        layout = LabelLayout(
            pixels, (2, 2, _PIXELS / OVERSAMPLING - 2, _PIXELS / OVERSAMPLING - 2), camera, drawing.symbols
        )
        draw_labels(image, depth, camera, drawing.symbols, layout)
        pixels = np.asarray(image)
    return pixels, np.where(owner >= 0, drawing.owners[owner], -1)


def _labels(drawing: Drawing, seen: Ints) -> dict[str, Floats]:
    """A pixel on each feature that shows, the holes first, unless another's name would cover it."""
    rows, columns = np.nonzero(seen >= 0)
    groups = seen[rows, columns]
    found = dict[str, Floats]()
    areas = np.bincount(groups, minlength=len(drawing.groups))
    visible = np.flatnonzero(areas > _LEAST_NAMED_AREA).tolist()
    for group in sorted(visible, key=lambda group: (drawing.groups[group].kind != "hole", -areas[group])):
        if (name := drawing.groups[group].feature) and name not in found:
            pixels = np.column_stack([columns[groups == group], rows[groups == group]])
            anchor = pixels[np.abs(pixels - pixels.mean(axis=0)).sum(axis=1).argmin()]
            if all((np.abs(anchor - other) > _NAME_SPACING).any() for other in found.values()):
                found[name] = anchor
    return found
