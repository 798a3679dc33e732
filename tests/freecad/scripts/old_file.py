"""A file that opens with work to do: once such that the recompute fails, and once such that it succeeds."""

import tempfile
from pathlib import Path

import FreeCAD
import xvoxel_freecad as xv


def volume_after_opening(radius, length=None):
    document = FreeCAD.newDocument()
    body = document.addObject("PartDesign::Body", "Body")
    body.newObject("PartDesign::AdditiveBox", "Box")
    document.recompute()
    fillet = body.newObject("PartDesign::Fillet", "Fillet")
    fillet.Base = (document.Box, ["Edge1"])
    fillet.Radius = 2
    document.recompute()
    study = xv.Study.create(body)
    faces = sorted(enumerate(body.Shape.Faces, 1), key=lambda each: each[1].CenterOfMass.z)
    study.support(f"Face{faces[0][0]}")
    study.load(f"Face{faces[-1][0]}", force=(0, 0, 10))
    with study.editing(None) as data:
        data["simulation"] = {"cell_size": 6, "order": 1}
    fillet.Radius = radius
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "old.FCStd"))
        document.saveAs(path)
        FreeCAD.closeDocument(document.Name)
        document = FreeCAD.openDocument(path)
        if length:
            document.Box.Length = length
        try:
            return xv.solve(xv.studies(document)[0]).volume
        except xv.XVoxelError as error:
            return str(error)
        finally:
            FreeCAD.closeDocument(document.Name)


result = {"broken": volume_after_opening(50), "sound": volume_after_opening(3), "edited": volume_after_opening(50, 12)}
