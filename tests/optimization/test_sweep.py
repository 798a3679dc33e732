import csv
import os
import pickle
import signal
import sys

import cadquery as cq
import pytest

import xvoxel_occ as xv
from xvoxel_occ.optimization.sweeps.cluster import _packed


def refuse_three(r):
    if r == 3:
        raise ValueError("no such design")


def test_a_grid_with_a_design_that_fails(bar, tmp_path):
    sim = bar(refuse_three)
    rows = xv.sweep(sim, {"r": [1, "0.4 cm", 3], "width": (2, 8)}, responses="volume / initial.volume", out=tmp_path)
    assert [(row["r"], row["width"]) for row in rows] == [(1, 2), (1, 8), (4, 2), (4, 8), (3, 2), (3, 8)]
    assert [row["compliance"] for row in rows[:4]] == pytest.approx([50, 12.5, 12.5, 3.125], rel=1e-3)
    assert [row["volume / initial.volume"] for row in rows[:4]] == pytest.approx([0.2, 0.8, 0.8, 3.2])
    assert "no such design" in rows[4]["error"]
    assert rows[4]["compliance"] is None
    assert sim.model.parameters == {"r": 2, "width": 5}
    with open(tmp_path / "sweep.csv") as file:
        assert [row["compliance"] for row in csv.DictReader(file)] == [str(row["compliance"] or "") for row in rows]
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_that_solves_nothing_leaves_the_last_ones_files(bar, tmp_path):
    for name in ("sweep.csv", "sweep.png"):
        (tmp_path / name).write_text("earlier")
    with pytest.raises(xv.XVoxelError, match="Every design"):
        xv.sweep(bar(refuse_three), {"r": [3]}, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"] * 2


def test_a_recognised_dimension_needs_bounds_to_be_sampled_and_none_to_be_listed(tmp_path):
    cq.Workplane().box(20, 10, 4).faces(">Z").hole(4).export(str(tmp_path / "plate.step"))
    model = xv.read_model(tmp_path / "plate.step", material="steel")
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=(1, 0, 0))
    sim = xv.Simulation(model, cell_size=10)
    with pytest.raises(xv.XVoxelError, match="needs both a min and a max"):
        xv.sweep(sim, samples=2, variables="hole1.diameter")
    (row,) = xv.sweep(sim, {"hole1.diameter": [2]}, responses="(800 - volume) / hole1.diameter^2")
    assert row["(800 - volume) / hole1.diameter^2"] == pytest.approx(3.1416, rel=0.01)


def test_a_latin_hypercube_fills_every_stratum_and_counts_stay_whole(bar):
    sim = bar()
    sim.model.parameter("holes", 2, min=1, max=5)
    sim.model.cut(lambda holes: cq.Workplane().center(10, 1).rarray(3, 1, holes, 1).rect(1, 1).extrude(1), name="row")
    rows = xv.sweep(sim, samples=5, seed=3)
    assert sorted(int(row["r"]) for row in rows) == [1, 2, 3, 4, 5]
    assert sorted(int((row["width"] - 2) / 1.2) for row in rows) == [0, 1, 2, 3, 4]
    assert sorted(row["holes"] for row in rows) == [1, 2, 3, 4, 5]
    for row in rows:
        assert row["mass"] == pytest.approx(8e-6 * (20 * row["r"] * row["width"] - row["holes"]))


def test_several_starts_find_both_optima_of_one_problem(bar, tmp_path):
    limits = ["compliance <= 2 / 3 * initial.compliance", "abs(r - 3.5) >= 1"]
    rows = xv.sweep(bar(), {"r": [1.5, 5.5]}, maximize="-r - width^2", subject_to=limits, out=tmp_path)
    assert [row["start.r"] for row in rows] == [1.5, 5.5]
    assert [row["r"] for row in rows] == pytest.approx([2.5, 6], abs=0.01)
    assert [row["width"] for row in rows] == pytest.approx([6, 2.5], abs=0.02)
    assert all(row["converged"] for row in rows)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"values": {"r": 3}}, "Give a list"),
        ({"values": {"r": range(10**12)}}, "more values than the limit"),
        ({"values": {"r": [9]}}, "above its max"),
        ({"values": {"r": [3]}}, "Every design of the sweep failed.*no such design"),
        ({"samples": 0}, "from 1 up"),
        ({"samples": 10**6}, "the limit is"),
        ({"samples": 2, "responses": ["stress"]}, "no response or parameter 'stress'"),
    ],
)
def test_refusals(bar, arguments, message):
    with pytest.raises(xv.XVoxelError, match=message):
        xv.sweep(bar(refuse_three), **arguments)


def test_a_model_with_a_fillet_and_an_imported_solid_survives_the_journey(tmp_path):
    pytest.importorskip("distributed")
    cq.exporters.export(cq.Workplane().box(20, 6, 6, centered=False), str(tmp_path / "block.step"))
    model = xv.read_model(tmp_path / "block.step", material="steel")
    model.parameter("radius", 1.0)
    model.modify(lambda body, radius: body.edges("|X").fillet(radius), name="rounds")
    model.support(model.faces(at=(0, 3, 3)))
    model.load(model.faces(">X"), force=(0, 0, 10))
    sim = xv.Simulation(model, cell_size=7)
    arrived, options, _ = pickle.loads(_packed(sim, None))
    for each in (model, arrived):
        each.set(radius=2)
    result = xv.Simulation(arrived, **options).solve()
    assert result.volume == pytest.approx(20 * (20 + 4 * 3.14159), rel=1e-3)
    assert result.compliance == pytest.approx(sim.solve().compliance, rel=1e-6)


def test_a_cluster_outlives_a_killed_worker_and_keeps_its_state(bar, tmp_path):
    distributed = pytest.importorskip("distributed")
    here = os.getpid()

    def die_once(r):
        if os.getpid() != here and r == 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    def voxels_redone_by_another_solve():
        current = getattr(sys.modules.get("xvoxel_occ.optimization.sweeps.cluster"), "_current_sweep", {})
        return [sim.solve().active_voxels for sim, _ in current.values()]

    heights = [1 + step / 2 for step in range(9)]
    settings = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path,
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        rows = xv.sweep(bar(die_once), {"r": heights}, scheduler=cluster.scheduler_address)
        with cluster.get_client() as client:
            kept = client.run(voxels_redone_by_another_solve, on_error="ignore")
    assert (tmp_path / "killed").exists()
    assert [row["compliance"] for row in rows] == pytest.approx([20 / height for height in heights], rel=1e-3)
    assert [0] in kept.values()


def test_a_parameter_named_like_a_column_is_refused(bar):
    sim = bar()
    sim.model.parameter("error", 0.1)
    with pytest.raises(xv.XVoxelError, match="column 'error'"):
        xv.sweep(sim, {"error": [0.1, 0.2]})
