"""What differs on Windows, imitated; and a cluster that goes away."""

import csv
import os
import stat
from pathlib import Path
from types import SimpleNamespace

import pytest

import xvoxel_occ as xv
from xvoxel_occ import files
from xvoxel_occ.analyses.simulation import workspace_of
from xvoxel_occ.optimization.sweeps import cluster, sweep


@pytest.fixture
def held_open(monkeypatch, tmp_path):
    """The names of files that can be neither replaced nor deleted, as those that a spreadsheet shows."""
    names = set()

    def guarded(function):
        def call(*paths, **options):
            if Path(paths[-1]).name in names and Path(paths[-1]).parent == tmp_path:
                raise PermissionError(13, "Access is denied")
            return function(*paths, **options)

        return call

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink))
    monkeypatch.setattr(files, "_PAUSES", (0,))
    return names


def rows_in(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_an_open_history_does_not_end_an_optimisation(bar, held_open, tmp_path):
    sim = bar(lambda r: (tmp_path / "history.csv").exists() and held_open.add("history.csv"))
    best = xv.optimize(sim, minimize="mass", variables="r", out=tmp_path)
    assert best.parameters["r"] == pytest.approx(1)
    assert any("history.latest.csv" in text for text in best.warnings)
    assert len(rows_in(tmp_path / "history.latest.csv")) == len(best.history) > len(rows_in(tmp_path / "history.csv"))


def test_an_open_table_does_not_end_a_sweep(bar, held_open, tmp_path):
    held_open.add("sweep.csv")
    rows = xv.sweep(bar(), {"r": [1, 2]}, out=tmp_path)
    assert "sweep.latest.csv" in rows[0]["warnings"][0]
    assert len(rows_in(tmp_path / "sweep.latest.csv")) == 2
    held_open.clear()
    assert files.update_table(tmp_path / "sweep.csv", "r") == ()
    assert not (tmp_path / "sweep.latest.csv").exists()


def test_another_open_file_is_named_with_the_cure(held_open, tmp_path):
    held_open.add("part.step")
    with pytest.raises(xv.XVoxelError, match="Close the program"), files.replacing(tmp_path / "part.step") as scratch:
        scratch.touch()
    assert not list(tmp_path.iterdir())


def test_files_are_made_in_a_folder_with_the_usual_permissions(tmp_path):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    (tmp_path / "usual").mkdir()
    with files.replacing(tmp_path / "result.json") as scratch:
        scratch.touch()
        assert stat.S_IMODE(scratch.parent.stat().st_mode) == stat.S_IMODE((tmp_path / "usual").stat().st_mode)


@pytest.mark.parametrize(("installed", "limit"), [(4e9, 3e9), (64e9, 8e9)])
def test_the_memory_limit_follows_the_machine_without_sysconf(bar, monkeypatch, installed, limit):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=installed))
    monkeypatch.delattr(os, "sysconf_names", raising=False)
    assert workspace_of(bar()).options.memory_limit == limit


def test_a_lost_scheduler_gives_one_error_and_keeps_the_rows(bar, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": None}
    heights = [1 + step / 40 for step in range(200)]
    impatient = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "1s"})
    with impatient, distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as local:

        def then_lose_it(*arguments):
            rows = cluster.rows_from(*arguments)
            yield next(rows)
            local.sync(local.scheduler.close)
            yield from rows

        monkeypatch.setattr(sweep, "rows_from", then_lose_it)
        with pytest.raises(xv.XVoxelError, match=r"scheduler at .* was lost"):
            xv.sweep(bar(), {"r": heights}, scheduler=local.scheduler_address, out=tmp_path)
    assert 1 <= len(rows_in(tmp_path / "sweep.csv")) < 200
