"""The interactive figures of the HTML pages."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
from scipy.spatial import KDTree

from ..arrays import Floats, Ints
from .style import ACCENT, ALERT, GREY, INK, RULE, number, palette, place
from .surface import Surface

_NEIGHBOURS = 16
_FONT = {"family": "system-ui, sans-serif", "color": INK, "size": 13}
_LIGHTING = {"ambient": 0.76, "diffuse": 0.35, "specular": 0.05, "vertexnormalsepsilon": 0, "facenormalsepsilon": 0}


def stress_figure(surface: Surface, summary: dict[str, Any], top: float, view: Floats, box: Floats) -> go.Figure:
    """The part in 3-D, coloured from 0 to `top`, with the axes `view`, in a scene that spans `box` (2, 3)."""
    centre, size = box.mean(axis=0), float(np.linalg.norm(box[1] - box[0]))
    kept, triangles = _welded(surface, 1e-6 * size)
    points = ((surface.points[kept] - centre) / size).astype(np.float32)  # single precision needs small coordinates
    outlines = _creases(points, surface.normals[kept], triangles)
    lifted = points + 1e-3 * surface.normals[kept].astype(np.float32)  # or the faces would hide half of each line
    lines = np.concatenate([lifted[outlines], np.full((len(outlines), 1, 3), np.nan, np.float32)], axis=1)
    colours = [f"rgb({red:.0f},{green:.0f},{blue:.0f})" for red, green, blue in palette(32)]
    peak = f"{number(summary['max_von_mises'])} MPa at {place(summary['peak']['at'])}"
    traces = [
        go.Mesh3d(
            **columns("xyz", points),
            **columns("ijk", triangles.astype(np.int32)),
            intensity=surface.von_mises[kept].astype(np.float32),
            cmin=0,
            cmax=top,
            colorscale=colours,
            colorbar={"title": "MPa", "orientation": "h", "y": -0.02, "thickness": 10, "len": 0.7, "outlinewidth": 0},
            lighting=_LIGHTING,
            hovertemplate="%{intensity:.4g} MPa<extra></extra>",
        ),
        go.Scatter3d(**columns("xyz", lines.reshape(-1, 3)), mode="lines", line={"color": INK}, hoverinfo="skip"),
        go.Scatter3d(
            **columns("xyz", (np.array([summary["peak"]["at"]]) - centre) / size),
            mode="markers",
            marker={"color": INK, "size": 5, "line": {"color": "white", "width": 2}},
            hovertemplate=f"Peak: {peak}<extra></extra>",
        ),
    ]
    reach = 0.52 * (box[1] - box[0]) / size + 0.01
    zoom = 0.95 / np.max(np.abs(view[:2]) @ reach / [1.3, 0.9])  # the window is 2 high, and has the legend in it
    scene = scene_of(reach, zoom, view)
    return go.Figure(traces, _layout(scene=scene, height=420, margin={"l": 0, "r": 0, "t": 0, "b": 0}))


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


def scene_of(reach: Floats, zoom: float, view: Floats) -> dict[str, Any]:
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
    places = np.unique(cells @ [1 << 42, 1 << 21, 1], return_inverse=True)[1]
    faces = np.unique(surface.faces, return_inverse=True)[1]
    keys = places[surface.triangles] * (faces.max() + 1) + faces[:, None]
    _, first, numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    triangles = numbers.reshape(-1, 3)
    return surface.triangles.ravel()[first], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _creases(points: Floats, normals: Floats, triangles: Ints) -> Ints:
    """The segments (S, 2) of the sharp edges of a welded surface of size 1.

    A side with only one triangle may also be a T-joint. On a sharp edge it runs along a side with another normal.
    """
    sides = np.sort(np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()]), axis=1)
    _, once, uses = np.unique(sides @ [len(points), 1], return_index=True, return_counts=True)
    free = sides[once[uses == 1]]
    if len(free) < _NEIGHBOURS:
        return free
    middles, normals = points[free].mean(axis=1), normals[free].mean(axis=1)
    halves = points[free[:, 1]] - middles
    near = KDTree(middles).query(middles, _NEIGHBOURS)[1]
    offsets = middles[:, None] - middles[near]
    along = np.einsum("skx,skx->sk", offsets, halves[near]) / ((halves**2).sum(axis=1)[near] + 1e-30)
    touches = np.linalg.norm(offsets - along.clip(-1, 1)[..., None] * halves[near], axis=2) < 1e-4
    turns = np.einsum("sx,skx->sk", normals, normals[near]) < 0.9
    return free[(touches & turns).any(axis=1)]
