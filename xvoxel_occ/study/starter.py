"""The first study of a part, which `xvoxel inspect` writes for the user to edit."""

import json
import os
from pathlib import Path

import numpy as np

from ..cad.recognition.face_graph import FaceGraph
from ..cad.topology import area_of
from ..formats import STUDY
from ..model.imported import is_coordinate
from .inspection import Inspection

# A face with less than this share of the part's area is too small to be held or loaded.
_LEAST_AREA = 2e-3
# The placeholder load, in N.
_FORCE = 100
# The suggested bounds of a dimension, as shares of its value.
_LOWER_BOUND = 0.8
_UPPER_BOUND = 1.2
# Bounds are suggested for at most this many dimensions.
_MOST_BOUNDS = 8

_PLACEHOLDERS = {
    "material": 'material = "steel"\n',
    "support": "\n[[support]]\nfaces = {supported}\n",
    "load": "\n[[load]]\nfaces = {loaded}\nforce = {force}\n",
}
_STARTER = """\
# Any material, support or load below is a placeholder. Put in your own before you trust a result.
# To get a face's selector, click it in part.html. Lengths are in mm, and forces in N.
format = {format}
part = {part}
{reading}{placeholders}
# To optimise, give some dimensions bounds and state the goal.
# [parameters]
{bounds}
# [optimize]
# minimize = "mass"
# subject_to = ["compliance <= 1.1 * initial.compliance"]
"""


def starter_study(inspection: Inspection, folder: Path) -> str:
    """A study that solves as it is: supported at one end of the part's longest side, and loaded at the other."""
    low, high = inspection.part.solid.bounds
    longest, _, shortest = np.argsort(low - high)
    supported, loaded = _end_faces(inspection.part, longest)
    force = [-_FORCE if axis == shortest else 0 for axis in range(3)]
    missing = "".join(text for key, text in _PLACEHOLDERS.items() if key not in inspection.stated)
    return _STARTER.format(
        format=STUDY,
        part=json.dumps(_path_from(folder, inspection.path).as_posix(), ensure_ascii=False),
        reading="".join(
            f"{key} = {json.dumps(each, ensure_ascii=False)}\n" for key, each in inspection.reading.items()
        ),
        placeholders=missing.format(
            supported=inspection.selector(supported), loaded=inspection.selector(loaded), force=force
        ),
        bounds=_suggested_bounds(inspection),
    )


def _end_faces(part: FaceGraph, axis: int) -> tuple[int, int]:
    """The first and the last face group along an axis, of those that are large enough. The two largest always are."""
    areas = np.array([sum(area_of(part.surfaces.faces[face]) for face in faces) for faces in part.groups])
    middles = np.array([part.surfaces.boxes[list(faces), :, axis].mean() for faces in part.groups])
    large = np.flatnonzero(areas >= min(_LEAST_AREA * areas.sum(), np.sort(areas)[-2:][0]))
    in_order = large[np.argsort(middles[large])]
    return in_order[0], in_order[-1]


def _path_from(folder: Path, path: Path) -> Path:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # it is on another drive
        return path.resolve()


def _suggested_bounds(inspection: Inspection) -> str:
    """Commented lines for `[parameters]`. A share of its value would be no sensible bound for a coordinate."""
    sizes = [
        (name, value)
        for name, value in inspection.parameters.items()
        if isinstance(value, int | float) and value > 0 and not is_coordinate(name.partition(".")[2])
    ]
    return "".join(
        f'# "{name}" = {{ min = {_LOWER_BOUND * value:.4g}, max = {_UPPER_BOUND * value:.4g} }}\n'
        for name, value in sizes[:_MOST_BOUNDS]
    )
