"""The points that remote forces act from. They are given in global axes, and move with the part's placement.

For each such load, a study's "points" hold the placement at which its `at` is valid, and the centre that its faces had
in the part's axes when the point was given.
"""

from __future__ import annotations

import math
from typing import Any

from FreeCAD import Matrix, Vector

from ..tree import shapes
from ..tree.steps import placement_of

# A change of the lever is reported if it exceeds this fraction of the lever's length plus the size of the faces.
_LEVER_TOLERANCE = 0.01


def record(part: Any, faces: list[Any]) -> dict[str, Any]:
    """What a study stores for a point that is given now. The faces are those of the load, in global axes."""
    frame = placement_of(part)
    center = list(shapes.rounded(frame.inverse().multVec(_center(faces)))) if faces else None
    return {"part": part.Name, "frame": list(frame.A), "center": center}


def move_with_part(data: dict[str, Any], part: Any) -> None:
    """Bring the points in a study's data to where the part is now."""
    for entry in data["loads"]:
        stored = data.get("points", {}).get(entry["name"])
        if "at" not in entry or stored is None:
            continue
        frame = placement_of(part)
        if stored["part"] != part.Name:  # another part has other axes, which is not a motion
            stored.update(record(part, []))
        elif shapes.rounded(frame.A) != shapes.rounded(stored["frame"]):
            motion = frame.multiply(Matrix(*stored["frame"]).inverse())
            entry["at"] = list(shapes.rounded(motion.multVec(Vector(*entry["at"]))))
            stored["frame"] = list(frame.A)


def lever_warning(entry: dict[str, Any], stored: dict[str, Any] | None, faces: list[Any]) -> str:
    """A warning if the faces have moved within the part. Whether the point should go with them cannot be known."""
    if "at" not in entry or not stored or not stored["center"] or not faces:
        return ""
    before = Matrix(*stored["frame"]).multVec(Vector(*stored["center"]))
    shift = _center(faces) - before
    force = Vector(*entry["force"])
    size = (Vector(*entry["at"]) - before).Length + math.sqrt(sum(face.Area for face in faces))
    if shift.cross(force).Length <= _LEVER_TOLERANCE * size * force.Length:
        return ""
    return (
        f"The faces of {entry['name']} have moved by {shift.Length:.3g} mm within the part, but its remote point has "
        "stayed, so its lever has changed. Check the point, and enter it again."
    )


def _center(faces: list[Any]) -> Any:
    return sum((face.CenterOfMass * face.Area for face in faces), Vector()) / sum(face.Area for face in faces)
