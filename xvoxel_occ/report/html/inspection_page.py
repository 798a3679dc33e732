"""A page on which a click on a face shows its selector. It is one file, and needs no network."""

import json
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from ..pictures.inspection import COLOURS, PLAIN, VIEW, Drawing, headline
from ..style import GREY, INK, RULE
from ..units import reworded
from .figures import columns, line_trace, scene_layout

_PICKED_COLOUR = "#ffe14d"  # first in the colour scale, where the script expects it
_STYLE = f"""
body {{ font: 15px/1.5 system-ui, sans-serif; color: {INK}; margin: 0; display: flex; height: 100vh }}
main {{ flex: 1; min-width: 0 }} main > div {{ height: 100% }}
aside {{ width: 400px; padding: 24px; border-left: 1px solid {RULE}; overflow: auto }}
h1 {{ font-size: 20px; margin: 0; overflow-wrap: anywhere }} h2 {{ font-size: 16px; margin: 24px 0 4px }}
p {{ color: {GREY}; margin: 4px 0 }}
pre {{ background: #f3f5f8; padding: 10px; margin: 4px 0 12px; white-space: pre-wrap; user-select: all }}
button {{ font: inherit; font-size: 13px; margin: 2px; background: none; border: 1px solid {RULE}; cursor: pointer }}
"""
# Plotly reports a click inside its drawing loop, and a restyle from there would report it again without end.
_SCRIPT = """
const plot = document.getElementById("part"), mesh = plot._fullData[0], tones = Array.from(mesh.intensity);
const fill = (id, text) => document.getElementById(id).textContent = text;
let shown = "";
function show(picked, selector) {
  if (shown === selector) return;
  shown = selector;
  const group = GROUPS[picked[0]], lines = Object.entries(group.parameters).map(([name, v]) => `"${name}" = ${v}`);
  fill("name", group.feature || group.kind);
  fill("selector", `faces = ${selector}`);
  fill("parameters", lines.join("\\n") || "# none");
  document.getElementById("picked").hidden = false;
  const lit = tones.map((tone, vertex) => picked.includes(OWNERS[vertex]) ? 0 : tone);
  setTimeout(() => Plotly.restyle(plot, {intensity: [lit]}, 0), 100);
}
plot.on("plotly_click", ({points: [point]}) => {
  if (point.curveNumber === 0) show([OWNERS[point.pointNumber]], GROUPS[OWNERS[point.pointNumber]].selector);
});
for (const button of document.querySelectorAll("button")) button.onclick = () => show(
  GROUPS.flatMap((group, n) => group.feature === button.textContent ? [n] : []), `"${button.textContent}"`);
"""


def page(title: str, drawing: Drawing, summary: dict[str, Any]) -> str:
    figure, owners = _figure(drawing)
    data = f"const OWNERS = {owners}, GROUPS = {json.dumps([each._asdict() for each in drawing.groups])};"
    config = {"displayModeBar": False, "responsive": True}
    plot = figure.to_html(config, full_html=False, include_plotlyjs=False, div_id="part", post_script=data + _SCRIPT)
    buttons = "".join(
        f'<button style="border-left: 5px solid {COLOURS[each["kind"]]}">{escape(each["name"])}</button>'
        for each in summary["features"]
        if each["kind"] in COLOURS
    )
    warnings = "".join(f"<p><b>Warning:</b> {escape(reworded(text))}</p>" for text in summary["warnings"])
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>
<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>
<body><main>{plot}</main><aside><h1>{escape(title)}</h1><p>{headline(summary)}</p>{warnings}
<p>Drag to turn the part. Click a face for its selector.</p>
<div id="picked" hidden><h2 id="name"></h2><p>For a support or a load, in mm:</p><pre id="selector"></pre>
<p>For [parameters], in mm:</p><pre id="parameters"></pre></div>{"<h2>Features</h2>" * bool(buttons)}{buttons}</aside>
<script>addEventListener("load", () => dispatchEvent(new Event("resize")))</script>
</body></html>
"""


def _figure(drawing: Drawing) -> tuple[go.Figure, list[int]]:
    """The figure, and the face group of each vertex. Groups share no vertex, so one tells which was clicked."""
    corners = drawing.corners.reshape(-1, 3)
    low = corners.min(axis=0)
    high = corners.max(axis=0)
    size = np.linalg.norm(high - low)
    rows = np.column_stack([(corners - (low + high) / 2) / size, np.repeat(drawing.owners, 3)])
    vertices, first, slots = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    points = vertices[:, :3]
    owners = vertices[:, 3].astype(int)
    triangles = slots.reshape(-1, 3).astype(np.int32)
    sides, uses = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True)
    # Lifted, or the faces would hide half of each line.
    lines = (points + 7e-4 * drawing.normals.reshape(-1, 3)[first])[sides[uses == 1]]
    colours = [_PICKED_COLOUR, PLAIN, *COLOURS.values()]
    tones = np.array([colours.index(COLOURS.get(each.kind, PLAIN)) for each in drawing.groups], np.float32)
    mesh = go.Mesh3d(
        **columns("xyz", points.astype(np.float32)),
        **columns("ijk", triangles),
        intensity=tones[owners],
        cmin=0,
        cmax=len(colours) - 1,
        colorscale=colours,
        showscale=False,
        lighting={"ambient": 0.7, "diffuse": 0.4, "specular": 0.05, "vertexnormalsepsilon": 0, "facenormalsepsilon": 0},
        hoverinfo="none",
    )
    edges = line_trace(lines, INK, 2)
    scene = scene_layout(0.52 * (high - low) / size + 0.01, 1.6, VIEW)
    layout = {"scene": scene, "margin": dict.fromkeys("lrtb", 0), "template": "none", "uirevision": "kept"}
    return go.Figure([mesh, edges], layout), owners.tolist()
