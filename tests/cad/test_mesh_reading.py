"""Meshes as users save them: what is mended is said, and what cannot be is refused."""

import math

import cadquery as cq
import numpy as np
import pytest
from mesh_files import mesh_object, obj, stl, text_stl, three_mf, triangles_of

import xvoxel_occ as xv
from xvoxel_occ.cad.files.meshes import three_mf as three_mf_reader
from xvoxel_occ.cad.surfaces import CONE, CYLINDER, FREE_FORM, PLANE, TORUS
from xvoxel_occ.model.model import state_of

W = cq.Workplane
BOX = triangles_of(W().box(40, 20, 10))
PLATE = triangles_of(W().box(40, 20, 10).faces(">Z").hole(8), 0.2)
VOLUME = 8000 - 160 * math.pi


def read(path, **options):
    """The solid, and the warnings that each result will have."""
    state = state_of(xv.read_model(path, **options))
    return state.solid(), " ".join(state.notes)


def kinds(solid):
    return dict(zip(*np.unique(solid.surfaces.kind, return_counts=True), strict=True))


@pytest.mark.parametrize(
    ("write", "unit"),
    [
        (lambda folder: stl(folder / "a.STL", PLATE), "mm"),
        (lambda folder: stl(folder / "a.stl", PLATE / 25.4), "Inches"),
        (lambda folder: text_stl(folder / "a.stl", plate=PLATE / 1000), "m"),
        (lambda folder: obj(folder / "a.obj", plate=PLATE / 10), "cm"),
        (lambda folder: three_mf(folder / "a.3mf", mesh_object(1, PLATE / 25.4), unit="inch"), None),
    ],
)
def test_formats_and_units(tmp_path, write, unit):
    solid, notes = read(write(tmp_path), unit=unit)
    assert solid.volume == pytest.approx(VOLUME, rel=1e-5)
    assert kinds(solid) == {PLANE: 6, CYLINDER: 1}
    assert notes == ""


def test_the_unit_is_assumed_aloud_and_never_contradicted(tmp_path):
    assert "mm was assumed, and the part measures 40 x 20 x 10 mm" in read(stl(tmp_path / "a.stl", BOX))[1]
    for path, unit, told in (
        (tmp_path / "a.stl", "kg", "Give a unit of length"),
        (tmp_path / "a.stl", 25.4, "Give a unit of length"),
        (three_mf(tmp_path / "a.3mf", mesh_object(1, BOX)), "in", "says itself that its unit is mm"),
        (tmp_path / "a.step", "in", "for STL and OBJ"),
    ):
        with pytest.raises(xv.XVoxelError, match=told):
            xv.read_model(path, unit=unit)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.upper().replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(".", ",").replace(" ", "\t").encode("utf-8-sig"),
        lambda text: text.replace("plate", "Träger").replace("\n", "\r").encode("cp1252"),
    ],
)
def test_text_as_editors_save_it(tmp_path, saved):
    for path in (text_stl(tmp_path / "a.stl", plate=BOX / 8), obj(tmp_path / "a.obj", plate=BOX / 8)):
        path.write_bytes(saved(path.read_text()))
        assert read(path)[0].volume == pytest.approx(8000 / 512)


def test_polygons_that_are_not_convex(tmp_path):
    outline = [(4, 1), (1, 1), (1, 4), (0, 4), (0, 0), (4, 0)]
    lines = [f"v {x} {y} {z} 0.5 0.5 0.5" for z in (0, 2) for x, y in outline] + [
        "f 6 5 4 3 2 1",
        "f 7 8 9 \\\n10 11 12",
    ]
    lines += [f"g side{n}\nf {n + 1} {(n + 1) % 6 + 1} {(n + 1) % 6 + 7} {n + 7}" for n in range(6)]
    (tmp_path / "a.obj").write_text("\n".join(lines))
    solid, notes = read(tmp_path / "a.obj", unit="mm")
    assert (solid.volume, sum(map(solid.area, range(8))), notes) == (pytest.approx(14), pytest.approx(46), "")


def test_3mf_places_mirrors_and_names_its_objects(tmp_path):
    objects = mesh_object(1, BOX, 'name="block"') + mesh_object(2, BOX, 'type="support"')
    objects += '<object id="3" name="far"><components><component objectid="1" transform="-1 0 0 0 1 0 0 0 2 5 0 0"/>'
    items = '<item objectid="1"/><item objectid="2"/><item objectid="3" transform="0 1 0 -1 0 0 0 0 1 100 0 0"/>'
    path = three_mf(tmp_path / "a.3mf", objects + "</components></object>", items)
    solid, notes = read(path, bodies="far")
    assert solid.bounds == pytest.approx(np.array([[90, -15, -10], [110, 25, 10]]))
    assert "'support'" in notes and "flipped" not in notes
    assert read(path, bodies="block")[0].volume == pytest.approx(24_000)


def with_t_joint(corners):
    first, second, third = corners[0]
    middle = 0.3 * first + 0.7 * second
    return np.concatenate([[[first, middle, third], [middle, second, third]], corners[1:]])


def smallest(corners):
    return np.linalg.norm(np.cross(*np.diff(corners, axis=1).transpose(1, 0, 2)), axis=1).argmin()


@pytest.mark.parametrize(
    ("damage", "told"),
    [
        (lambda each: each[:, ::-1], f"{len(PLATE)} flipped triangles"),
        (lambda each: np.where((np.arange(len(each)) % 3 == 0)[:, None, None], each[:, ::-1], each), "flipped"),
        (lambda each: np.concatenate([each, each[:5], each[5:7, ::-1], each[:3, [0, 0, 1]]]), "7 duplicate triangles"),
        (lambda each: np.concatenate([each, each[:, ::-1]]), "duplicate triangles"),
        (lambda each: each + np.random.default_rng(1).uniform(-1e-3, 1e-3, each.shape), "cracks of up to 0.003"),
        (lambda each: each + (each[..., 2] == 5).all(axis=1)[:, None, None] * [0.004, 0, 0], "cracks of up to 0.004"),
        (lambda each: np.delete(each, smallest(each), axis=0), "1 hole was filled"),
        (lambda each: np.concatenate([each, 0.02 * each[:1] + 30]), "enclose no volume were left out"),
        (with_t_joint, ""),
    ],
)
def test_faults_are_mended_and_said(tmp_path, damage, told):
    solid, notes = read(stl(tmp_path / "a.stl", damage(PLATE)), unit="mm")
    assert solid.volume == pytest.approx(VOLUME, rel=3e-4)
    assert kinds(solid) == {PLANE: 6, CYLINDER: 1}
    assert told in notes


@pytest.mark.parametrize(
    ("shells", "volume", "faces", "told"),
    [
        ([BOX, np.add(BOX, (30, 0, 0))], 14_000, 6, "solid2 overlaps solid1 by 2000 mm³"),
        ([BOX, np.add(BOX, (40, 0, 0))], 16_000, 6, ""),
        ([BOX, BOX / 2 + (0, 0, 7.500001)], 9000, 11, ""),
        ([BOX, BOX[:, ::-1] / 2], 7000, 12, ""),
        ([BOX[:, ::-1], BOX / 2], 7000, 12, "24 flipped"),
        ([BOX, BOX / 2], 8000, 6, "solid2 lies inside solid1"),
        ([PLATE, triangles_of(W().cylinder(10, 4), 0.7)], 8000, 6, "solid2 fills a hole"),
    ],
)
def test_several_shells(tmp_path, shells, volume, faces, told):
    solid, notes = read(stl(tmp_path / "a.stl", np.concatenate(shells)), unit="mm")
    assert (solid.volume, len(solid.planar), solid.body_count) == (pytest.approx(volume, rel=1e-4), faces, 1)
    assert told in notes if told else notes == ""


def test_a_broken_body_is_refused_only_if_it_is_chosen(tmp_path):
    for write in (text_stl, obj):
        path = write(tmp_path / f"a.{write.__name__[-3:]}", lid=BOX[2:] + 50, plate=PLATE)
        assert read(path, bodies="Plate")[0].volume == pytest.approx(VOLUME, rel=1e-4)
        with pytest.raises(xv.XVoxelError, match=r"do not close: 4 edges are open.*mesh editor \(solid1\)"):
            read(path)


def cut_short(path, count):
    path.write_bytes(path.read_bytes()[:-count])
    return path


def pushed_through(corners):
    """The bore is moved until it reaches out of the plate."""
    return corners + (np.linalg.norm(corners[..., :2], axis=2, keepdims=True) < 5) * [0, 9, 0]


@pytest.mark.parametrize(
    ("write", "told"),
    [
        (lambda folder: cut_short(stl(folder / "a.stl", BOX), 20), "truncated"),
        (lambda folder: cut_short(text_stl(folder / "a.stl", box=BOX), 50), "truncated"),
        (lambda folder: cut_short(three_mf(folder / "a.3mf", mesh_object(1, BOX)), 50), "damaged"),
        (lambda folder: stl(folder / "a.stl", BOX[:0]), "no triangles"),
        (lambda folder: stl(folder / "a.stl", BOX * [1, 1, np.nan]), "not a finite number"),
        (lambda folder: stl(folder / "a.stl", BOX * [1, 1, 0]), "no volume|do not close"),
        (lambda folder: stl(folder / "a.stl", pushed_through(PLATE)), "passes through itself"),
        (lambda folder: stl(folder / "a.stl", np.zeros((500_001, 3, 3))), "more than 500,000 triangles"),
        (lambda folder: three_mf(folder / "a.3mf", "", start='<!DOCTYPE a [<!ENTITY b "c">]>'), "document type"),
        (
            lambda folder: three_mf(folder / "a.3mf", '<object id="1"><component objectid="1"/></object>'),
            "within itself",
        ),
    ],
)
def test_refusals(tmp_path, write, told):
    with pytest.raises(xv.XVoxelError, match=told):
        read(write(tmp_path))


def test_a_3mf_is_not_unpacked_beyond_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(three_mf_reader, "_MOST_UNPACKED_BYTES", 10**6)
    with pytest.raises(xv.XVoxelError, match="unpacks to more than 1 MB"):
        read(three_mf(tmp_path / "a.3mf", mesh_object(1, BOX) + " " * 10**6))


def revolved(outline):
    return W().polyline(outline).close().revolve(360, (0, 0, 0), (1, 0, 0))


DOG_BONE = [(0, 10), (30, 10), (50, 6), (90, 6), (110, 10), (140, 10), (140, 0), (0, 0)]
SHOULDER = revolved([(0, 0), (0, 15), (20, 15), (20, 8), (40, 8), (40, 0)])


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (W().polyline(DOG_BONE).close().extrude(5), {PLANE: 10}),
        (W().polygon(8, 20).extrude(5), {PLANE: 10}),
        (revolved(DOG_BONE), {PLANE: 2, CYLINDER: 3, CONE: 2}),
        (W().slot2D(30, 10).extrude(5), {PLANE: 4, CYLINDER: 2}),
        (W().cylinder(20, 10).intersect(W().box(30, 30, 30).translate((6, 0, 0))), {PLANE: 3, CYLINDER: 1}),
        (SHOULDER.edges(cq.NearestToPointSelector((20, 0, 0))).fillet(0.5), {PLANE: 3, CYLINDER: 2, TORUS: 1}),
        (W().ellipse(20, 10).extrude(5), {PLANE: 2, FREE_FORM: 1}),
    ],
)
def test_curves_are_smooth_and_shallow_edges_stay(tmp_path, shape, expected):
    turned = shape.val().rotate((0, 0, 0), (1, 2, 3), 37)
    solid = read(stl(tmp_path / "a.stl", triangles_of(turned)))[0]
    assert kinds(solid) == expected
    assert solid.volume == pytest.approx(turned.Volume(), rel=5e-4)


def test_a_free_form_fillet_with_too_few_facets_is_warned_of(tmp_path):
    boss = W().box(10, 50, 50).union(W("YZ").ellipse(12, 8).extrude(35))
    shape = boss.edges(cq.NearestToPointSelector((5, 0, 0))).fillet(2)
    coarse, fine = (read(stl(tmp_path / "a.stl", triangles_of(shape, angle)))[1] for angle in (0.5, 0.2))
    assert "too few facets" in coarse and "too few facets" not in fine
