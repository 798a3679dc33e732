"""Two versions side by side, with their faces in the colours of what became of them."""

from collections.abc import Sequence

from ..report.pictures import side_by_side
from ..report.pictures.inspection import PLAIN, Drawing, FaceGroup
from .changes import TracedChange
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
    changes: Sequence[TracedChange],
    title: str,
    remark: str,
    captions: tuple[str, str],
    solved: Sequence[side_by_side.Solved],
) -> bytes:
    drawings = {}
    for side, version in enumerate((match.old, match.new)):
        states = {group: link.state for link in match.links for group in (link.old, link.new)[side]}
        names = {
            group: f"{number}. {change.kind} {change.action}"
            for number, (change, affected) in enumerate(changes, 1)
            for group in affected[side]
        }
        groups = [FaceGroup(names.get(group, ""), _LEGEND[states[group]][0]) for group in range(len(version))]
        owners = version.group_of[version.mesh.faces]
        drawings[captions[side]] = Drawing(version.corners, version.mesh.normals, owners, groups)
    return side_by_side.png(title, remark, drawings, dict(_LEGEND.values()), solved)
