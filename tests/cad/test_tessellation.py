import os
from collections import Counter
from pathlib import Path

import cadquery as cq
import numpy as np
import pytest

from xvoxel_occ import XVoxelError
from xvoxel_occ.cad.files.reading import read_solids
from xvoxel_occ.cad.interop import shape_of
from xvoxel_occ.cad.meshing import tessellation
from xvoxel_occ.cad.meshing.patches import kernel_patches
from xvoxel_occ.cad.meshing.welding import is_closed, without_needles
from xvoxel_occ.cad.solid import Solid
from xvoxel_occ.voxels.facets.faceting import area_vectors, balanced
from xvoxel_occ.voxels.facets.mesh import Mesh

W = cq.Workplane


def solid(shape):
    return Solid.of(shape_of(shape))


def volume(mesh):
    return np.linalg.det(mesh.points[mesh.triangles] - mesh.points[0]).sum() / 6


def assert_sound(mesh):
    edges = Counter((a, b) for t in mesh.triangles.tolist() for a, b in zip(t, t[1:] + t[:1], strict=True))
    assert all(count == 1 and edges[b, a] == 1 for (a, b), count in edges.items())
    assert np.linalg.norm(area_vectors(mesh.points[mesh.triangles]), axis=1).min() > 0
    assert np.allclose(np.linalg.norm(mesh.normals, axis=2), 1)


def assert_outward(mesh):
    areas = area_vectors(mesh.points[mesh.triangles])
    assert np.einsum("tca,ta->tc", mesh.normals, areas / np.linalg.norm(areas, axis=1)[:, None]).min() > 0.8


SHAPES = {
    "box": (lambda: W().box(2, 3, 4), 24),
    "cylinder": (lambda: W().circle(5).extrude(10), 250 * np.pi),
    "cone": (lambda: cq.Solid.makeCone(5, 0, 9), 75 * np.pi),
    "sphere": (lambda: W().sphere(3), 36 * np.pi),
    "spline sphere": (lambda: W().sphere(3).val().toNURBS(), 36 * np.pi),
    "spline cone": (lambda: cq.Solid.makeCone(5, 0, 9).toNURBS(), 75 * np.pi),
    "torus": (lambda: cq.Solid.makeTorus(10, 2), 80 * np.pi**2),
    "ellipse": (lambda: W().ellipse(8, 3).extrude(2), 48 * np.pi),
    "mirrored": (lambda: W().circle(5).circle(4).extrude(10).mirror("XZ"), 90 * np.pi),
    "far away": (lambda: W().cylinder(10, 5).rotate((0, 0, 0), (1, 2, 3), 40).translate((9e3, 0, 7e3)), 250 * np.pi),
    "rounded": (lambda: W().box(10, 10, 10).edges().fillet(1), 512 + 384 + 24 * np.pi + 4 * np.pi / 3),
    "inside out": (lambda: cq.Solid(cq.Solid.makeBox(2, 3, 4).wrapped.Reversed()), 24),
    "overlapping": (lambda: [W().box(2, 2, 2), W().box(2, 2, 2).translate((1, 1, 1))], 15),
    "touching": (lambda: [W().box(2, 2, 2), W().box(2, 1, 1).translate((2, 0, 0))], 10),
    "thin ring": (
        lambda: W().circle(50).extrude(1).cut(W().circle(49.9).extrude(1).rotate((0, 0, 0), (0, 0, 1), 5)),
        None,
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_meshes_are_closed_outward_and_hold_the_volume(name):
    build, expected = SHAPES[name]
    mesh = solid(build()).mesh(0.2)
    assert_sound(mesh)
    assert volume(mesh) == pytest.approx(expected or np.pi * (50**2 - 49.9**2), rel=0.03)
    assert_outward(mesh)


def test_a_circle_gets_32_segments_with_exact_points_and_normals():
    tube = solid(W().circle(9).circle(5).extrude(10))
    mesh = tube.mesh(0.2)
    curved = ~tube.planar[mesh.faces]
    radial = mesh.points[mesh.triangles[curved]] * (1, 1, 0)
    radii = np.linalg.norm(radial, axis=2, keepdims=True)
    assert curved.sum() == 4 * 32
    assert np.allclose(np.abs(radii - 7), 2, atol=1e-12)
    assert np.allclose(mesh.normals[curved], np.sign(radii - 7) * radial / radii)
    assert tube.mesh(0.2) is mesh
    assert np.allclose(tube.bounds, [[-9, -9, 0], [9, 9, 10]], atol=1e-12)


def test_deflection_limits_the_chord_error():
    mesh = solid(W().circle(50).extrude(10)).mesh(0.5, 0.01)
    segments = len(mesh.points) / 2
    assert 0.002 < 50 * (1 - np.cos(np.pi / segments)) <= 0.0101


@pytest.mark.parametrize("seed", range(4))
def test_a_wavy_spline_wall_is_one_row_of_triangles(seed):
    turns = np.arange(30) * np.pi / 15
    radii = 10 + np.random.default_rng(seed).uniform(-1.5, 1.5, 30)
    outline = W().spline(
        list(zip(radii * np.cos(turns), radii * np.sin(turns), strict=True)), periodic=True, makeWire=True
    )
    curve = outline.val().Edges()[0]
    x, y, _ = np.array(
        [point.toTuple() for point in curve.positions(np.linspace(*curve.bounds(), 3000), "parameter")]
    ).T
    wall = solid(outline.extrude(-4 if seed % 2 else 4))
    mesh = wall.mesh(0.2)
    assert_sound(mesh)
    assert (~wall.planar[mesh.faces]).sum() == len(mesh.points)
    assert volume(mesh) == pytest.approx(wall.volume, rel=5e-3)
    assert wall.volume == pytest.approx(2 * (x[:-1] @ y[1:] - x[1:] @ y[:-1]), rel=1e-4)


def test_a_needle_is_removed_without_opening_the_surface():
    points = np.array([[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 0, 0]], float)
    triangles = np.array([[0, 2, 1], [0, 3, 2], [1, 2, 3], [0, 4, 3], [4, 1, 3], [0, 1, 4]])
    mesh, _ = without_needles(
        Mesh(points, triangles, np.ones((6, 3, 3)) / 3**0.5, np.arange(6)), np.zeros((6, 3, 2)), 1e-9
    )
    assert_sound(mesh)
    assert volume(mesh) == pytest.approx(8 / 6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: W().polyline([(0, 0), (4, 4), (4, 0), (0, 2)]).close().extrude(1), "not valid"),
        (lambda: W().spline([(0, 0), (8, 8), (8, 0), (0, 2)], periodic=True, makeWire=True).extrude(1), "not valid"),
        (lambda: W().circle(1), "no solid"),
        (lambda: cq.Face.makePlane(1, 1), "only faces"),
        (lambda: None, "not a solid"),
    ],
)
def test_what_is_not_a_solid_is_refused(build, message):
    with pytest.raises(XVoxelError, match=message):
        solid(build())


@pytest.mark.skipif("XVOXEL_PARTS" not in os.environ, reason="XVOXEL_PARTS names no folder of real parts")
@pytest.mark.parametrize("name", ["freecad_gripper_arm", "inventor_fs_lever", "nist_ftc11", "sw_engine_mount"])
def test_real_parts_are_closed_and_their_planes_are_flat(name):
    part = read_solids(Path(os.environ["XVOXEL_PARTS"], "step", f"{name}.step"))[0]
    mesh = part.mesh(0.2)
    flat = part.planar[mesh.faces]
    corners = mesh.points[mesh.triangles[flat]]
    assert is_closed(mesh.triangles)
    assert volume(mesh) == pytest.approx(part.volume, rel=0.01)
    assert np.abs(np.einsum("tca,tca->tc", corners - corners[:, :1], mesh.normals[flat])).max() < 1e-8


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("step", [1, 2])
def test_faces_that_the_kernel_fails_on_are_meshed_to_fit_the_others(monkeypatch, name, step):
    def failing(*arguments):
        faces, patches = kernel_patches(*arguments)
        return faces, [patch if number % step else None for number, patch in enumerate(patches)]

    monkeypatch.setattr(tessellation, "kernel_patches", failing)
    part = solid(SHAPES[name][0]())
    mesh = part.mesh(0.2)
    assert_sound(mesh)
    assert_outward(mesh)
    straddling = balanced(mesh, part.planar, np.zeros(mesh.triangles.shape))
    assert volume(straddling) == pytest.approx(part.volume, rel=3e-3)


def test_a_wrong_integral_of_the_volume_does_not_refuse_a_valid_solid(monkeypatch):
    monkeypatch.setattr(tessellation, "passes_on_volumes", lambda test, shape: False)
    test_meshes_are_closed_outward_and_hold_the_volume("rounded")


@pytest.mark.skipif("XVOXEL_PARTS" not in os.environ, reason="XVOXEL_PARTS names no folder of real parts")
@pytest.mark.parametrize(
    "name", ["so_arm10_rotation_pitch_08i", "koch_v1__follower_shoulder_rotation", "koch_v1__leader_shoulder_to_elbow"]
)
def test_real_parts_with_sliver_faces_are_closed(name):
    part = read_solids(Path(os.environ["XVOXEL_PARTS"], "corpus", f"{name}.step")).whole
    mesh = part.mesh(0.2)
    assert is_closed(mesh.triangles)
    assert volume(mesh) == pytest.approx(part.volume, rel=0.005)
