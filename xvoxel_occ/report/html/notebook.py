"""A result as a notebook shows it: HTML with no script, in the colours of the notebook's own theme."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from typing import Any

from ..condition_text import tables_of
from ..headlines import headlines, quality
from ..pictures.result import png
from ..stress_text import hot_spot_rows, stress_text
from ..style import ALERT, number, resultant
from ..surface import Surface


def result_html(surface: Surface, summary: dict[str, Any]) -> str:
    figures = [*headlines(summary), ("Reaction", resultant(summary["reaction"]), "N")]
    cases = [
        (name, stress_text(case), f"{number(case['max_displacement'])} mm") for name, case in summary["cases"].items()
    ]
    spots = hot_spot_rows(summary)
    tables = [
        _table(("Response", "Value", "Unit"), figures),
        _table(spots[0], spots[1:]),
        _table(("Load case", "Design stress", "Displacement"), cases if len(cases) > 1 else []),
        _table(("Parameter", "Value"), [(name, number(value)) for name, value in summary["parameters"].items()]),
    ]
    tables += [_table(rows[0], rows[1:]) for rows in tables_of(summary).values()]
    warnings = "".join(
        f'<p style="border-left: 3px solid {ALERT}; padding-left: 10px">{escape(text)}</p>'
        for text in summary["warnings"]
    )
    picture = b64encode(png(surface, summary)).decode()
    # The classes keep MathJax from setting a name with two dollar signs as a formula.
    return f"""<div class="tex2jax_ignore mathjax_ignore" style="max-width: 840px">
<div style="display: flex; flex-wrap: wrap; gap: 12px 32px; align-items: flex-start">{"".join(tables)}</div>
<p>{quality(summary)}</p>{warnings}
<img alt="Von Mises stress, hot spots, supports and loads" style="width: 100%" src="data:image/png;base64,{picture}">
</div>"""


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if head in (heads[0], "Unit") else "right" for head in heads)
        inner = (
            f'<{tag} style="text-align: {side}; padding: 3px 8px">{escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<table style="margin: 0"><thead>{line("th", heads)}</thead><tbody>{body}</tbody></table>' if rows else ""
