"""A PNG of a sweep: each response over each parameter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..style import ACCENT, GREY, RULE, png_of
from ..text import flattened

_COLUMNS = 6  # more panels than this cannot be read; the table has every parameter


def scatter_png(rows: Sequence[Mapping[str, Any]], parameters: Sequence[str], responses: Sequence[str]) -> bytes:
    """Plot the rows that have values. Points that differ in the panel's parameter alone are joined."""
    inputs = [flattened({name: row[name] for name in parameters}) for row in rows]
    table = np.array([list(row.values()) for row in inputs], float)
    varied = [index for index in range(table.shape[1]) if np.ptp(table[:, index]) > 0][:_COLUMNS] or [0]
    figure = Figure((1.6 + 3.6 * len(varied), 0.6 + 2.0 * len(responses)), dpi=130, layout="constrained")
    panels = figure.subplots(len(responses), len(varied), sharex="col", sharey="row", squeeze=False)
    for line, response in zip(panels, responses, strict=True):
        values = np.array([row[response] for row in rows], float)
        line[0].set_ylabel(response, parse_math=False)
        for panel, index in zip(line, varied, strict=True):
            families = np.unique(np.delete(table, index, axis=1), axis=0, return_inverse=True)[1].ravel()
            order = np.argsort(table[:, index])
            for family in np.unique(families):
                members = order[families[order] == family]
                panel.plot(table[members, index], values[members], "o-", color=ACCENT, markersize=4, linewidth=1)
            panel.grid(color=RULE, linewidth=0.6)
            panel.spines[:].set_visible(False)
            panel.tick_params(length=0, labelcolor=GREY)
    for panel, index in zip(panels[-1], varied, strict=True):
        panel.set_xlabel(list(inputs[0])[index], parse_math=False)
    return png_of(figure)
