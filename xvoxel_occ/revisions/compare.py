"""Comparing two versions of a part."""

import os
from copy import copy
from dataclasses import dataclass
from functools import cached_property

from ..analyses.simulation import Simulation, workspace_of
from ..analyses.static.result import Result
from ..arrays import Floats
from ..cad.poses import moved
from ..errors import XVoxelError
from ..model.faces.selection import View
from ..model.model import Model, state_of
from ..paths import path_of
from ..report.saving import write, write_json
from ..study.study import Study, settings_of
from .alignment import alignment_of
from .changes import ShapeChange
from .condition_transfer import transfer_conditions, view_of
from .faces import ComparedFace
from .matching import Match
from .report import ComparisonReport
from .revised_model import revised_model
from .sources import Source, caption, model_in, read
from .study_transfer import apply_study, file_of, is_of_file, materials_of
from .version import Version


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What differs between two versions of a part. Its values are worked out when first read."""

    _old: Model
    _new: Model
    _view: View  # the old version's part
    _report: ComparisonReport
    _study: Study | None = None  # if the old version is a study of a CAD file; `_old` is then that file alone

    @property
    def motion(self) -> Floats | None:
        """The rigid motion (4, 4) that takes the old version to the new; None if it has not moved."""
        return self._report.motion

    @cached_property
    def changes(self) -> tuple[ShapeChange, ...]:
        return self._report.changes

    @cached_property
    def same_faces(self) -> tuple[ComparedFace, ...]:
        return self._report.faces("same")

    @cached_property
    def changed_faces(self) -> tuple[ComparedFace, ...]:
        """The faces that moved or were resized, and those that have only another outline."""
        return self._report.faces("changed")

    @cached_property
    def added_faces(self) -> tuple[ComparedFace, ...]:
        return self._report.faces("added")

    @cached_property
    def removed_faces(self) -> tuple[ComparedFace, ...]:
        return self._report.faces("removed")

    @cached_property
    def model(self) -> Model:
        """The new version, moved to where the old one lies, with the old one's loads, supports and material.

        A new version that has loads or supports of its own stays as it is.
        """
        if state_of(self._new).conditions:
            return copy(self._new)
        old = self._old if self._study is None else self._study.model
        if any(condition.selection for condition in state_of(old).conditions):
            self._check_unambiguous()
        before = self._view
        back = self._report.alignment.back
        model, after, match = revised_model(self._old, self._view, self._new, back, self._report.match)
        if self._study is not None and apply_study(self._study, model, match):
            before = view_of(old)
            after = view_of(model)
            match = Match.of(Version(before.solid), Version(after.solid))
        transfer_conditions(old, before, model, after, match)
        return model

    def solve(self, sim: Simulation) -> Result:
        """Go on to the new version in a simulation of the old one, which redoes only the voxels that differ.

        The old version's averaging radius is kept, so that the two design stresses can be compared.
        """
        if not isinstance(sim, Simulation):
            raise XVoxelError(f"solve needs the xv.Simulation of the old version, not a {type(sim).__name__}.")
        workspace = workspace_of(sim)
        before = sim.model
        model = self.model
        radius = workspace.default_averaging_radius(state_of(before).design())
        workspace.use(model)
        try:
            with workspace.restoring_options():
                workspace.keep_averaging_radius(radius)
                result = sim.solve()
        except XVoxelError:
            workspace.use(before)
            raise
        workspace.keep_averaging_radius(radius)
        return result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .png or a .json file."""
        if (suffix := path_of(path).suffix.lower()) == ".json":
            write_json(path, self._report.summary())
        elif suffix == ".png":
            write(path, self._report.png())
        else:
            raise XVoxelError(f"Cannot save a comparison as {path}. End the name with .png or .json.")

    def __str__(self) -> str:
        return self._report.text()

    def __repr__(self) -> str:
        return f"<Comparison: {self._report.headline()}>"

    def _check_unambiguous(self) -> None:
        if not self._report.match.is_one_part:
            raise XVoxelError(
                "Cannot carry the loads and supports over: the two versions have too little in common. "
                "Select their faces on the new version."
            )
        if not self._report.alignment.is_sure:
            raise XVoxelError(
                "Cannot carry the loads and supports over: the part is symmetric and was moved, so it is not clear on "
                "which side the changes are. Export it where the old version lies, or select their faces on it."
            )


def report_of(comparison: Comparison) -> ComparisonReport:
    """The interface for the other packages. Users see only the `Comparison`."""
    return comparison._report  # noqa: SLF001


def compare(old: Source, new: Source) -> Comparison:
    """Compare two versions of a part, each a model, a study or a file, by their shapes alone. Either may be moved.

    If the old one is a study of a CAD file, that file is compared, and the study's features and values apply to the new
    one too. Later edits of the models leave the comparison as it is.
    """
    source = read(old)
    study = source if isinstance(source, Study) and is_of_file(source) else None
    first = file_of(study) if study else model_in(source)
    reading = {"materials": materials_of(first), **settings_of(study).reading} if study else {}
    second = model_in(read(new, **reading))
    view = view_of(first)
    before = Version(view.solid)
    after = Version(state_of(second).solid())
    alignment = alignment_of(before, after)
    if alignment.back is not None:
        after = Version(moved(after.solid, alignment.back))
    captions = caption("Old", old), caption("New", new)
    report = ComparisonReport(Match.of(before, after), alignment, captions, bool(state_of(second).conditions))
    return Comparison(first, second, view, report, study)
