import cadquery as cq
import numpy as np
import pytest

from xvoxel_occ import XVoxelError
from xvoxel_occ.cad.interop import shape_of
from xvoxel_occ.cad.solid import Solid

W = cq.Workplane
STEP = 1e-4


def solid(shape):
    return Solid.of(shape_of(shape))


def blob(reach=10.0, height=5.0, scale=1.0):
    points = np.array([(0, -4), (reach, 2), (12, 9), (3, 12), (-3, 5)]) * scale
    return W().spline([tuple(point) for point in points], periodic=True, makeWire=True).extrude(height * scale)


def rates(before, after):
    """Normal velocities at the corners, with the corners and their normals."""
    old = solid(before)
    mesh = old.mesh(0.2)
    return old.normal_offsets(solid(after), mesh)[:, :3] / STEP, mesh.points[mesh.triangles], mesh.normals


SHAPES = {
    "tube": lambda: W().circle(5).circle(3).extrude(4),
    "cone": lambda: W(obj=cq.Solid.makeCone(5, 0, 9)),
    "sphere": lambda: W().sphere(3),
    "torus": lambda: W(obj=cq.Solid.makeTorus(10, 2)),
    "spline": blob,
    "loft": lambda: W().circle(5).workplane(offset=10).rect(4, 6).loft(),
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_translation_moves_each_point_by_its_normal_component(name):
    direction = np.array([0.3, -0.5, 0.8])
    found, corners, normals = rates(SHAPES[name](), SHAPES[name]().translate(tuple(STEP * direction)))
    off_axis = np.linalg.norm(corners[..., :2], axis=2) > 1e-6
    assert np.abs(found - normals @ direction)[off_axis].max() < 1e-3


def test_faces_that_stay_give_exactly_zero():
    found, _, normals = rates(W().circle(5).extrude(4), W().circle(5 + STEP).extrude(4))
    caps = np.abs(normals[..., 2]) > 0.5
    assert (found[caps] == 0).all()
    assert np.allclose(found[~caps], 1)
    found, _, normals = rates(blob(), blob(height=5 + STEP))
    assert (found[normals[..., 2] < 0.5] == 0).all()
    assert np.allclose(found[normals[..., 2] > 0.5], 1)


def test_scaling_a_spline():
    found, corners, normals = rates(blob(), blob(scale=1 + STEP))
    assert np.allclose(found, np.einsum("tca,tca->tc", corners, normals), atol=2e-3)


def test_renumbered_split_and_respelled_faces():
    halves = W().moveTo(5 + STEP, 0).threePointArc((0, 5 + STEP), (-5 - STEP, 0))
    halves = halves.threePointArc((0, -5 - STEP), (5 + STEP, 0)).close().extrude(4, clean=False)
    for after in (halves, W().circle(5 + STEP).extrude(4).val().toNURBS()):
        found, _, normals = rates(W().workplane(offset=4).circle(5).extrude(-4), after)
        assert np.allclose(found, np.abs(normals[..., 2]) < 0.5, atol=1e-4)


def test_a_cylinder_that_becomes_a_cone():
    found, corners, normals = rates(cq.Solid.makeCylinder(5, 4), cq.Solid.makeCone(5, 5 + 4 * STEP, 4))
    assert np.allclose(found, corners[..., 2] * (np.abs(normals[..., 2]) < 0.5), atol=1e-4)


def test_a_jump_has_no_derivative():
    with pytest.raises(XVoxelError, match="jumps"):
        rates(W().box(4, 4, 4), W().box(4, 4, 8))


def test_shared_surfaces():
    tube = solid(W().circle(9).circle(5).extrude(10))
    pin = W().workplane(offset=5).circle(5).extrude(10)
    ((bore, _),) = tube.shared_surfaces(solid(pin))
    assert tube.surfaces.radius[bore] == 5
    assert len(tube.shared_surfaces(solid(pin.val().toNURBS()))) == 1
    assert not tube.shared_surfaces(solid(pin.translate((0, 0, 6))))
    assert not tube.shared_surfaces(solid(pin.translate((0.01, 0, 0))))
    assert len(solid(blob()).shared_surfaces(solid(blob().translate((0, 0, 2))))) == 1
    assert not solid(blob()).shared_surfaces(solid(blob(10.1)))
