"""One design on the leaves of one tree of cells, and what survives there of a load's or a support's faces."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, ranges
from ..errors import XVoxelError
from ..fcm import quadrature
from ..fcm.elasticity import Elasticity
from ..fcm.quadrature import Pieces, Points
from ..model.design import Coverage, Design, Region
from ..voxels import clipping, polygons
from ..voxels.cells import face_bit
from ..voxels.edges import EdgeSegments, edge_segments_of
from ..voxels.facets import distance
from ..voxels.facets.covering import lie_over
from ..voxels.locate import Locations, locate
from ..voxels.lumps import patches_of
from ..voxels.polygons import FLUSH, OUTSIDE, TOLERANCE, VOID
from ..voxels.tree import CellTree
from .frame import Frame, spelled
from .tessellation import Tessellation

# The points in a voxel's length of a loaded or supported edge. Finer cells than these do not refine such an edge.
_ALONG_EDGES = 32
# In voxels: how far a point that was typed with few digits may miss the surface.
_TYPED = 5e-3
# A face with less than this share of its area left is only round-off, and counts as gone.
_VANISHED = 1e-6


class Cover(NamedTuple):
    """The polygons that a support or a load acts on."""

    rows: Floats
    pieces: Pieces  # in those rows
    parents: Ints  # the piece of the tree that each is, or that it is cut from


@dataclass(frozen=True, eq=False)
class Domain:
    """It never changes. Every analysis of the design starts from one."""

    design: Design
    frame: Frame
    tessellation: Tessellation
    tree: CellTree
    degree: int  # of the quadrature

    @cached_property
    def elasticity(self) -> Elasticity:
        return Elasticity.of([(each.youngs_modulus, each.poisson_ratio) for each in self.tessellation.materials])

    @cached_property
    def edges(self) -> EdgeSegments:
        """Where the part's faces meet."""
        return edge_segments_of(self.tree.rows, quadrature.pieces_in(self.tree, np.arange(self.tree.root_count)).rows)

    @property
    def thickness(self) -> float:
        """The mean wall thickness, 2 V / A, in voxels."""
        return self.tree.mean_thickness

    @property
    def slack(self) -> float:
        """How far from the facets a point of the true surface can be, in voxels."""
        return 1.5 * max(facets.sagitta for facets in self.tessellation.facets) + 10 * TOLERANCE

    def points(self, region: Region, label: str) -> Points:
        """On edges the weights are lengths, and the normals are zero."""
        if not is_on_edges(region):
            return self.points_on(self.cover(region, label))
        points = self.on_segments(self.frame.to_grid(region.segments))
        if not len(points.cells):
            raise _gone("edge", label)
        return points

    def points_on(self, cover: Cover) -> Points:
        """They name the pieces of the tree."""
        points = quadrature.points_on(cover.rows, cover.pieces, self.degree)
        if cover.rows is self.tree.rows:
            return points
        return points._replace(pieces=cover.parents[np.searchsorted(cover.pieces.rows, points.pieces)])

    def cover(self, region: Region, label: str) -> Cover:
        """Of faces, with the cut that `within` asks for."""
        pieces = self.pieces(region)
        rows = self.tree.rows
        if polygons.middles_of(rows, pieces.rows)[1].sum() <= _VANISHED * min(self._whole_area(region), 1.0):
            raise _gone("face", label)
        if region.within is None:
            return Cover(rows, pieces, pieces.rows)
        surface = distance.build(self.frame.to_grid(region.within))[0]
        patch = clipping.clipped(rows, pieces.rows, surface, 2 * self.slack)
        if polygons.middles_of(patch.rows, patch.pieces)[1].sum() <= _VANISHED:
            low, high = (spelled(each(region.within, axis=(0, 1)), self.frame.size) for each in (np.min, np.max))
            raise XVoxelError(
                f"No part of {label} lies in its region, which reaches from {low} to {high}. "
                "Give a within that holds some of these faces."
            )
        return Cover(patch.rows, Pieces(pieces.cells[patch.sources], patch.pieces), pieces.rows[patch.sources])

    def footprint(self, region: Region, label: str) -> Coverage:
        """In mm. Edges have no area."""
        points = self.points(region, label)
        area = 0.0 if is_on_edges(region) else float(points.weights.sum()) * self.frame.size**2
        return Coverage(area, self.frame.to_world(np.average(points.positions, axis=0, weights=points.weights)))

    def place_of(self, at: Floats) -> tuple[Floats, Locations]:
        """A point (mm) in the part or on it: its position (1, 3) in voxels, and its leaf."""
        point = self.frame.to_grid(at[None])
        places = locate(self.tree, point, max(2 * self.slack, _TYPED))
        if places.cells[0] < 0:
            raise XVoxelError(f"The point {spelled(at, 0)} is not in the part. Choose one in it or on its surface.")
        return point, places

    def _whole_area(self, region: Region) -> float:
        cells = self.tree.cells[: self.tree.root_count]
        return float(cells["area"][cells["faces"] & _bits(np.array(list(region.faces))) != 0].sum())

    def pieces(self, region: Region) -> Pieces:
        tree = self.tree
        ids = np.array(sorted(region.faces), np.int64)
        twins = self.tessellation.twins
        kin = np.concatenate([twins[np.isin(twins[:, 0], ids), 1], twins[np.isin(twins[:, 1], ids), 0]])
        wanted = tree.is_leaf & (tree.cells["faces"] & _bits(np.concatenate([ids, kin])) != 0)
        pieces = quadrature.pieces_in(tree, np.flatnonzero(wanted))
        faces = quadrature.faces_of(tree, pieces.rows)
        chosen = np.isin(faces, ids)
        # Where faces coincide, one piece stands for them all.
        for shared, slack in ((tree.rows[pieces.rows, FLUSH] > 0, 2 * TOLERANCE), (np.isin(faces, kin), self.slack)):
            shared = np.flatnonzero(shared & ~chosen)
            if len(shared):
                chosen[shared] = self._lie_on(pieces.rows[shared], ids, slack)
        pieces = pieces.take(chosen & (tree.rows[pieces.rows, OUTSIDE] == VOID))
        return self._portions(pieces, region) if len(region.drop) and len(pieces.rows) else pieces

    def _lie_on(self, pieces: Ints, ids: Ints, slack: float) -> Bools:
        shapes = [facets.shape for facets in self.tessellation.facets]
        corners = np.concatenate([shape.field.corners[np.isin(shape.faces, ids)] for shape in shapes])
        if len(corners) == 0:
            return np.zeros(len(pieces), np.bool_)
        middles = polygons.middles_of(self.tree.rows, pieces)[0]
        return lie_over(middles, self.tree.rows[pieces, :3], distance.build(corners)[0], slack)[0]

    def _portions(self, pieces: Pieces, region: Region) -> Pieces:
        """Of the connected portions of the faces, those that were picked."""
        labels = patches_of(self.tree.rows, pieces.rows)
        corners, owners = polygons.fans(self.tree.rows, pieces.rows)
        field, order = distance.build(self.tree.rows[corners, :3])

        def nearest(points: Floats) -> tuple[Ints, Floats]:
            points = self.frame.to_grid(points)
            triangles, weights = distance.nearest_triangles(field, points, np.inf)
            gaps = points - np.einsum("qc,qca->qa", weights, field.corners[triangles])
            return labels[owners[order[triangles]]], np.linalg.norm(gaps, axis=1)

        (kept, kept_gaps) = nearest(region.keep)
        (dropped, _) = nearest(region.drop)
        # Two points lead to one portion if two have grown together, or one is gone. The picked point must be on it.
        contested = np.isin(kept, dropped)
        return pieces.take(np.isin(labels, kept[~contested | (kept_gaps <= 2 * self.slack)]))

    def on_segments(self, segments: Floats) -> Points:
        """Points along the parts of the segments (S, 2, 3) that touch material."""
        spans = segments[:, 1] - segments[:, 0]
        lengths = np.linalg.norm(spans, axis=1)
        counts = np.ceil(lengths * _ALONG_EDGES - 1e-9).astype(np.int64)
        owners = np.repeat(np.arange(len(counts)), counts)
        positions = segments[owners, 0] + spans[owners] * ((ranges(0 * counts, counts) + 0.5) / counts[owners])[:, None]
        places = locate(self.tree, positions, self.slack)
        none = np.zeros_like(positions)
        weights = lengths[owners] / counts[owners]
        points = Points(places.cells, np.full(len(owners), -1), positions, weights, none, none, places.materials)
        return points.take(np.argsort(places.cells, kind="stable")[(places.cells < 0).sum() :])


def is_on_edges(region: Region) -> bool:
    return len(region.segments) > 0


def _gone(noun: str, label: str) -> XVoxelError:
    return XVoxelError(
        f"Nothing is left of the {noun} of {label}: it is no longer on the part's surface. "
        "Undo the edit that removed it, or choose another."
    )


def _bits(faces: Ints) -> int:
    return int(np.bitwise_or.reduce(face_bit(faces.astype(np.int64)), initial=0))
