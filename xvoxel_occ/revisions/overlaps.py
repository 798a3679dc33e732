"""The faces of two versions that cover each other."""

import numpy as np

from ..arrays import Floats
from ..cad.surfaces import shared
from ..voxels.facets import distance, faceting
from .version import Version

# The barycentric coordinates of the points at which each facet is sampled.
_WEIGHTS = np.array([[2, 2, 2], [4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6
# An overlap of less than this share of the smaller face is the noise along a common edge.
_LEAST = 1e-3
# Faces with the same centre are identical if their areas agree to this share.
_SAME_AREA = 1e-4

# By the numbers of an old face and a new one: the area that they have in common.
Overlaps = dict[tuple[int, int], float]


def overlaps_of(old: Version, new: Version) -> Overlaps:
    """The area that an old face and a new one have in common, roughly.

    The exact surfaces say which faces can overlap; points on the facets say which do.
    """
    mine, theirs, sides = shared(old.solid.surfaces, new.solid.surfaces, tolerance=old.tolerance)
    mine = mine[sides == 1]
    theirs = theirs[sides == 1]
    areas = np.maximum(_covered(old, new)[mine, theirs], _covered(new, old)[theirs, mine])
    # The samples of a face that is narrower than the error of its facets can miss an identical face.
    smaller = np.minimum(old.face_areas[mine], new.face_areas[theirs])
    identical = np.linalg.norm(old.face_centres[mine] - new.face_centres[theirs], axis=1) < old.tolerance
    identical &= np.abs(old.face_areas[mine] - new.face_areas[theirs]) < _SAME_AREA * smaller
    areas = np.where(identical, smaller, areas)
    return {
        (int(mine[pair]), int(theirs[pair])): float(areas[pair]) for pair in np.flatnonzero(areas > _LEAST * smaller)
    }


def _covered(one: Version, other: Version) -> Floats:
    """(faces, faces): the area of each of one's that lies on each of the other's."""
    hierarchy, owners = other.search_tree
    deviations = [np.abs(faceting.sagittas(version.mesh)).max() for version in (one, other)]
    points = (_WEIGHTS @ one.corners).reshape(-1, 3)
    faces = np.repeat(one.mesh.faces, len(_WEIGHTS))
    areas = np.repeat(np.linalg.norm(faceting.area_vectors(one.corners), axis=1), len(_WEIGHTS)) / len(_WEIGHTS)
    facets, weights = distance.nearest_triangles(hierarchy, points, 2 * (sum(deviations) + one.tolerance))
    gaps = np.linalg.norm(points - np.einsum("qc,qca->qa", weights, hierarchy.corners[facets]), axis=1)
    hits = (facets >= 0) & (~one.solid.planar[faces] | (gaps < 2 * one.tolerance))
    covered = np.zeros((len(one.face_areas), len(other.face_areas)))
    np.add.at(covered, (faces[hits], owners[facets[hits]]), areas[hits])
    return covered
