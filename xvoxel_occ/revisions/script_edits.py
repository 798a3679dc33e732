"""A script that is saved again and again. Its study is read afresh each time, and a point may then hit another face."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import XVoxelError
from ..model.conditions import Condition, Load, PointMass
from ..model.faces.drift import lever_warning
from ..model.faces.origin import Coverage, coverage_of
from ..model.faces.patterns import Patterns, grown_pattern_warning
from ..model.faces.selection import View
from ..model.model import Model, state_of
from .condition_transfer import picked_by, view_of
from .matching import Match
from .version import Version

# Faces are the same if their sizes and centres agree to this share of their size.
_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class _Reading:
    """The model of one saved version of the script."""

    model: Model

    @cached_property
    def view(self) -> View:
        return view_of(self.model)

    @cached_property
    def version(self) -> Version:
        return Version(self.view.solid)

    @cached_property
    def patterns(self) -> Patterns:
        return Patterns.of(self.view.solid)

    @cached_property
    def faces(self) -> dict[str, list[int]]:
        """The faces of each support or load that has a point, by its label. A selector is right by definition."""
        return {
            each.label: picked_by(each, selection, self.model, self.view)
            for each in state_of(self.model).conditions
            if (selection := each.selection) is not None and not selection.edges
            if _is_picked_by_point(each.label) or self.load(each) is not None
        }

    def load(self, condition: Condition) -> Load | PointMass | None:
        """The condition as a remote force or as a mass at a point, if it is one."""
        design = state_of(self.model).design()
        remote: list[Load | PointMass] = [*design.loads, *design.masses]
        return next((each for each in remote if each.label == condition.label and each.at is not None), None)

    def coverage(self, label: str) -> Coverage:
        return coverage_of(self.view, self.faces[label])

    def peers(self, label: str) -> list[int]:
        """The faces of all supports, or of all loads."""
        design = state_of(self.model).design()
        supports = {each.label for each in design.supports}
        keys = [key for key in self.faces if (key in supports) == (label in supports)]
        return sorted({face for key in keys for face in self.faces[key]})


class ScriptEditChecker:
    """Compares each support and load with the last version on which it had no warning."""

    def __init__(self) -> None:
        self._trusted: dict[str, _Reading] = {}

    def check(self, model: Model) -> None:
        """Give the model a warning for each support or load that may no longer mean what it did."""
        new = _Reading(copy(model))
        trusted = {}
        warnings = []
        for condition in state_of(model).conditions:
            old = self._trusted.get(condition.label)
            try:
                warning = "" if old is None else _warning(condition, old, new)
            except XVoxelError:  # the features make no CAD solid, which a solve does not need
                warning = ""
            trusted[condition.label] = old if old and warning else new
            if warning:
                warnings.append(warning)
        self._trusted = trusted
        state_of(model).note(*warnings)


def _is_picked_by_point(label: str) -> bool:
    return "(at=" in label


def _warning(condition: Condition, old: _Reading, new: _Reading) -> str:
    label = condition.label
    if label not in new.faces or label not in old.faces:
        return ""
    before = old.coverage(label)
    after = new.coverage(label)
    sizes = np.array([np.sqrt(before.area) - np.sqrt(after.area), *(before.centre - after.centre)])
    if _is_picked_by_point(label) and np.abs(sizes).max() > _SAME * np.sqrt(before.area):
        try:
            is_same = Match.of(old.version, new.version).successors(old.faces[label]) == sorted(new.faces[label])
        except XVoxelError:
            is_same = False
        if not is_same:
            return (
                f"The point of {label} may now pick another face than before the script changed. That face has "
                f"{after.area:.4g} mm², and the earlier one had {before.area:.4g} mm². Check the point."
            )
    first = old.load(condition)
    load = new.load(condition)
    if first and load and first.at == load.at and (lever := lever_warning(load, before, after)):
        return lever
    if not _is_picked_by_point(label):
        return ""
    return grown_pattern_warning(
        label, old.patterns, old.peers(label), new.patterns, new.peers(label), new.faces[label]
    )
