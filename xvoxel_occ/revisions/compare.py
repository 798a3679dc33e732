"""Comparing two versions of a part."""

import os
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..analyses.simulation import Simulation, workspace_of
from ..analyses.static.result import Result, evaluation_of
from ..arrays import Floats
from ..cad.poses import moved
from ..errors import XVoxelError
from ..model.faces.selection import View
from ..model.model import Model, state_of
from ..paths import path_of
from ..report.saving import write, write_json
from ..study.study import Study
from .carrying import carry, view_of
from .changes import Change, changes_of, headline, motion_text
from .faces import STATES, Face, faces_of
from .matching import Match
from .motion import Alignment, alignment_of
from .sources import Source, caption, model_in, read
from .studies import edit_as, file_of, is_of_file, materials_of
from .succession import successor
from .version import Version

_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What differs between two versions of a part. Its values are worked out when first read."""

    _old: Model
    _new: Model
    _view: View  # of the old
    _alignment: Alignment
    _match: Match  # with the new version laid on the old
    _captions: tuple[str, str]
    _study: Study | None = None  # of the old version; then `_old` is its file alone

    @property
    def motion(self) -> Floats | None:
        """The rigid motion (4, 4) that takes the old version to the new; None if it has not moved."""
        return None if self._alignment.back is None else np.asarray(np.linalg.inv(self._alignment.back), float)

    @cached_property
    def changes(self) -> tuple[Change, ...]:
        return tuple(changes_of(self._match))

    @cached_property
    def same_faces(self) -> tuple[Face, ...]:
        return faces_of(self._match, self.motion, "same")

    @cached_property
    def changed_faces(self) -> tuple[Face, ...]:
        """Those that moved or were resized, and those that have only another outline."""
        return faces_of(self._match, self.motion, "changed")

    @cached_property
    def added_faces(self) -> tuple[Face, ...]:
        return faces_of(self._match, self.motion, "added")

    @cached_property
    def removed_faces(self) -> tuple[Face, ...]:
        return faces_of(self._match, self.motion, "removed")

    @cached_property
    def model(self) -> Model:
        """The new version, moved to where the old one lies, with the old one's loads, supports and material.

        A new version that has loads or supports of its own stays as it is.
        """
        if state_of(self._new).conditions:
            return copy(self._new)
        old = self._old if self._study is None else self._study.model
        if any(condition.selection for condition in state_of(old).conditions):
            self._require_clarity()
        before = self._view
        (model, after, match) = successor(self._old, self._view, self._new, self._alignment.back, self._match)
        if self._study is not None and edit_as(self._study, model, match):
            before = view_of(old)
            after = view_of(model)
            match = Match.of(Version(before.solid), Version(after.solid))
        carry(old, before, model, after, match)
        return model

    def solve(self, sim: Simulation) -> Result:
        """Go on to the new version in a simulation of the old one, which redoes only the voxels that differ."""
        if not isinstance(sim, Simulation):
            raise XVoxelError(f"solve needs the xv.Simulation of the old version, not a {type(sim).__name__}.")
        before = sim.model
        workspace_of(sim).use(self.model)
        try:
            return sim.solve()
        except XVoxelError:
            workspace_of(sim).use(before)
            raise

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .png or a .json file."""
        if (suffix := path_of(path).suffix.lower()) == ".json":
            write_json(path, self._summary())
        elif suffix == ".png":
            write(path, self._png())
        else:
            raise XVoxelError(f"Cannot save a comparison as {path}. End the name with .png or .json.")

    def __str__(self) -> str:
        lines = [f"  {number}. {change.text}" for number, change in enumerate(self.changes, 1)]
        return "\n".join([f"{self._headline()}{':' if lines else '.'}", *lines, *self._remarks()])

    def __repr__(self) -> str:
        return f"<Comparison: {self._headline()}>"

    def _png(self, old: Result | None = None, new: Result | None = None) -> bytes:
        """With the supports and loads of the versions that were solved."""
        from .picture import png  # the drawing library takes long to import

        if state_of(self._new).conditions and self.motion is not None:
            new = None  # it was solved where it lies, and is drawn where the old one lies
        markings = (
            () if old is None else evaluation_of(old).markings,
            () if new is None else evaluation_of(new).markings,
        )
        return png(self._match, self.changes, self._headline(), "\n".join(self._remarks()), self._captions, markings)

    def _require_clarity(self) -> None:
        if not self._match.is_one_part:
            raise XVoxelError(
                "Cannot carry the loads and supports over: the two versions have too little in common. "
                "Select their faces on the new version."
            )
        if not self._alignment.is_sure:
            raise XVoxelError(
                "Cannot carry the loads and supports over: the part is symmetric and was moved, so it is not clear on "
                "which side the changes are. Export it where the old version lies, or select their faces on it."
            )

    def _headline(self) -> str:
        return headline(self.changes)

    def _remarks(self) -> list[str]:
        counts = {name: sum(link.state in states for link in self._match.links) for name, states in STATES.items()}
        remarks = [f"Faces: {', '.join(f'{count} {name}' for name, count in counts.items())}."]
        if (motion := self.motion) is not None:
            remarks.append(f"The new version is {motion_text(motion)}. Places are in the old one's coordinates.")
        if not self._alignment.is_sure:
            remarks.append("The part is symmetric: another motion fits as well, and puts the changes elsewhere.")
        return remarks

    def _summary(self) -> dict[str, Any]:
        """The JSON of `xvoxel compare`."""
        changes = [{key: getattr(each, key) for key in ("kind", "action", "at", "text")} for each in self.changes]
        faces = {key: [vars(face).copy() for face in getattr(self, key)] for key in map("{}_faces".format, STATES)}
        return {"format": _FORMAT, "summary": self._headline(), "changes": changes, "motion": self.motion} | faces


def compare(old: Source, new: Source) -> Comparison:
    """Compare two versions of a part, each a model, a study or a file, by their shapes alone. Either may be moved.

    If the old one is a study of a CAD file, that file is compared, and the study's features and values apply to the new
    one too. Later edits of the models leave the comparison as it is.
    """
    source = read(old)
    study = source if isinstance(source, Study) and is_of_file(source) else None
    first = file_of(study) if study else model_in(source)
    second = model_in(read(new, materials_of(first) if study else None))
    view = view_of(first)
    before = Version(view.solid)
    after = Version(state_of(second).solid())
    alignment = alignment_of(before, after)
    if alignment.back is not None:
        after = Version(moved(after.solid, alignment.back))
    return Comparison(
        first, second, view, alignment, Match.of(before, after), (caption("Old", old), caption("New", new)), study
    )
