"""The design on which a support or a load was given. Later designs are compared with it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...arrays import Floats
from ...cad.ancestry import imprinted
from ...cad.boolean_stages import Stages
from ...cad.poses import areas_and_centres
from ...cad.topology import distance_to
from ...errors import XVoxelError
from ..feature_tree import FeatureTree, sources_of, steps_of
from .regions import Region, region_of
from .selection import Selection, View


class Coverage(NamedTuple):
    """What a support or a load covers on the part's surface."""

    area: float
    centre: Floats


@dataclass(frozen=True, eq=False)
class Origin:
    tree: FeatureTree
    selection: Selection
    stages: Stages = field(default_factory=Stages)  # the model's finished Booleans, which may be reused
    first: Coverage | None = None  # if it comes from earlier versions of the part: its coverage on the first
    note: str = ""  # a warning about how it came from the previous version

    @cached_property
    def region(self) -> Region:
        return region_of(self.selection, self.tree, "", False)

    @cached_property
    def coverage(self) -> Coverage | None:
        """This needs the Boolean of the part, so it is read only when a warning is likely. None if that fails."""
        if len(self.region.segments):
            lengths = np.linalg.norm(np.diff(self.region.segments, axis=1)[:, 0], axis=1)
            return Coverage(0.0, np.average(self.region.segments.mean(axis=1), axis=0, weights=lengths))
        tools = self.tree.selectable
        try:
            view = divided(View(self.stages.redone(steps_of(tools)).solid, tools))
        except XVoxelError:
            return None
        return coverage_of(view, faces) if (faces := faces_under(self.region, view)) else None


def divided(view: View) -> View:
    """The view with flush faces of its features kept apart, so that a face is loaded all over or not at all."""
    return view if len(view.tools) == 1 else View(imprinted(view.solid, sources_of(view.tools))[0], view.tools)


def faces_under(region: Region, view: View) -> list[int]:
    """The numbers of the view's faces that a region covers."""
    faces = [face for face, ids in enumerate(view.ids) if not ids.isdisjoint(region.faces)]
    solid = view.solid
    if not len(region.drop) or not faces:
        return faces
    portions = connected_components(np.array([[b in solid.neighbours[a] for b in faces] for a in faces]))[1]
    gaps = [[distance_to(solid.surfaces.faces[face], point) for face in faces] for point in region.keep]
    kept = {portions[np.argmin(each)] for each in gaps}
    return [face for face, portion in zip(faces, portions, strict=True) if portion in kept]


def coverage_of(view: View, faces: list[int]) -> Coverage:
    areas, centres = areas_and_centres([view.solid.surfaces.faces[face] for face in faces])
    return Coverage(float(areas.sum()), np.average(centres, axis=0, weights=areas))
