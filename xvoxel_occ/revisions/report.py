"""What a comparison tells its user: as text, as JSON and as a picture."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..analyses.static.result import Result, evaluation_of, summary_of
from ..arrays import Floats
from ..report.stress_text import shared_radius_note, stress_caption
from ..report.units import reworded
from .alignment import Alignment
from .changes import ShapeChange, TracedChange, changes_of, headline, motion_text
from .faces import STATES, ComparedFace, faces_of
from .matching import Match

# The version of the JSON's format.
_FORMAT = 1


@dataclass(frozen=True, eq=False)
class ComparisonReport:
    match: Match  # with the new version laid on the old
    alignment: Alignment
    captions: tuple[str, str]  # of the two pictures
    new_has_conditions: bool  # then the new version is solved where its file has it

    @property
    def motion(self) -> Floats | None:
        """The rigid motion (4, 4) from the old version to the new, if there is one."""
        back = self.alignment.back
        return None if back is None else np.asarray(np.linalg.inv(back), float)

    @cached_property
    def changes(self) -> tuple[ShapeChange, ...]:
        return tuple(each.change for each in self._traced_changes)

    @cached_property
    def _traced_changes(self) -> list[TracedChange]:
        return changes_of(self.match)

    def faces(self, state: str) -> tuple[ComparedFace, ...]:
        """The faces in one of the `STATES`."""
        return faces_of(self.match, self.motion, state)

    def headline(self) -> str:
        return headline(self.changes)

    def text(self) -> str:
        lines = [f"  {number}. {reworded(change.text)}" for number, change in enumerate(self.changes, 1)]
        return "\n".join([f"{self.headline()}{':' if lines else '.'}", *lines, *self._remarks()])

    def summary(self) -> dict[str, Any]:
        """The JSON of `xvoxel compare`."""
        changes = [vars(change).copy() for change in self.changes]
        faces = {f"{state}_faces": [vars(face).copy() for face in self.faces(state)] for state in STATES}
        return {"format": _FORMAT, "summary": self.headline(), "changes": changes, "motion": self.motion} | faces

    def png(self, old: Result | None = None, new: Result | None = None) -> bytes:
        """The two versions side by side, with the design stress, supports and loads of those that were solved."""
        # The drawing library takes long to import.
        from ..report.pictures.side_by_side import Solved
        from .picture import png

        solved = [Solved(), Solved()]
        summaries = []
        for side, result in enumerate((old, new)):
            if result is not None:
                summaries.append(summary_of(result))
                solved[side] = Solved(evaluation_of(result).markings, stress_caption(summaries[-1]))
        if self.new_has_conditions and self.motion is not None:
            solved[1] = solved[1]._replace(markings=())  # it was solved where it lies, and is drawn elsewhere
        faces, *remarks = self._remarks()
        if len(summaries) == 2:
            faces = f"{faces} {shared_radius_note(*summaries)}"
        remark = "\n".join([faces, *remarks])
        return png(self.match, self._traced_changes, self.headline(), remark, self.captions, solved)

    def _remarks(self) -> list[str]:
        counts = {name: sum(link.state in states for link in self.match.links) for name, states in STATES.items()}
        remarks = [f"Faces: {', '.join(f'{count} {name}' for name, count in counts.items())}."]
        if (motion := self.motion) is not None:
            remarks.append(
                f"The new version is {reworded(motion_text(motion))}. Places are in the old one's coordinates."
            )
        if not self.alignment.is_sure:
            remarks.append("The part is symmetric: another motion fits as well, and puts the changes elsewhere.")
        return remarks
