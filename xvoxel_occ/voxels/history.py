"""The features on the grid, in order, and the voxels that a change to them can affect."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from ..arrays import Ints
from . import keys
from .attributes import Attributes, screen
from .feature import GridFeature, Nature, Occupancy, occupancy_of, voxel_box


@dataclass(frozen=True, eq=False)
class History:
    features: tuple[GridFeature, ...] = ()
    occupancies: tuple[Occupancy, ...] = ()

    def attributes(self, voxels: Ints) -> Attributes:
        return screen(voxels, self.features, self.occupancies)

    def shared_voxels(self) -> Ints:
        """The voxels that the surfaces of several features pass through."""
        partial = np.sort(np.concatenate([each.voxels[np.diff(each.starts) > 0] for each in self.occupancies]))
        return keys.distinct(partial[1:][partial[1:] == partial[:-1]])

    def edited(self, features: Sequence[GridFeature]) -> tuple["History", Ints]:
        """The history of these features, and the voxels whose lists differ from ours."""
        boxes = np.array([voxel_box(feature.shape) for feature in features])
        window = window_of(features, boxes)
        windows = np.stack([np.maximum(boxes[:, 0], window[0]), np.minimum(boxes[:, 1], window[1])], axis=1)
        known = {id(old.shape): occupancy for old, occupancy in zip(self.features, self.occupancies, strict=True)}
        occupancies = []
        for feature, wanted in zip(features, windows, strict=True):
            occupancy = known.get(id(feature.shape))
            if occupancy is None or occupancy.window.tobytes() != wanted.tobytes():
                occupancy = occupancy_of(feature.shape, wanted.copy())
            occupancies.append(occupancy)
        edited = History(tuple(features), tuple(occupancies))
        return edited, keys.distinct(np.concatenate([np.empty(0, np.int64), *_differences(self, edited)]))


def window_of(features: Sequence[GridFeature], boxes: np.ndarray) -> np.ndarray:
    """(2, 3): a box that holds all material, from the features' own boxes."""
    low = boxes[:, 1].max(axis=0)
    high = boxes[:, 0].min(axis=0)
    for feature, box in zip(features, boxes, strict=True):
        if feature.nature == Nature.ADD:
            low = np.minimum(low, box[0])
            high = np.maximum(high, box[1])
        elif feature.nature == Nature.INTERSECT:
            low = np.maximum(low, box[0])
            high = np.minimum(high, box[1])
    return np.array([low, high])


def _differences(old: History, new: History) -> list[Ints]:
    """Arrays of the voxels whose attribute lists may differ between two histories."""
    before, now = ([(f.name, f.nature, f.material) for f in history.features] for history in (old, new))
    steps = [("equal", 0, len(now), 0, len(now))]
    if before != now:
        steps = list(SequenceMatcher(None, before, now, autojunk=False).get_opcodes())
    found = []
    for step, i, j, k, m in steps:
        if step == "equal":
            for was, is_now in zip(old.occupancies[i:j], new.occupancies[k:m], strict=True):
                if was is not is_now:
                    found += [_not_in(was, is_now), _not_in(is_now, was)]
        elif any(feature.nature == Nature.INTERSECT for feature in old.features[i:j] + new.features[k:m]):
            return [occupancy.voxels for occupancy in old.occupancies + new.occupancies]
        else:
            found += [occupancy.voxels for occupancy in old.occupancies[i:j] + new.occupancies[k:m]]
    return found


def _not_in(one: Occupancy, other: Occupancy) -> Ints:
    """The voxels of one occupancy that the other lacks, or occupies differently."""
    return one.voxels[np.append(other.digests, 0)[keys.find(other.voxels, one.voxels)] != one.digests]
