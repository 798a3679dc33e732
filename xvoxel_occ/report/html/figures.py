"""The interactive figures of the HTML pages."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from scipy.spatial import KDTree

from ...arrays import Floats, Ints
from ..stress_text import ShownSpot
from ..style import ACCENT, ALERT, GREY, INK, RULE, palette, shortened
from ..surface import Surface
from ..symbols import LONGEST_CAPTION, LONGEST_NAME, MOST_CAPTIONS, MOST_LABELS, Symbol, reach_of
from ..units import converted, point, unit_of

_NEIGHBOURS = 16  # the free sides near each one, among which the other side of a sharp edge is sought
_CREASE_COSINE = 0.9  # sides whose normals agree less lie on a sharp edge
_WELD_STEP = 1e-6  # of the scene's size: points that are closer are merged
_BITS_PER_AXIS = 21  # enough for the 1 / _WELD_STEP cells along an axis, and three fit in one integer
_FONT = {"family": "system-ui, sans-serif", "color": INK, "size": 13}
_HEIGHT = 460  # pixels
_WIDTH = 570  # of a figure in one of a page's two columns
_GLASS_STEP = 0.01  # of the scene's size: the see-through part only shows where things are, so it may be rough
_GLASS_EDGE = "#98a2b3"
_LABEL = {"bgcolor": "rgba(255,255,255,0.9)", "borderpad": 3, "align": "left", "arrowhead": 6, "arrowwidth": 1}
_LIGHTING = {"ambient": 0.76, "diffuse": 0.35, "specular": 0.05, "vertexnormalsepsilon": 0, "facenormalsepsilon": 0}


class PageScene(NamedTuple):
    """What the 3-D figures of one page share, so that they can be compared."""

    view: Floats  # the rows right, up and towards the eye
    box: Floats  # (2, 3): what the scene spans, mm

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.box[1] - self.box[0]))

    @property
    def reach(self) -> Floats:
        return 0.52 * (self.box[1] - self.box[0]) / self.size + 0.01

    @property
    def zoom(self) -> float:
        """The window is 2 high, and has the legend in it."""
        return float(1 / np.max(np.abs(self.view[:2]) @ self.reach / [_WIDTH / _HEIGHT, 0.9]))

    def placed(self, points: Floats) -> np.ndarray:
        """Single precision needs small coordinates."""
        return ((points - self.box.mean(axis=0)) / self.size).astype(np.float32)


class _Label(NamedTuple):
    """Lines of text with an arrow to a point. The first line is bold."""

    anchor: Floats
    lines: list[str]
    colour: str


def stress_figure(
    surface: Surface, spots: Sequence[ShownSpot], symbols: Sequence[Symbol], top: float, scene: PageScene
) -> go.Figure:
    """The part in 3-D, coloured from 0 to `top`, with its hot spots, supports and loads."""
    kept, triangles = _welded(surface, _WELD_STEP * scene.size)
    points = scene.placed(surface.points[kept])
    colours = [f"rgb({red:.0f},{green:.0f},{blue:.0f})" for red, green, blue in palette(32)]
    unit = unit_of("stress")
    traces = [
        go.Mesh3d(
            **columns("xyz", points),
            **columns("ijk", triangles.astype(np.int32)),
            intensity=converted(surface.von_mises[kept], "stress").astype(np.float32),
            cmin=0,
            cmax=converted(top, "stress"),
            colorscale=colours,
            colorbar={"title": unit, "orientation": "h", "y": -0.02, "thickness": 10, "len": 0.7, "outlinewidth": 0},
            lighting=_LIGHTING,
            hovertemplate=f"%{{intensity:,.4~r}} {unit}<extra></extra>",
        ),
        _edge_trace(points, surface.normals[kept], triangles, INK),
        go.Scatter3d(
            **columns("xyz", scene.placed(np.array([spot.at for spot in spots]).reshape(-1, 3))),
            mode="markers",
            marker={"color": INK, "size": 5, "line": {"color": "white", "width": 2}},
            text=[f"Hot spot {spot.rank}: {spot.stress} at {point(spot.at)}" for spot in spots],
            hovertemplate="%{text}<extra></extra>",
        ),
    ]
    labels = [*map(_spot_label, spots), *_symbol_labels(symbols, scene, with_captions=False)]
    return _figure(traces, surface, symbols, scene, labels)


def applied_figure(surface: Surface, symbols: Sequence[Symbol], scene: PageScene) -> go.Figure:
    """The supports and loads on a part of glass, which shows those on the far side and in bores too."""
    kept, triangles = _welded(surface, _WELD_STEP * scene.size)
    edges = _edge_trace(scene.placed(surface.points[kept]), surface.normals[kept], triangles, _GLASS_EDGE)
    kept, triangles = _welded(surface, _GLASS_STEP * scene.size)
    glass = _mesh_trace(scene.placed(surface.points[kept]), triangles, GREY).update(opacity=0.1)
    labels = _symbol_labels(symbols, scene, with_captions=len(symbols) <= MOST_CAPTIONS)
    return _figure([glass, edges], surface, symbols, scene, labels)


def _figure(
    traces: list[Any], surface: Surface, symbols: Sequence[Symbol], scene: PageScene, labels: Sequence[_Label]
) -> go.Figure:
    for symbol in symbols:
        points, numbers = np.unique(scene.placed(symbol.corners.reshape(-1, 3)), axis=0, return_inverse=True)
        traces.append(line_trace(scene.placed(symbol.hatching), symbol.colour, 2))
        traces.append(line_trace(scene.placed(symbol.outline), symbol.colour, 6))
        traces.append(_mesh_trace(points, numbers.reshape(-1, 3), symbol.colour))
    settings = scene_layout(scene.reach, scene.zoom, scene.view)
    settings["annotations"] = _annotations(labels, surface, symbols, scene)
    return go.Figure(traces, _layout(scene=settings, height=_HEIGHT, margin=dict.fromkeys("lrtb", 0)))


def _edge_trace(points: Floats, normals: Floats, triangles: Ints, colour: str) -> go.Scatter3d:
    lifted = points + 1e-3 * normals  # or the faces would hide half of each line
    return line_trace(lifted[_creases(points, normals, triangles)], colour, 2)


def line_trace(segments: Floats, colour: str, width: float) -> go.Scatter3d:
    """The segments (S, 2, 3) as one trace. Plotly lifts the pen at a point that is not a number."""
    points = np.concatenate([segments, np.full((len(segments), 1, 3), np.nan)], axis=1).astype(np.float32)
    line = {"color": colour, "width": width}
    return go.Scatter3d(**columns("xyz", points.reshape(-1, 3)), mode="lines", line=line, hoverinfo="skip")


def _mesh_trace(points: Floats, triangles: Ints, colour: str) -> go.Mesh3d:
    corners = columns("xyz", points) | columns("ijk", triangles.astype(np.int32))
    return go.Mesh3d(**corners, color=colour, lighting=_LIGHTING, hoverinfo="skip")


def _spot_label(spot: ShownSpot) -> _Label:
    """Only the highest has its stress, since the figure is small. The page lists them all."""
    text = f"1: {spot.stress}" + ", singular" * spot.singular if spot.rank == 1 else str(spot.rank)
    return _Label(np.array(spot.at), [text], INK)


def _symbol_labels(symbols: Sequence[Symbol], scene: PageScene, with_captions: bool) -> list[_Label]:
    labels = []
    for symbol in symbols[:MOST_LABELS]:
        lines = [shortened(symbol.name, LONGEST_NAME), *[shortened(symbol.caption, LONGEST_CAPTION)] * with_captions]
        nearest = symbol.anchors[np.argmax(symbol.anchors @ scene.view[2])]
        labels.append(_Label(nearest, lines, symbol.colour))
    return labels


def _annotations(
    labels: Sequence[_Label], surface: Surface, symbols: Sequence[Symbol], scene: PageScene
) -> list[dict[str, Any]]:
    """They stay in front as the part is turned. In the first view they keep off the part and each other."""

    def pixels(points: Floats) -> Floats:
        """From the figure's centre."""
        return scene.placed(points) @ scene.view[:2].T * [1, -1] * scene.zoom * _HEIGHT / 2

    found = []
    drawn = [pixels(each[:: len(each) // 1000 + 1]) for each in (surface.points, reach_of(symbols))]
    taken: list[tuple[Floats, Floats]] = []  # each label's centre and half size
    grid = np.mgrid[-1:1:25j, -1:1:25j].reshape(2, -1).T
    for anchor, lines, colour in labels:
        half = np.array([3.6 * max(map(len, lines)) + 8, 8 * len(lines) + 6])
        centers = grid * (np.array([_WIDTH, _HEIGHT - 90]) / 2 - half) - [0, 40]  # the legend is at the bottom
        gaps = np.linalg.norm(np.maximum(abs(centers - pixels(anchor)) - half, 0), axis=1)
        costs = abs(gaps - 50) - 0.15 * np.linalg.norm(centers, axis=1)
        costs += 150 * sum((abs(centers[:, None] - each) < half + 6).all(axis=2).any(axis=1) for each in drawn)
        costs += 1000 * sum((abs(centers - center) < half + other + 4).all(axis=1) for center, other in taken)
        taken.append((centers[costs.argmin()], half))
        name, *caption = (escape(line, quote=False) for line in lines)
        label = {"text": "<br>".join([f"<b>{name}</b>", *caption]), "font": {"color": colour, "size": 12}}
        label |= dict(zip("xyz", scene.placed(anchor).tolist(), strict=True))
        label |= dict(zip(("ax", "ay"), (taken[-1][0] - pixels(anchor)).tolist(), strict=True))
        found.append(label | {"bordercolor": colour, "arrowcolor": colour} | _LABEL)
    return found


def history_figure(name: str, values: Sequence[float], limits: Sequence[float] | None = None) -> go.Figure:
    """An objective, or one side of a constraint with the other as a dashed line, over the iterations."""
    traces = [go.Scatter(y=list(values), mode="lines+markers", line={"color": ACCENT}, name="value")]
    if limits is not None:
        traces.append(go.Scatter(y=list(limits), mode="lines", line={"color": ALERT, "dash": "dash"}, name="limit"))
    axis = {"gridcolor": RULE, "zeroline": False, "color": GREY, "automargin": True}
    layout = _layout(
        title={"text": escape(name, quote=False), "font": {"size": 14}, "x": 0, "xref": "paper"},
        xaxis={
            "title": {"text": "Iteration", "font": {"size": 12}},
            "showgrid": False,
            "dtick": 1 if len(values) < 12 else None,
            **axis,
        },
        yaxis=axis,
        height=300,
        margin={"l": 50, "r": 20, "t": 56, "b": 44},
    )
    return go.Figure(traces, layout)


def scene_layout(reach: Floats, zoom: float, view: Floats) -> dict[str, Any]:
    """Undistorted and without axes, as far as `reach` each way from the origin."""
    axes = {
        f"{name}axis": {"visible": False, "showspikes": False, "range": [-end, end]}
        for name, end in zip("xyz", reach, strict=True)
    }
    camera = {"eye": dict(zip("xyz", 3 * view[2], strict=True)), "projection": {"type": "orthographic"}}
    return axes | {"aspectratio": dict(zip("xyz", 2 * zoom * reach, strict=True)), "camera": camera}


def _layout(**settings: Any) -> dict[str, Any]:
    return {"template": "none", "font": _FONT, "showlegend": False, **settings}


def columns(names: str, table: np.ndarray) -> dict[str, np.ndarray]:
    return {name: np.ascontiguousarray(column) for name, column in zip(names, table.T, strict=True)}


def _welded(surface: Surface, tolerance: float) -> tuple[Ints, Ints]:
    """Merge equal points within each CAD face, for smooth shading and a small file.

    Returns the points to keep, and the triangles in their numbering.
    """
    cells = np.ascontiguousarray(np.round((surface.points - surface.points.min(axis=0)) / tolerance), np.int64)
    places = np.unique(_packed(cells), return_inverse=True)[1]
    faces = np.unique(surface.faces, return_inverse=True)[1]
    keys = places[surface.triangles] * (faces.max() + 1) + faces[:, None]
    _, first, numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    triangles = numbers.reshape(-1, 3)
    return surface.triangles.ravel()[first], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _packed(cells: Ints) -> Ints:
    """One integer for each row of three indices, since integers sort much faster than rows."""
    return cells @ np.array([1 << 2 * _BITS_PER_AXIS, 1 << _BITS_PER_AXIS, 1], np.int64)


def _creases(points: Floats, normals: Floats, triangles: Ints) -> Ints:
    """The segments (S, 2) of the sharp edges of a welded surface of size 1.

    A side with only one triangle may also be a T-joint. On a sharp edge it runs along a side with another normal.
    """
    sides = np.sort(np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()]), axis=1)
    _, once, uses = np.unique(sides @ [len(points), 1], return_index=True, return_counts=True)
    free = sides[once[uses == 1]]
    if len(free) < _NEIGHBOURS:
        return free
    middles = points[free].mean(axis=1)
    normals = normals[free].mean(axis=1)
    halves = points[free[:, 1]] - middles
    near = KDTree(middles).query(middles, _NEIGHBOURS)[1]
    offsets = middles[:, None] - middles[near]
    along = np.einsum("skx,skx->sk", offsets, halves[near]) / ((halves**2).sum(axis=1)[near] + 1e-30)
    touches = np.linalg.norm(offsets - along.clip(-1, 1)[..., None] * halves[near], axis=2) < 1e-4
    turns = np.einsum("sx,skx->sk", normals, normals[near]) < _CREASE_COSINE
    return free[(touches & turns).any(axis=1)]
