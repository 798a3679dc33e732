"""Morphed solids, against deformations that are known in closed form."""

import json
import runpy
from math import pi
from pathlib import Path

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.cad.files.reading import read_solids
from xvoxel_occ.cad.topology import volume_of
from xvoxel_occ.cli.app import run

SAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "samples" / "bent_plate.py"))
BAR = cq.Workplane().box(60, 10, 6, centered=(False, True, True))


def lattice(part, count=9):
    box = part.val().BoundingBox()
    sides = [np.linspace(getattr(box, f"{axis}min"), getattr(box, f"{axis}max"), count) for axis in "xyz"]
    return np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 3)


def counts(shape):
    return [len(each) for each in (shape.Solids(), shape.Shells(), shape.Faces(), shape.Edges(), shape.Vertices())]


def distance(shape, point):
    return cq.Compound.makeCompound(shape.Faces()).distance(cq.Vertex.makeVertex(*point))


def sheared(points):
    """It keeps volumes, since its Jacobian is triangular with ones on the diagonal."""
    x, y, z = points.T
    return np.column_stack([x, y + 0.004 * x**2, z + 2 * np.sin(x / 20) + 0.003 * x * y])


@pytest.mark.parametrize("suffix", ["step", "iges"])
def test_morph_brings_the_bent_plate_back(tmp_path, suffix):
    plate, nodes, bent = SAMPLE["plate"], SAMPLE["nodes"], SAMPLE["bent"]
    morphed = xv.morph(plate, before=nodes, after=bent(nodes))
    morphed.export(tmp_path / f"plate.{suffix}")
    back = cq.Shape.cast(read_solids(tmp_path / f"plate.{suffix}")[0].shape)
    assert back.isValid() and counts(back) == counts(plate.val()) and not morphed.warnings
    assert max(max(face._geomAdaptor().UDegree(), face._geomAdaptor().VDegree()) for face in back.Faces()) <= 4
    assert morphed.max_displacement == pytest.approx(19, abs=0.5)
    assert morphed.mean_error < 0.02 and morphed.max_error <= morphed.tolerance
    turns = np.arange(7)
    bore = np.column_stack([100 + 25 * np.cos(turns), 25 * np.sin(turns), 0.1 * turns])
    gaps = [distance(back, point) for point in bent(np.vstack([bore, [(7, 3, 0.75), (181, -44, -0.75)]]))]
    assert max(gaps) < morphed.max_error and np.mean(gaps) < 0.02


def twice_placed():
    peg = cq.Solid.makeCylinder(3, 10)
    return cq.Compound.makeCompound([peg.moved(cq.Location((x, 0, 0), (1, 0, 0), x)) for x in (0, 20)])


SHAPES = {
    "sphere": (lambda: cq.Solid.makeSphere(10, angleDegrees1=-90), 4000 / 3 * pi),
    "cone": (lambda: cq.Solid.makeCone(8, 0, 15), 320 * pi),
    "torus": (lambda: cq.Solid.makeTorus(12, 3), 216 * pi**2),
    "cavity": (lambda: cq.Workplane().box(20, 20, 20).cut(cq.Workplane().sphere(5)).val(), 8000 - 500 / 3 * pi),
    "rational": (lambda: cq.Solid.makeCylinder(5, 20).toNURBS(), 500 * pi),
    "ellipse": (lambda: cq.Workplane("YZ").ellipse(8, 4).extrude(20).val(), 640 * pi),
    "placed": (twice_placed, 180 * pi),
}


@pytest.mark.parametrize("name", SHAPES)
def test_morph_keeps_seams_poles_and_volume(tmp_path, name):
    make, volume = SHAPES[name]
    points = lattice(part := cq.Workplane(obj=make()))
    morphed = xv.morph(part, before=points, after=sheared(points), tolerance="2 um")
    morphed.export(tmp_path / "part.step")
    back = cq.importers.importStep(str(tmp_path / "part.step")).val()
    assert counts(morphed.shape()) == counts(part.val()) and len(back.Faces()) == len(part.val().Faces())
    assert volume_of(back.wrapped, careful=True) == pytest.approx(volume, rel=3e-4)
    on_edges = np.array([edge.positionAt(0.3).toTuple() for edge in part.val().Edges() if edge.Length() > 1][:3])
    assert max(distance(back, point) for point in sheared(on_edges)) < 0.002


def test_morph_finds_a_cubic_exactly_where_the_mesh_has_no_hole():
    part, points = BAR.faces(">Z").workplane().center(40, 0).hole(5), lattice(BAR)

    def swollen(x):
        return x + 0.15 * ((x - (30, 0, 0)) ** 2).sum(axis=1, keepdims=True) / 934 * (x - (30, 0, 0))

    morphed = xv.morph(part, before=points, after=swollen(points), tolerance=1e-4, degree=3)
    assert morphed.degree == 3 and morphed.max_error < 1e-4
    assert distance(morphed.shape(), swollen(np.array([[42.5, 0, 1]]))[0]) < 1e-4


def test_morph_of_a_tilted_plate_needs_no_higher_degrees():
    turn = np.array([[0.6, 0.8, 0], [-0.48, 0.36, 0.8], [0.64, -0.48, 0.6]])
    plate = SAMPLE["plate"].val().moved(cq.Location(cq.Plane((0, 0, 0), tuple(turn[0]), tuple(turn[2]))))
    morphed = xv.morph(plate, before=SAMPLE["nodes"] @ turn, after=SAMPLE["bent"](SAMPLE["nodes"]) @ turn)
    assert morphed.mean_error < 0.02 and np.prod(np.add(morphed.map_degrees, 1)) < 100


@pytest.fixture
def pulled():
    """It lengthens by 0.05 mm, and does not narrow."""
    model = xv.Model(xv.Material(youngs_modulus=2e5, poisson_ratio=0))
    model.parameter("length", 60.0)
    bar = model.add(lambda length: cq.Workplane().box(length, 10, 6, centered=(False, True, True)), name="bar")
    model.support(bar.faces("<X"))
    model.load(bar.faces(">X"), force=(10_000, 0, 0))
    return model


def test_morph_scales_and_inverts_our_own_result(pulled, tmp_path):
    result = xv.Simulation(pulled, cell_size=7, order=1).solve()
    result.save(tmp_path / "result.vtu")
    for source, scale, length in ((result, 100, 65), (tmp_path / "result.vtu", -1, 59.95)):
        assert xv.morph(pulled, source, scale=scale).shape().Volume() == pytest.approx(60 * length, rel=1e-5)
    pulled.set(length=70)
    with pytest.raises(xv.XVoxelError, match="'length' has changed"):
        xv.morph(pulled, result)


def test_morph_command_takes_a_study_or_two_meshes(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    BAR.val().exportStep("bar.step")
    loads = "".join(f'[[load]]\nfaces = ">X"\nforce = [{n}e4, 0, 0]\ncase = "c{n}"\n' for n in (1, 2))
    head = 'part = "bar.step"\nmaterial = { youngs_modulus = 2e5, poisson_ratio = 0 }\nsimulation.cell_size = 7\n'
    Path("bar.toml").write_text(f'{head}[[support]]\nfaces = "<X"\n{loads}')
    assert run(["morph", "bar.toml"]) == 2 and "--case" in capfd.readouterr().err
    assert run(["morph", "bar.toml", "--case", "c2", "--scale", "-10"]) == 0
    assert "Mean error" in capfd.readouterr().out
    assert read_solids(Path("out/morphed.step"))[0].volume == pytest.approx(60 * 59, rel=1e-5)
    np.savetxt("a.csv", lattice(BAR) / 1000, delimiter=",")
    np.savetxt("b.csv", 1.1 * lattice(BAR) / 1000, delimiter=",")
    command = ["morph", "bar.step", "--before", "a.csv", "--after", "b.csv", "--format", "iges", "--json"]
    assert run(command) == 2 and "unit" in capfd.readouterr().err
    assert run([*command, "--unit", "m"]) == 0
    summary = json.loads(capfd.readouterr().out)
    assert (summary["format"], summary["degree"], summary["map_degrees"]) == (1, 1, [1, 1, 1])
    assert read_solids(Path("out/morphed.iges"))[0].volume == pytest.approx(3600 * 1.1**3)


def test_morph_warns_of_a_kink_and_refuses_it_under_a_tolerance():
    points = lattice(BAR, 7) + np.random.default_rng(0).uniform(-1, 1, (343, 3)) * [4, 0, 0]
    kinked = points + np.abs(points[:, :1] - 30) * [0, 0, 0.2]
    morphed = xv.morph(BAR, before=points, after=kinked)
    assert "not met" in morphed.warnings[0] and morphed.max_error > morphed.tolerance
    with pytest.raises(xv.XVoxelError, match=r"tolerance of 0\.001 mm is not met"):
        xv.morph(BAR, before=points, after=kinked, tolerance=0.001)


def test_morph_warns_where_it_guesses():
    points = lattice(BAR)
    for kept, warning in ((points[:, 0] < 55, "7.5 mm outside"), (abs(points[:, 0] - 30) > 20, "No point is within")):
        assert warning in xv.morph(BAR, before=points[kept], after=1.1 * points[kept]).warnings[0]


def test_morph_warns_when_the_points_are_too_few_for_its_degrees():
    points = lattice(BAR, 5) * [0, 1, 1] + np.random.default_rng(0).choice([0, 3, 6, 9, 18, 60], (125, 1)) * [1, 0, 0]
    points[:3, 0] = 33, 40, 47
    wavy = points + np.sin(points[:, :1] / 8) * [0, 0, 1] * (1 + points[:, 1:2] / 10)
    assert "too few" in xv.morph(BAR, before=points, after=wavy).warnings[-1]


def test_morph_refuses_to_push_a_part_through_itself():
    fork = cq.Workplane().box(60, 10, 12, centered=(False, True, True)).cut(BAR.translate((10, 0, 0)))
    points = lattice(fork, 13)
    points = points[abs(points[:, 2]) >= 3]

    def closed(reach):
        """Each prong bends inward, and keeps nearly its thickness."""
        z = points[:, 2:] / 4.5
        return points - reach * (points[:, :1] / 60) ** 2 * z * (3 - z**2) / 2 * [0, 0, 1]

    assert xv.morph(fork, before=points, after=closed(2.5)).shape().isValid()
    with pytest.raises(xv.XVoxelError, match="through itself"):
        xv.morph(fork, before=points, after=closed(4))


POINTS = lattice(BAR, 6)


def test_an_export_passes_on_the_note_of_a_lost_fragment(tmp_path, monkeypatch):
    monkeypatch.setattr("xvoxel_occ.morphing.morph.write_solid", lambda solid, path: ["A fragment was left out."])
    with pytest.warns(UserWarning, match="fragment was left out"):
        xv.morph(BAR, before=POINTS, after=1.1 * POINTS).export(tmp_path / "bar.step")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"after": POINTS * [1, 1, -1]}, "folds the part inside out"),
        ({"after": np.random.default_rng(0).permutation(POINTS)}, "same nodes in the same order"),
        ({"after": POINTS[1:]}, "not the same nodes"),
        ({"after": POINTS}, "No point moves"),
        ({"after": POINTS * np.nan}, "not finite"),
        ({"after": POINTS[:, :2]}, "a row"),
        ({"after": None}, "in one way"),
        ({"before": POINTS + 100}, "do not cover"),
        ({"before": POINTS * [1, 1, 0]}, "in one plane"),
        ({"scale": 0}, "moves nothing"),
        ({"degree": 1}, "from 3 to 9"),
        ({"tolerance": -1}, "at least"),
        ({"unit": "kg"}, "unit of length"),
    ],
)
def test_morph_refuses(arguments, message):
    with pytest.raises(xv.XVoxelError, match=message):
        xv.morph(BAR, **{"before": POINTS, "after": 1.1 * POINTS} | arguments)
