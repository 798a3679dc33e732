"""Loads and supports carried over, against models that were set up on the new version from the start."""

import json
import os
from pathlib import Path

import cadquery as cq
import numpy as np
import pytest
from OCP.ShapeUpgrade import ShapeUpgrade_ShapeDivideClosed

import xvoxel_occ as xv
from xvoxel_occ.cli import watch
from xvoxel_occ.cli.app import run
from xvoxel_occ.model.model import state_of
from xvoxel_occ.revisions.compare import compare

HOLES = [(15, 10, 6), (15, -10, 6), (80, 4, 10)]
MOVED = [*HOLES[:2], (84, 7, 10)]
POCKET = [(50, -5, 16, 10)]
GRID = {"cell_size": 6, "order": 1}
STUDY = """\
part = "plate.step"
material = "steel"
[simulation]
cell_size = 6
order = 1
[[support]]
faces = "<X"
[[load]]
faces = {{ at = {at} }}
force = [0, 50, -20]
"""


def elsewhere(part):
    return part.rotate((0, 0, 0), (1, 2, 3), 130).translate((400, 5, -70))


def loaded(path, at, noun="faces"):
    model = xv.read_model(path, material="steel")
    model.support(model.faces("<X"))
    model.load(getattr(model, noun)(at=at), force=(0, 50, -20))
    return model


def compliance(model):
    return xv.Simulation(model, **GRID).solve().compliance


def loaded_box(model):
    """Of the faces under the first load."""
    tool, ids = state_of(model).design().tools[0], state_of(model).design().loads[0].region.faces
    boxes = tool.solid.surfaces.boxes[np.isin(tool.face_ids, list(ids))]
    return [*boxes[:, 0].min(axis=0), *boxes[:, 1].max(axis=0)]


@pytest.mark.parametrize("is_moved", [False, True])
def test_compare_solves_a_revision_as_an_edit(plate, saved, is_moved):
    halves = ShapeUpgrade_ShapeDivideClosed(plate(HOLES).val().wrapped)
    halves.Perform()
    old, new = loaded(saved(cq.Shape.cast(halves.Result())), (85, 4, 3)), plate(MOVED, POCKET)
    sim = xv.Simulation(old, cell_size=6)
    first = sim.solve()
    second = compare(old, saved(elsewhere(new) if is_moved else new)).solve(sim)
    fresh = xv.Simulation(loaded(saved(new), (89, 7, 3)), cell_size=6).solve()
    assert second.active_voxels < first.active_voxels / 4
    assert second.averaging_radius == pytest.approx(first.averaging_radius, rel=1e-3)
    assert fresh.averaging_radius < 0.99 * first.averaging_radius  # the pocket has thinned the wall
    assert second.compliance == pytest.approx(fresh.compliance, rel=1e-4)
    assert second.max_displacement == pytest.approx(fresh.max_displacement, rel=1e-4)


def test_compare_gives_a_model_that_can_be_edited(plate, saved):
    model = compare(loaded(saved(plate(HOLES)), (85, 4, 3)), saved(elsewhere(plate(MOVED, POCKET)))).model
    model.set({"hole3.x": 88})
    expected = loaded(saved(plate([*HOLES[:2], (88, 7, 10)], POCKET)), (93, 7, 3))
    assert compliance(model) == pytest.approx(compliance(expected), rel=1e-3)


def test_compare_carries_a_load_to_a_face_that_moved_and_split(plate, saved):
    new = plate(length=115).cut(cq.Solid.makeBox(10, 4, 6, (105, 8, 0)))
    model = compare(loaded(saved(plate()), (100, 0, 3)), saved(new)).model
    assert loaded_box(model) == pytest.approx([115, -20, 0, 115, 20, 6], abs=1e-5)


def test_compare_carries_edges(plate, saved):
    model = compare(loaded(saved(plate(HOLES)), (85, 4, 6), "edges"), saved(plate(MOVED, POCKET))).model
    points = state_of(model).design().loads[0].region.segments.reshape(-1, 3)
    assert np.linalg.norm(points - [84, 7, 6], axis=1) == pytest.approx(5)
    assert np.ptp(points, axis=0) == pytest.approx([10, 10, 0], abs=0.01)


def test_compare_carries_from_features_and_keeps_to_one_of_two_flush_faces(plate, saved):
    old = xv.Model("steel")
    left = old.add(lambda: plate(length=70), name="left")
    right = old.add(lambda: plate(length=30).translate((70, 0, 0)), name="right")
    old.support(left.faces("<X"))
    old.load(right.faces(">Z"), pressure=1)
    same = compare(old, saved(plate()))
    assert not same.changes
    assert loaded_box(same.model) == pytest.approx([70, -20, 6, 100, 20, 6], abs=1e-5)
    with pytest.raises(xv.XVoxelError, match=r"load 1 .* has become one with another"):
        _ = compare(old, saved(plate((), POCKET))).model


ROW = [(50, 0, 5), (60, 0, 5), (70, 0, 5)]


@pytest.mark.parametrize(
    ("holes", "reason"),
    [
        (ROW[::2], "no longer there"),
        ([*ROW[1:], (80, 0, 5)], "several alike"),  # the row moved on by its pitch, or its first hole jumped
        ([ROW[0], (60, 8, 5), (60, -9, 5), ROW[2]], "several alike"),
        ([ROW[0], ROW[2], (25, 0, 7)], "no longer there"),
    ],
)
def test_compare_refuses_to_guess_a_bore(plate, saved, holes, reason):
    found = compare(loaded(saved(plate(ROW)), (62.5, 0, 3)), saved(plate(holes)))
    with pytest.raises(xv.XVoxelError, match=f"Cannot carry load 1 on .*{reason}"):
        _ = found.model


def test_compare_follows_a_row_that_moved_together(plate, saved):
    model = compare(loaded(saved(plate(ROW)), (62.5, 0, 3)), saved(plate([(x + 7, 0, 5) for x, *_ in ROW]))).model
    assert loaded_box(model) == pytest.approx([64.5, -2.5, 0, 69.5, 2.5, 6], abs=1e-5)


def test_compare_keeps_a_widened_row_in_place_on_a_longer_part(plate, saved):
    """Stretched with the part, each old hole would lie near the next new one."""
    new = plate([(x, 0, 6) for x, *_ in ROW], length=118)
    model = compare(loaded(saved(plate(ROW)), (62.5, 0, 3)), saved(new)).model
    assert loaded_box(model) == pytest.approx([57, -3, 0, 63, 3, 6], abs=1e-5)


def test_compare_refuses_a_rim_and_another_part(plate, saved):
    old = loaded(saved(plate()), (50, 0, 6))
    with pytest.raises(xv.XVoxelError, match="much of its face has passed to another"):
        _ = compare(old, saved(plate((), [(50, 0, 96, 36)]))).model
    with pytest.raises(xv.XVoxelError, match="too little in common"):
        _ = compare(old, saved(cq.Workplane().circle(30).extrude(30))).model


def test_compare_on_a_symmetric_part_needs_evidence_of_its_ends(plate, saved):
    old, new = loaded(saved(plate()), (100, 0, 3)), plate((), [(20, 0, 16, 10)])
    turned = compare(old, saved(new.rotate((0, 0, 0), (0, 0, 1), 180)))
    assert turned.changes[0].at == pytest.approx((20, 0, 6))
    # Drawn anew, the file holds no trace of the turn.
    outline = cq.Workplane(cq.Plane((300, 0, 0), (3, 4, 0), (0, 0, 1))).rect(100, 40).extrude(6)
    assert compliance(compare(old, saved(outline)).model) == pytest.approx(compliance(old), rel=1e-6)
    with pytest.raises(xv.XVoxelError, match="symmetric"):
        _ = compare(old, saved(outline.cut(cq.Solid.makeCylinder(2.5, 6, (318, 24, 0))))).model


def test_compare_command_applies_a_studys_features_and_values_again(plate, saved, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    saved(plate(HOLES), "plate.step")
    edits = '[[feature]]\nname = "relief"\nkind = "hole"\nat = [60, 10, 6]\ndiameter = 4\n'
    edits += '[parameters]\n"hole3.diameter" = 12\n'
    Path("plate.toml").write_text(STUDY.format(at=[85, 4, 3]) + edits)
    new = saved(elsewhere(plate([*MOVED, (35, 0, 8)])))  # which makes hole3 another hole
    assert run(["compare", "plate.toml", str(new), "--json", "--out", "out"]) == 0
    found = json.loads(capfd.readouterr().out)
    assert (found["format"], found["summary"]) == (1, "1 hole added and 1 hole moved")
    expected = loaded(saved(plate([*HOLES[:2], (84, 7, 12), (35, 0, 8), (60, 10, 4)])), (90, 7, 3))
    assert found["result"]["compliance"] == pytest.approx(compliance(expected), rel=1e-3)
    assert found["result"]["active_voxels"] < found["initial"]["active_voxels"] / 4
    assert found["result"]["averaging_radius"] == pytest.approx(found["initial"]["averaging_radius"], rel=1e-9)
    assert Path("out/comparison.png").read_bytes().startswith(b"\x89PNG")


def test_compare_in_watch_follows_overwritten_files(plate, saved, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    study, part = Path("plate.toml"), saved(plate(HOLES), "plate.step")
    study.write_text(text := STUDY.format(at=[85, 4, 3]))
    far = plate([*HOLES[:2], (60, 4, 10)])
    whole = saved(far).read_bytes()
    saves = iter(
        [
            (part, whole[: len(whole) // 2]),
            (part, whole),
            (part, saved(plate(HOLES[:2])).read_bytes()),
            (part, saved(elsewhere(far)).read_bytes()),
            (study, text.replace("50", "60").encode()),
        ]
    )

    def save(stamps):
        if (step := next(saves, None)) is None:
            raise KeyboardInterrupt
        step[0].write_bytes(step[1])

    monkeypatch.setattr(watch, "_wait_for_save", save)
    assert run(["watch", "plate.toml", "--json"]) == 130
    out, err = capfd.readouterr()
    first, second, third = map(json.loads, out.splitlines())
    assert second["comparison"]["summary"] == "1 hole moved"
    assert second["compliance"] == pytest.approx(compliance(loaded(saved(far), (65, 4, 3))), rel=1e-4)
    assert second["active_voxels"] < first["active_voxels"] / 4
    assert (third["active_voxels"], third["compliance"]) == (0, pytest.approx(second["compliance"]))
    assert all(words in err for words in ("truncated", "Cannot carry load 1", "no longer means the same"))


@pytest.mark.skipif("XVOXEL_PARTS" not in os.environ, reason="XVOXEL_PARTS names no folder of real parts")
@pytest.mark.parametrize(
    ("name", "hole", "shift", "seat", "size"),
    [
        ("onshape_link", "hole1.y", 0.3, (-1.9, 24.5, 0.74), 2.7),
        ("fusion_camera_mount", "hole1.v", 0.3, (-21.83, -36.33, 17.44), 3),
        ("sw_shoulder_link", "hole1.y", 0.3, (5.17, 103.6, 12.64), 6),
    ],
)
def test_compare_on_real_parts(name, hole, shift, seat, size, saved, tmp_path):
    path = Path(os.environ["XVOXEL_PARTS"], "step", f"{name}.toml")
    old, edited = xv.read_study(path).model, xv.read_study(path).model
    edited.set({hole: edited.parameters[hole] + shift})
    normal = min(edited.shape().Faces(), key=cq.Vertex.makeVertex(*seat).distance).normalAt()
    new = edited.shape().cut(cq.Workplane(cq.Plane(seat, normal=normal)).rect(2.4, 1.4).extrude(0.6, both=True).val())
    saved(new.clean(), f"{name}.step")
    (tmp_path / path.name).write_text(path.read_text())
    fresh = xv.Simulation(xv.read_study(tmp_path / path.name).model, cell_size=size).solve()
    sim, found = xv.Simulation(old, cell_size=size), compare(old, saved(elsewhere(new.clean())))
    first, second = sim.solve(), found.solve(sim)
    print(name, second.active_voxels, "of", first.active_voxels, second.compliance / fresh.compliance - 1)
    assert repr(found) == "<Comparison: 1 pocket added and 1 hole moved>"
    assert second.active_voxels < first.active_voxels / 4
    assert second.compliance == pytest.approx(fresh.compliance, rel=1e-4)


def test_compare_keeps_the_materials_and_the_gravity_of_a_moved_assembly(plate, saved, tmp_path):
    def assembly(holes):
        return cq.Compound.makeCompound([plate(holes, length=50).val(), plate(length=40).translate((50, 0, 0)).val()])

    def study(name, holes):
        saved(assembly(holes), f"{name}.step")
        text = f'part = "{name}.step"\nmaterial = "steel"\nmaterials = {{ solid2 = "abs" }}\n'
        text += '[[support]]\nfaces = "<X"\n[[load]]\nacceleration = [0, 0, "-1 g"]\n'
        (tmp_path / f"{name}.toml").write_text(text)
        return xv.read_study(tmp_path / f"{name}.toml")

    holes = [*HOLES[:2], (35, 5, 8)]
    model = compare(study("old", HOLES[:1]), saved(elsewhere(assembly(holes)))).model
    assert compliance(model) == pytest.approx(compliance(study("new", holes).model), rel=1e-4)
