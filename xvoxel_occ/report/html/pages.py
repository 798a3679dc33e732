"""HTML pages. Each is one file that needs no network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from ..condition_text import tables_of
from ..headlines import compared, headlines, quality, scale_top
from ..pictures.view import best_view
from ..stress_text import hot_spots_of, shared_radius_note, singular_text, stress_caption, stress_label, stress_text
from ..style import ALERT, GREY, INK, RULE
from ..surface import Surface
from ..symbols import reach_of, symbols_of
from ..units import amount, converted, figure, heading, point, reworded, stated, unconverted_note, unit_of
from .figures import PageScene, applied_figure, history_figure, stress_figure

_STYLE = f"""
body {{ font: 15px/1.5 system-ui, sans-serif; color: {INK}; max-width: 1200px; margin: 36px auto; padding: 0 24px }}
h1 {{ font-size: 26px; margin: 0 0 4px; overflow-wrap: anywhere }}
h2 {{ font-size: 17px; margin: 32px 0 8px }}
p {{ color: {GREY}; margin: 0 }}
.note {{ color: {INK}; background: #fff8eb; border-left: 3px solid {ALERT}; padding: 8px 14px; margin-top: 12px }}
.columns {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(min(460px, 100%), 1fr)); gap: 0 48px }}
.columns > * {{ min-width: 0 }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }}
th, td {{ text-align: right; padding: 6px 0 6px 16px; border-bottom: 1px solid {RULE} }}
th {{ color: {GREY}; font-weight: normal; font-size: 13px }}
.figures td:nth-child(2), .figures td:nth-child(3) {{ white-space: nowrap }}
table + p {{ font-size: 13px; margin-top: 6px }}
th:first-child, td:first-child {{ text-align: left; padding-left: 0 }}
"""
_MOST_PLOTS = 8  # of constraints; the table lists them all
_AT_BOUND = 1e-4  # of a parameter's range: the optimiser comes this near to a bound without touching it


class Curve(NamedTuple):
    """An objective or a constraint over the iterations. An objective has no limits."""

    name: str
    values: list[float]
    limits: list[float] | None = None
    met: bool = True
    kind: str | None = None  # of quantity, if that is known


@dataclass(frozen=True)
class OptimizationReport:
    """What the page of an optimisation shows. Pairs are before and after."""

    verdict: str
    notes: Sequence[str]
    surfaces: tuple[Surface, Surface]
    summaries: tuple[dict[str, Any], dict[str, Any]]
    objective: Curve
    constraints: Sequence[Curve]
    variables: Sequence[tuple[str, float, float, float, float]]  # name, min, before, after, max


def result_page(title: str, surface: Surface, summary: dict[str, Any]) -> str:
    figures = [(label, f"{value} {unit}") for label, value, unit in headlines(summary)]
    cases = summary["cases"] if len(summary["cases"]) > 1 else {}
    by_case = [(name, stress_text(case), amount(case["max_displacement"], "length")) for name, case in cases.items()]
    parameters = [(name, stated(value, surface.kind_of(name))) for name, value in summary["parameters"].items()]
    probes = [
        (point(probe["at"]), figure(probe["displacement"], "length", 3), figure(probe["von_mises"], "stress"))
        for probe in summary.get("probes", ())
    ]
    results = [_table("Results", ("Response", "Value"), figures), _hot_spot_table("Hot spots", summary)]
    tables = [
        _table("Load cases", ("Name", "Design stress", "Largest displacement"), by_case),
        _table("Parameters", ("Name", "Value"), parameters) + _note(map(surface.kind_of, summary["parameters"])),
        _table("Probes", ("At", f"Displacement, {unit_of('length')}", f"von Mises, {unit_of('stress')}"), probes),
    ]
    views = _views(["Von Mises stress"], [surface], [summary])
    body = [_columns(views), _columns(results), *_condition_tables(summary), _columns(tables)]
    return _page(title, stress_caption(summary), summary["warnings"], body)


def optimization_page(run: OptimizationReport) -> str:
    kinds = [run.surfaces[1].kind_of(name.partition("[")[0]) for name, *_ in run.variables]
    variables = [_variable_row(*each, kind) for each, kind in zip(run.variables, kinds, strict=True)]
    constraints = [
        (name, stated(values[-1], kind, 6), stated(limits[-1], kind, 6), "met" if met else "violated")
        for name, values, limits, met, kind in run.constraints
        if limits
    ]
    results = _table("Results", ("Response", "Before", "After", "Change"), compared(*run.summaries), "figures")
    results += f"<p>{shared_radius_note(*run.summaries)}</p>"
    results += _table("Constraints", ("Constraint", "Value", "Limit", ""), constraints)
    results += _note(curve.kind for curve in run.constraints)
    plots = [_history_plot(curve) for curve in [run.objective, *run.constraints[:_MOST_PLOTS]]]
    body = [
        _columns([*_views(["Before", "After"], run.surfaces, run.summaries), results]),
        _columns(map(_hot_spot_table, ["Hot spots before", "Hot spots after"], run.summaries)),
        *_condition_tables(run.summaries[1], " of the final design"),
        "<h2>Convergence</h2>",
        _columns(plots),
        _table("Parameters", ("Name", "Range", "Before", "After", ""), variables) + _note(kinds),
    ]
    return _page(run.objective.name, f"{run.verdict} {stress_caption(run.summaries[1])}.", run.notes, body)


def _views(titles: Sequence[str], surfaces: Sequence[Surface], summaries: Sequence[dict[str, Any]]) -> list[str]:
    """The parts from one direction, at one size and on one colour scale, so that they can be compared.

    A further view has the supports and loads of the last part.
    """
    top = max(scale_top(summary) for summary in summaries)
    spots = hot_spots_of(summaries[-1])
    view = best_view(surfaces[-1], top, np.array(spots[0].at) if spots else surfaces[-1].points[0], 1.4)
    points = np.vstack([surface.points for surface in surfaces])
    symbols = [symbols_of(surface.markings(), points) for surface in surfaces]
    points = np.vstack([points, *map(reach_of, symbols)])
    scene = PageScene(view, np.array([points.min(axis=0), points.max(axis=0)]))
    views = []
    for title, surface, summary, own in zip(titles, surfaces, summaries, symbols, strict=True):
        caption = f"{stress_label(summary)} {stress_text(summary)}<br>{quality(summary)}"
        drawn = stress_figure(surface, hot_spots_of(summary), own, top, scene)
        views.append(f"<h2>{title}</h2><p>{caption}</p>{_figure(drawn)}")
    applied = _figure(applied_figure(surfaces[-1], symbols[-1], scene))
    caption = "The hatched faces are held or loaded.<br>Drag to turn the part."
    return [*views, f"<h2>Supports and loads</h2><p>{caption}</p>{applied}"]


def _hot_spot_table(title: str, summary: dict[str, Any]) -> str:
    spots = hot_spots_of(summary)
    rows = [(str(spot.rank), spot.stress, point(spot.at), "*" * spot.singular) for spot in spots]
    key = f"<p>* {singular_text(summary.get('averaging_radius'))}</p>" * any(spot.singular for spot in spots)
    return _table(title, ("", "Stress", "At", ""), rows, "figures") + key


def _condition_tables(summary: dict[str, Any], whose: str = "") -> list[str]:
    tables = tables_of(summary)
    return [_table(title + whose, rows[0], rows[1:]) for title, rows in tables.items()]


def _variable_row(name: str, low: float, before: float, after: float, high: float, kind: str | None) -> tuple[str, ...]:
    span = f"{figure(low, kind)} to {stated(high, kind)}"
    return name, span, stated(before, kind), stated(after, kind), _bound_note(after, low, high)


def _history_plot(curve: Curve) -> str:
    values, limits = (converted(each, curve.kind) for each in (curve.values, curve.limits))
    return _figure(history_figure(heading(curve.name, curve.kind), values, limits))


def _note(kinds: Iterable[str | None]) -> str:
    note = unconverted_note(list(kinds))
    return note and f"<p>{note}</p>"


def _bound_note(value: float, low: float, high: float) -> str:
    near = _AT_BOUND * (high - low)
    return "at min" if value < low + near else "at max" if value > high - near else ""


def _figure(drawn: go.Figure) -> str:
    config = {"displayModeBar": False, "responsive": True}
    return drawn.to_html(config, full_html=False, include_plotlyjs=False, default_height=drawn.layout.height)


def _table(title: str, heads: Sequence[str], rows: Sequence[Sequence[str]], style: str = "") -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<h2>{title}</h2><table class="{style}">{line("th", heads)}{body}</table>' if rows else ""


def _columns(blocks: Iterable[str]) -> str:
    return f'<div class="columns">{"".join(f"<div>{block}</div>" for block in blocks if block)}</div>'


def _page(title: str, lead: str, notes: Sequence[str], blocks: Sequence[str]) -> str:
    warnings = "".join(f'<p class="note">{escape(reworded(note))}</p>' for note in notes)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>
<body><h1>{escape(title)}</h1><p>{escape(lead)}</p>{warnings}
{"".join(blocks)}
<script>addEventListener("load", () => dispatchEvent(new Event("resize")))</script>
</body></html>
"""
