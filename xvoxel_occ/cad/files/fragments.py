"""Loose pieces of almost no volume, which cuts leave where they nearly meet."""

from collections.abc import Iterable

import numpy as np

from ..solid import Solid
from ..topology import compound, diagonal, solids_of, tight_box, volume_of
from .bodies import extent, listed

_LARGEST = 1e-3  # of the part's volume: the tolerance to which an export is checked
_SAME_BOX = 1e-3  # of the diagonal: a body that was written and read back has moved by less


class FragmentWarning(UserWarning):
    """An exported file lacks a loose fragment of the part."""


def without_fragments(part: Solid, added: Iterable[Solid]) -> tuple[Solid, list[str]]:
    """The part, and a note if it has lost anything. A small body that was `added` as such is no fragment."""
    solids = solids_of(part.shape)
    if len(solids) <= 1:
        return part, []
    volumes = [abs(volume_of(solid, careful=True)) for solid in solids]
    bodies = [tight_box(body) for each in added for body in solids_of(each.shape)]
    kept = []
    dropped = []
    for solid, volume in zip(solids, volumes, strict=True):
        box = tight_box(solid)
        is_added = any(np.abs(box - body).max() < _SAME_BOX * diagonal(body) for body in bodies)
        if is_added or volume >= _LARGEST * max(volumes):
            kept.append(solid)
        else:
            dropped.append(f"{volume:.3g} mm³, {extent(box)}")
    if not dropped:
        return part, []
    note = f"The cuts leave loose fragments beside the part, and they were left out of the file: {listed(dropped)}."
    return Solid(kept[0] if len(kept) == 1 else compound(kept)), [note]
