"""A PNG of a sweep: each response over each parameter."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...arrays import Floats
from ..stress_text import singular_text
from ..style import ACCENT, GREY, RULE, png_of
from ..text import flattened
from ..units import converted, heading, unconverted_note, unit_of

_COLUMNS = 6  # more panels than this cannot be read; the table has every parameter


def scatter_png(
    rows: Sequence[Mapping[str, Any]],
    parameters: Sequence[str],
    responses: Sequence[str],
    kind_of: Callable[[str], str | None],
) -> bytes:
    """Plot the rows that have values. Points that differ in the panel's parameter alone are joined."""
    inputs = [flattened({name: converted(row[name], kind_of(name)) for name in parameters}) for row in rows]
    table = np.array([list(row.values()) for row in inputs], float)
    varied = [index for index in range(table.shape[1]) if np.ptp(table[:, index]) > 0][:_COLUMNS] or [0]
    figure = Figure((1.6 + 3.6 * len(varied), 0.6 + 2.0 * len(responses)), dpi=130, layout="constrained")
    panels = figure.subplots(len(responses), len(varied), sharex="col", sharey="row", squeeze=False)
    for line, response in zip(panels, responses, strict=True):
        values = converted(np.array([row[response] for row in rows], float), kind_of(response))
        is_design_stress = response == "design_stress"
        label = f"{response}, {unit_of('stress')}" if is_design_stress else heading(response, kind_of(response))
        line[0].set_ylabel(label, parse_math=False)
        for panel, index in zip(line, varied, strict=True):
            families = np.unique(np.delete(table, index, axis=1), axis=0, return_inverse=True)[1].ravel()
            order = np.argsort(table[:, index])
            for family in np.unique(families):
                members = order[families[order] == family]
                panel.plot(table[members, index], values[members], "o-", color=ACCENT, markersize=4, linewidth=1)
            if is_design_stress:
                _mark_stresses(panel, table[:, index], values, rows)
            panel.grid(color=RULE, linewidth=0.6)
            panel.spines[:].set_visible(False)
            panel.tick_params(length=0, labelcolor=GREY)
    for panel, index in zip(panels[-1], varied, strict=True):
        name = list(inputs[0])[index]
        panel.set_xlabel(heading(name, kind_of(name.partition("[")[0])), parse_math=False)
    if note := unconverted_note([kind_of(name) for name in (*parameters, *responses)]):
        figure.supxlabel(note, size=7, color=GREY)
    if "design_stress" in responses:
        figure.suptitle(_stress_key(rows), size=8, color=GREY)
    return png_of(figure)


def _mark_stresses(panel: Axes, places: Floats, stresses: Floats, rows: Sequence[Mapping[str, Any]]) -> None:
    errors = stresses * [row["stress_error"] for row in rows]
    panel.errorbar(places, stresses, errors, fmt="none", color=ACCENT, linewidth=1, capsize=3)
    singular = np.array([row["peak.singular"] for row in rows], bool)
    panel.plot(places[singular], stresses[singular], "o", color=ACCENT, markerfacecolor="white", markersize=5)


def _stress_key(rows: Sequence[Mapping[str, Any]]) -> str:
    key = "Bars: estimated error."
    if any(row["peak.singular"] for row in rows):
        key += f" Open points: {singular_text(rows[0]['averaging_radius'])}."
    return key
