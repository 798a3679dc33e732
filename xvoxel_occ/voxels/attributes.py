"""Each voxel's ordered list of (feature, nature, occupancy), and point membership classification (PMC) with it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, leaf_kernel, ranges
from . import keys
from .facets import distance
from .facets.distance import Hierarchy, Point
from .feature import GridFeature, Nature, Occupancy
from .polygons import VOID

ENTRY = np.dtype(
    [
        ("nature", np.int64),
        ("material", np.int64),
        ("root", np.int64),  # of the feature's distance field
        ("first", np.int64),  # the range of `Attributes.triangles` that touches the voxel
        ("last", np.int64),
    ]
)

# Kernels compare with plain integers.
_ADD = int(Nature.ADD)
_CUT = int(Nature.CUT)


class Attributes(NamedTuple):
    """The lists of some voxels, screened: the last complete occupancy, and the partial ones that follow it."""

    voxels: Ints  # (N,) sorted keys
    base: Ints  # (N,): the material that the last complete occupancy leaves, or VOID
    starts: Ints  # (N + 1,) into `entries`
    entries: np.ndarray  # ENTRY, in the order of the features
    triangles: Ints
    fields: Hierarchy  # of all features that have an entry, end to end
    normals: Floats  # (T, 3, 3)
    faces: Ints  # (T,)


def screen(voxels: Ints, features: Sequence[GridFeature], occupancies: Sequence[Occupancy]) -> Attributes:
    """Walk the history backwards; a voxel is done at the first feature that decides all of it."""
    base = np.full(len(voxels), VOID)
    undecided = np.arange(len(voxels))
    owners = [np.empty(0, np.int64)]
    entries = [np.empty(0, ENTRY)]
    triangles = [np.empty(0, np.int64)]
    shapes = []
    boxes = np.array([occupancy.window for occupancy in occupancies])
    indices = np.array([keys.index_of(voxels, axis) for axis in range(3)])
    low = indices.min(axis=1, initial=keys.REACH)
    high = indices.max(axis=1, initial=-keys.REACH)
    near = ((boxes[:, 0] <= high) & (boxes[:, 1] > low)).all(axis=1)
    listed = 0
    triangle_offset = 0
    node_offset = 0
    for feature, occupancy, is_near in zip(features[::-1], occupancies[::-1], near[::-1], strict=True):
        if not is_near and feature.nature != Nature.INTERSECT:
            continue
        places = keys.find(occupancy.voxels, voxels[undecided])
        counts = np.where(places < 0, 0, occupancy.starts[places + 1] - occupancy.starts[places])
        partial = counts > 0
        if partial.any():
            entry = np.empty(partial.sum(), ENTRY)
            ends = listed + np.cumsum(counts[partial])
            entry["nature"] = feature.nature
            entry["material"] = feature.material
            entry["root"] = node_offset
            entry["first"] = ends - counts[partial]
            entry["last"] = ends
            owners.append(undecided[partial])
            entries.append(entry)
            touching = occupancy.triangles[ranges(occupancy.starts[places[partial]], counts[partial])]
            triangles.append(triangle_offset + touching)
            field = feature.shape.field
            nodes = field.nodes + np.array([0, triangle_offset, 0])
            shapes.append(feature.shape._replace(field=field._replace(nodes=nodes)))
            listed = ends[-1]
            triangle_offset += len(field.corners)
            node_offset += len(field.nodes)
        decided = places < 0 if feature.nature == Nature.INTERSECT else (places >= 0) & ~partial
        if feature.nature == Nature.ADD:
            base[undecided[decided]] = feature.material
        undecided = undecided[~decided]
    owner = np.concatenate(owners[::-1])
    order = np.argsort(owner, kind="stable")
    shapes = shapes or [features[0].shape]
    return Attributes(
        voxels,
        base,
        np.searchsorted(owner[order], np.arange(len(voxels) + 1)),
        np.concatenate(entries[::-1])[order],
        np.concatenate(triangles),
        Hierarchy(*map(np.concatenate, zip(*(shape.field for shape in shapes), strict=True))),
        np.concatenate([shape.normals for shape in shapes]),
        np.concatenate([shape.faces for shape in shapes]),
    )


@leaf_kernel
def apply(material: int, nature: int, adds: int, inside: bool) -> int:
    """The material at a point after one more feature. `adds` is that feature's own, and `inside` tells if it has the
    point.
    """
    if nature == _ADD:
        return adds if inside else material
    return VOID if inside == (nature == _CUT) else material


@leaf_kernel
def material_at(lists: Attributes, voxel: int, point: Point) -> int:
    """The material at a point of the voxel, or VOID."""
    material = lists.base[voxel]
    for index in range(lists.starts[voxel], lists.starts[voxel + 1]):
        entry = lists.entries[index]
        material = apply(material, entry.nature, entry.material, distance.contains(lists.fields, entry.root, point))
    return material


def apply_all(materials: Ints, feature: GridFeature, inside: Bools) -> Ints:
    """`apply`, for arrays."""
    if feature.nature == Nature.ADD:
        return np.where(inside, feature.material, materials)
    return np.where(inside == (feature.nature == Nature.CUT), VOID, materials)
