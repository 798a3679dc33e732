"""Runs in FreeCAD: maps each document's largest Body, and has the engine measure what it was sent."""

from __future__ import annotations

import time
from typing import Any

import FreeCAD
import xvoxel_freecad as xv


def measure(path: str) -> dict[str, Any]:
    document = FreeCAD.openDocument(path)
    body = max(document.findObjects("PartDesign::Body"), key=lambda body: len(body.Group))
    shape = body.Shape
    start = time.process_time()
    by_area = sorted(range(len(shape.Faces)), key=lambda index: -shape.Faces[index].Area)
    study = xv.Study.create(body)
    study.support(f"Face{by_area[0] + 1}")
    study.load(f"Face{by_area[1] + 1}", force=(10, 10, 10))
    seconds = time.process_time() - start
    with study.editing(None) as data:  # the volume is exact on any grid
        data["simulation"] = {"cell_size": shape.BoundBox.DiagonalLength / 20, "order": 1}
    with xv.Session(study, live=True) as session:
        solved = session.wait()
        message = session.message
    FreeCAD.closeDocument(document.Name)
    return {
        "faces": len(by_area),
        "tools": len(session.features),
        "notes": session.notes if solved else [message],
        "error": solved and solved.volume / shape.Volume - 1,
        "seconds": seconds,
    }


result = [measure(path) for path in arguments["paths"]]  # noqa: F821
