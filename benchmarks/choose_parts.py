"""Choose the real parts of `performance.py parts`, with their studies, their edits and their reference compliances.

python benchmarks/choose_parts.py [--count 26] [--seconds 45]

The parts in XVOXEL_PARTS/expected.json come first, and then the other files of step/ and corpus/ from the smallest up.
No part is solved by xvoxel-occ here. A file that benchmarks/common/real_parts.json already lists is not tried again.
"""

import argparse
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cadquery as cq
import numpy as np
from common.faces import corners_of, taken_faces, whole_face
from common.real_parts import LIST, model_of, part_of, parts_folder, solids_in, study_of
from common.records import read_records, update_record
from OCP.BRepExtrema import BRepExtrema_DistShapeShape
from OCP.gp import gp_Lin, gp_Pnt
from OCP.IntCurvesFace import IntCurvesFace_ShapeIntersector
from peers import reference, running

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of

# From the file's size, in shares of a hole's diameter or a wall's thickness. So the steps are 10, 5, 15 and 10 %.
CHANGES = (0.1, 0.05, -0.1, 0.0)
# Of the part's surface. Under a support or a load on a smaller face, the compliance converges slowly.
LEAST_AREA = 0.005
# In mm. A ray from a face ignores what it hits within this distance, which is the face itself.
RAY_START = 1e-3
# From one face. The number is odd, so that the median is one of the depths.
RAYS = 25
# Of the stored lengths, which are in mm.
DECIMALS = 4


class Unsuitable(Exception):
    """Why a file is skipped."""


def ends_of(solid: cq.Solid) -> dict[str, list[float]]:
    """Points on a large face far from the centre of mass, and on the large face that is farthest from that one."""
    least = LEAST_AREA * solid.Area()
    large = [face for face in solid.Faces() if face.Area() > least]
    centre = solid.Center()
    held = max(large, key=lambda face: (face.Center() - centre).Length * face.Area() ** 0.25)
    rim = {edge for face in whole_face(solid, held) for edge in face.Edges()}
    for face in sorted(large, key=lambda face: -(face.Center() - held.Center()).Length):
        if all(rim.isdisjoint(piece.Edges()) for piece in whole_face(solid, face)):
            return {"held": point_on(held), "loaded": point_on(face)}
    raise Unsuitable("every large face touches the held one")


def triangles_of(face: cq.Face) -> tuple[np.ndarray, np.ndarray]:
    """Their middles, and their shares of the face's area."""
    corners = corners_of([face.copy()])
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    return corners.mean(axis=1), areas / areas.sum()


def point_on(face: cq.Face) -> list[float]:
    """The one that is nearest to the middle of the face's largest triangle."""
    middles, shares = triangles_of(face)
    distance = BRepExtrema_DistShapeShape(face.wrapped, cq.Vertex.makeVertex(*middles[shares.argmax()]).wrapped)
    return [round(value, DECIMALS) for value in distance.PointOnShape1(1).Coord()]


def holes_of(model: xv.Model) -> Iterator[tuple[str, float]]:
    """The diameters of the recognised holes, in the order of their numbers."""
    return ((name, value) for name, value in model.parameters.items() if re.fullmatch(r"hole\d+\.diameter", name))


def walls_of(model: xv.Model, study: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """The offsets of the planes that are neither held nor loaded, largest first, each with the thickness behind it."""
    catalog = state_of(model).tree.imported.catalog
    solid = cq.Shape.cast(catalog.solid.shape)
    taken = taken_faces(solid, study)
    planes = {}
    for name, feature in catalog.features.items():
        faces = [cq.Face(catalog.solid.surfaces.faces[index]) for index in feature.faces]
        if feature.kind == "face" and faces[0].geomType() == "PLANE" and not set(faces) & set(taken):
            planes[name] = faces
    for name in sorted(planes, key=lambda name: -round(sum(face.Area() for face in planes[name]), 3)):
        yield f"{name}.offset", thickness_behind(max(planes[name], key=cq.Face.Area), solid)


def thickness_behind(plane: cq.Face, solid: cq.Shape) -> float:
    """The median depth of the material. A single ray might run along a rib that stands behind the wall."""
    middles, shares = triangles_of(plane)
    inward = (-plane.normalAt()).toDir()
    reach = solid.BoundingBox().DiagonalLength
    hits = IntCurvesFace_ShapeIntersector()
    hits.Load(solid.wrapped, RAY_START)
    depths = []
    for middle in np.random.default_rng(0).choice(middles, RAYS, p=shares):
        hits.Perform(gp_Lin(gp_Pnt(*middle), inward), RAY_START, reach)
        depths.append(min((hits.WParameter(index + 1) for index in range(hits.NbPnt())), default=0.0))
    return float(np.median(depths))


def own_dimensions(path: Path, study: dict[str, Any]) -> dict[str, Any]:
    """The first hole and the first wall whose edits are all accepted, and the names of those refused before them."""
    model = model_of(path, study)
    state = state_of(model)
    unedited = state.tree
    found: dict[str, Any] = {}
    for kind, candidates in (("hole", holes_of(model)), ("wall", walls_of(model, study))):
        for name, size in candidates:
            start = model.parameters[name]
            values = [round(start + change * size, DECIMALS) if change else start for change in CHANGES]
            try:
                for value in values:
                    model.set({name: value})
                    state.design()
            except xv.XVoxelError:
                found.setdefault("refused", []).append(name)
            else:
                found[kind] = {"parameter": name, "values": values}
                break
            finally:
                state.adopt(unedited)
    return found


def new_record(folder: Path, path: Path, seconds: float) -> dict[str, Any]:
    """Of a part that has no expected compliance."""
    solids = solids_in(path).Solids()
    if len(solids) != 1 or not solids[0].isValid():
        raise Unsuitable("it is not one valid solid")
    record: dict[str, Any] = {"file": path.relative_to(folder).as_posix()}
    if not path.with_suffix(".toml").exists():
        record |= ends_of(solids[0])
    study = study_of(path, record)
    if not any(holes_of(model_of(path, study))):
        raise Unsuitable("no hole is recognised")
    record |= own_dimensions(path, study)
    if "hole" not in record:
        raise Unsuitable("xvoxel-occ refuses to resize any of its holes")
    found = reference.converged(part_of(folder, record | {"compliance": math.nan}), seconds)
    if isinstance(found, str):
        raise Unsuitable(found)
    return record | {
        "compliance": float(f"{found.compliance:.6g}"),
        "uncertainty": round(found.uncertainty, 4),
        "mesh": found.mesh,
        "by_order": [float(f"{value:.6g}") for value in found.by_order],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=26, help="stop when the list has so many parts")
    parser.add_argument("--seconds", type=float, default=45, help="of the processor, for the reference of one part")
    arguments = parser.parse_args()
    if (folder := parts_folder()) is None or not running.is_installed("NGSolve"):
        parser.error("set XVOXEL_PARTS, and install NGSolve")
    expected = read_records(folder / "expected.json")
    paths = [*folder.glob("step/*.step"), *folder.glob("corpus/*.step")]
    for path in sorted(paths, key=lambda path: (path.stem not in expected, path.stat().st_size, path.name)):
        listed = read_records(LIST)
        if sum("skipped" not in record for record in listed.values()) >= arguments.count:
            break
        if path.stem in listed:
            continue
        try:
            if path.stem in expected:
                record = {"file": path.relative_to(folder).as_posix()} | own_dimensions(path, study_of(path, {}))
            else:
                record = new_record(folder, path, arguments.seconds)
        except Unsuitable as reason:
            record = {"skipped": str(reason)}
        except xv.XVoxelError as refusal:
            record = {"skipped": f"xvoxel-occ refuses it: {str(refusal).replace(str(path), path.name)}"}
        update_record(LIST, path.stem, record)
        print(path.stem, record, flush=True)


if __name__ == "__main__":
    main()
