"""Following a study while its CAD file is overwritten, again and again."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..cad.points import middle_of
from ..errors import XVoxelError
from ..model.model import Model, state_of
from ..report.style import place
from ..study.study import Study, settings_of
from .compare import Comparison, compare
from .condition_transfer import picked_by, view_of
from .script_edits import ScriptEditChecker
from .study_transfer import file_of, is_of_file
from .version import Version

# Two selections are the same if their sizes and centres agree to this share of their size.
_SAME_PLACE = 1e-3
# A part was not turned if its rotation matrix is this near to the identity.
_SAME_ROTATION = 1e-6


class StudyWatcher:
    """The loads and supports go with their faces from each version to the next, whatever the study's points now hit."""

    def __init__(self, path: Path, read: Callable[[], Study]) -> None:
        self._path = path
        self._read = read
        self._was_refused = False
        self._study: Study | None = None  # on the last version that it could be transferred to
        self._rereader = ScriptEditChecker()
        self._text: bytes | None = None  # of the study file that `_study` began with
        self.stale: dict[str, str] = {}  # by a load's or a support's label: what is wrong with it in the study file

    def next(self, is_study_saved: bool) -> tuple[Study, Comparison | None]:
        """The study as the files are now; and what changed, if the part's file is all that did."""
        text = self._path.read_bytes() if self._path.is_file() else None
        is_rewritten = text != self._text or (is_study_saved and self._was_refused)
        if self._study is None or is_rewritten or not is_of_file(self._study):
            study = self._read()
            for condition in state_of(study.model).conditions:
                if condition.label in self.stale:
                    raise XVoxelError(f"{self.stale[condition.label]} To take it as it is, start again.")
            if not is_of_file(study):
                self._rereader.check(study.model)
            self._study = study
            self._text = text
            self._was_refused = False
            self.stale = {}
            return study, None
        try:
            reread = self._read()
        except XVoxelError:  # a point of the study is no longer near a face; or comparing will find the fault too
            reread = None
        comparison = compare(self._study, settings_of(self._study).files[-1] if reread is None else file_of(reread))
        try:
            self._study = replace(self._study, model=comparison.model)
        except XVoxelError as error:
            self._was_refused = True
            self.stale = {}
            raise XVoxelError(f"{comparison}\n{error} Then save the study, to go on from this version.") from error
        self._was_refused = False
        self.stale = _stale(self._study.model, None if reread is None else reread.model, comparison)
        return self._study, comparison


def _stale(transferred: Model, reread: Model | None, comparison: Comparison) -> dict[str, str]:
    """The loads and supports that the study, read afresh, would put elsewhere."""
    motion = np.eye(4) if comparison.motion is None else comparison.motion
    found = {}
    is_turned = not np.allclose(motion[:3, :3], np.eye(3), atol=_SAME_ROTATION)
    reread_places = {} if reread is None or is_turned else _places(reread)
    for label, (place_and_size, points) in _places(transferred).items():
        shifted = place_and_size + np.append(0, motion[:3, 3])
        if (
            label not in reread_places
            or np.abs(shifted - reread_places[label][0]).max() > _SAME_PLACE * place_and_size[0]
        ):
            cure = f"It is at {', '.join(map(place, (points @ motion[:3, :3].T + motion[:3, 3]).tolist()))} there."
            if is_turned:
                cure += " Directions have to be turned with the part too."
            found[label] = f"In the study, {label} no longer means the same in the part's file. {cure}"
    return found


def _places(model: Model) -> dict[str, tuple[Floats, Floats]]:
    """For each load and support: the size and the centre of what it is on, and a point on each face or edge of that."""
    view = view_of(model)
    found = {}
    version = Version(view.solid)
    for condition in state_of(model).conditions:
        if (selection := condition.selection) is not None:
            picked = picked_by(condition, selection, model, view)
            faces = [face for edge in picked for face in view.edges[edge][1]] if selection.edges else picked
            groups = version.groups_of(faces)
            if selection.edges:
                points = [middle_of(view.edges[edge][0])[0] for edge in picked]
            else:
                points = [version.point_on([group]) for group in groups]
            size = np.sqrt(version.areas[list(groups)].sum())
            found[condition.label] = np.array([size, *version.centre_of(groups)]), np.array(points)
    return found
