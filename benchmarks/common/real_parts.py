"""The real parts of the folder XVOXEL_PARTS, as `choose_parts.py` has listed them in `real_parts.json`."""

import os
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

import cadquery as cq

import xvoxel_occ as xv

from .added_hole import drilled
from .parts import STEEL, Dimension, LoadedPart
from .records import read_records

LIST = Path(__file__).with_name("real_parts.json")
OWN_KINDS = ("hole", "wall")
KINDS = (*OWN_KINDS, "added")

# The error of the compliance that counts as accurate: our default 2 %, and the uncertainty of a reference.
_TOLERANCE = 0.03
# In N. It is oblique, so that it bends and twists a part however that lies.
_FORCE = (30, 50, -80)
# Of the added hole's first radius.
_HOLE_SCALES = (1.15, 1.3, 0.9, 0.75, 1.0)


def parts_folder() -> Path | None:
    return Path(os.environ["XVOXEL_PARTS"]) if "XVOXEL_PARTS" in os.environ else None


def real_parts() -> list[LoadedPart]:
    """None if XVOXEL_PARTS is not set."""
    if (folder := parts_folder()) is None:
        return []
    expected = read_records(folder / "expected.json")
    records = {name: record | expected.get(name, {}) for name, record in read_records(LIST).items()}
    return [part_of(folder, record) for record in records.values() if "skipped" not in record]


def part_of(folder: Path, record: dict[str, Any]) -> LoadedPart:
    path = folder / record["file"]
    study = study_of(path, record)
    model = partial(model_of, path, study)
    dimensions = {kind: Dimension(model, **record[kind]) for kind in OWN_KINDS if kind in record}
    dimensions["added"] = Dimension(partial(drilled, model, study), "hole_scale", _HOLE_SCALES)
    return LoadedPart(path.stem, partial(solids_in, path), study, dimensions, record["compliance"], _TOLERANCE)


def study_of(path: Path, record: dict[str, Any]) -> dict[str, Any]:
    """The study beside the file, or else one with the record's `held` and `loaded` points."""
    if path.with_suffix(".toml").exists():
        return tomllib.loads(path.with_suffix(".toml").read_text())
    load = {"faces": {"at": record["loaded"]}, "force": _FORCE}
    return {"material": STEEL, "support": [{"faces": {"at": record["held"]}}], "load": [load]}


def model_of(path: Path, study: dict[str, Any]) -> xv.Model:
    (support,) = study["support"]
    (load,) = study["load"]
    model = xv.read_model(path, material=xv.Material(**study["material"]))
    model.support(model.faces(**support["faces"]))
    model.load(model.faces(**load["faces"]), force=load["force"])
    return model


def solids_in(path: Path) -> cq.Compound:
    """As CadQuery reads them, so that the peers share nothing with us but the file."""
    return cq.Compound.makeCompound(cq.importers.importStep(str(path)).solids().vals())
