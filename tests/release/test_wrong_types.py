"""A slip in a script gives the package's own error, as all that a user can cause does."""

from pathlib import Path

import pytest

import xvoxel_occ as xv


def test_what_is_no_path_feature_or_support_is_refused():
    study = xv.read_study(Path(__file__).parents[1] / "stored/study.toml")
    model, sim = study.model, study.simulation
    result = sim.solve()
    for call in (
        xv.read_model,
        xv.read_study,
        model.export,
        result.save,
        lambda out: xv.sweep(sim, samples=1, out=out),
    ):
        with pytest.raises(xv.XVoxelError, match="not the name of a file"):
            call(model)
    with pytest.raises(xv.XVoxelError, match="not a feature"):
        model.suppress(["base"])
    with pytest.raises(xv.XVoxelError, match=r"no support 'wal'\. There are: wall"):
        result.reactions["wal"]
    assert "wal" not in result.reactions and result.reactions.get("wal") is None
