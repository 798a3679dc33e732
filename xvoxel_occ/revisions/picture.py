"""Two versions side by side, with their faces in the colours of what became of them."""

from collections.abc import Sequence

from ..report.pictures import pairs
from ..report.pictures.inspection import PLAIN, Drawing, Sheet
from .changes import Change
from .matching import Match

_LEGEND = {
    "same": ("same", PLAIN),
    "trimmed": ("changed in outline only", "#f3e3b4"),
    "moved": ("moved or resized", "#2f7be0"),
    "added": ("added", "#1fae63"),
    "removed": ("removed", "#e0442f"),
}


def png(
    match: Match,
    changes: Sequence[Change],
    title: str,
    remark: str,
    captions: tuple[str, str],
    markings: pairs.Markings,
) -> bytes:
    drawings = {}
    for side, version in enumerate((match.old, match.new)):
        states = {sheet: link.state for link in match.links for sheet in (link.old, link.new)[side]}
        names = {
            sheet: f"{number}. {change.kind} {change.action}"
            for number, change in enumerate(changes, 1)
            for sheet in change._sheets[side]
        }
        sheets = [Sheet(names.get(sheet, ""), _LEGEND[states[sheet]][0]) for sheet in range(len(version))]
        owners = version.sheet_of[version.mesh.faces]
        drawings[captions[side]] = Drawing(version.corners, version.mesh.normals, owners, sheets)
    return pairs.png(title, remark, drawings, dict(_LEGEND.values()), markings)
