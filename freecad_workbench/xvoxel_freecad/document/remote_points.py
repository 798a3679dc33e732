"""The points that remote forces act from. They are given in global axes, and move with the part's placement.

A study's "points" hold, for each such load, the placement at which its `at` is right, and where its faces were then.
"""

from __future__ import annotations

import math
from typing import Any

from FreeCAD import Matrix, Vector

from ..tree import shapes
from ..tree.steps import placement_of

_NOTICED = 0.01  # of the lever's length and the faces' size: a lesser change of the lever is not told


def record(part: Any, faces: list[Any]) -> dict[str, Any]:
    """For a point that is given now, on these faces in global axes."""
    frame = placement_of(part)
    center = list(shapes.rounded(frame.inverse().multVec(_center(faces)))) if faces else None
    return {"part": part.Name, "frame": list(frame.A), "center": center}


def carry(data: dict[str, Any], part: Any) -> None:
    """Bring the points in a study's data to where the part is now."""
    for entry in data["loads"]:
        stored = data.get("points", {}).get(entry["name"])
        if "at" not in entry or stored is None:
            continue
        frame = placement_of(part)
        if stored["part"] != part.Name:  # the study was given another part, whose axes say nothing of a motion
            stored.update(record(part, []))
        elif shapes.rounded(frame.A) != shapes.rounded(stored["frame"]):
            motion = frame.multiply(Matrix(*stored["frame"]).inverse())
            entry["at"] = list(shapes.rounded(motion.multVec(Vector(*entry["at"]))))
            stored["frame"] = list(frame.A)


def note(entry: dict[str, Any], stored: dict[str, Any] | None, faces: list[Any]) -> str:
    """A warning if the faces have moved within the part. Whether the point should go with them cannot be known."""
    if "at" not in entry or not stored or not stored["center"] or not faces:
        return ""
    before = Matrix(*stored["frame"]).multVec(Vector(*stored["center"]))
    shift = _center(faces) - before
    force = Vector(*entry["force"])
    reach = (Vector(*entry["at"]) - before).Length + math.sqrt(sum(face.Area for face in faces))
    if shift.cross(force).Length <= _NOTICED * reach * force.Length:
        return ""
    return (
        f"The faces of {entry['name']} have moved by {shift.Length:.3g} mm within the part, but its remote point has "
        "stayed, so its lever has changed. Check the point, and enter it again."
    )


def _center(faces: list[Any]) -> Any:
    return sum((face.CenterOfMass * face.Area for face in faces), Vector()) / sum(face.Area for face in faces)
