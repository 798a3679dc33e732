"""STEP and IGES into shapes. The kernel reports success whatever it could not read, so its records are searched."""

import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESControl import IGESControl_Reader
from OCP.Interface import Interface_Static
from OCP.STEPControl import STEPControl_Reader
from OCP.TopLoc import TopLoc_Location

from ...errors import XVoxelError
from ..topology import Shape, compound, shells_of, solids_of
from .bodies import Namer, unnamed
from .step_names import names_of

# The kernel's classes of the records that make up a shape. Sound files often have faults in others, such as colours.
_OF_SHAPE = re.compile(
    r"^StepGeom_(?!Pcurve|Geom)|^StepShape_.*(Brep|Solid|Shell|Face|Loop|Edge|Vertex|Shape(Definition)?Representation)"
    r"|Tessellated(Solid|Shell)|TriangulatedFace|AssemblyUsage|MappedItem|^IGES(Solid|Geom)_"
)
_OF_PLACEMENT = re.compile("^StepRepr_.*Transformation")
_STEP_SOLID = re.compile(rb"=\s*(?:MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\s*\(")


class Translation(NamedTuple):
    shape: Shape
    losses: tuple[str, ...] = ()  # clauses on what could not be read
    namer: Namer = unnamed


def read_step(path: str) -> Translation:
    reader = STEPControl_Reader()
    shape, losses, _ = _translated(reader, path)
    stated = len(_STEP_SOLID.findall(Path(path).read_bytes()))
    # An assembly may place one solid many times.
    unplaced = compound(solid.Located(TopLoc_Location()) for solid in solids_of(shape))
    if (read := len(solids_of(unplaced))) < stated:
        losses = (f"it lists {stated} solid{'s' * (stated > 1)}, of which {read} could be built", *losses)
    return Translation(shape, losses, partial(names_of, reader))


def read_iges(path: str) -> Translation:
    return _translated(IGESControl_Reader(), path)


def _translated(reader: Any, path: str) -> Translation:
    Interface_Static.SetCVal_s("xstep.cascade.unit", "MM")
    if reader.ReadFile(path) != IFSelect_RetDone:
        raise XVoxelError("the file is damaged. Export the part again")
    reader.TransferRoots()
    shape = compound([]) if reader.OneShape().IsNull() else reader.OneShape()
    losses = [*_damaged_records(reader.Model(), has_several=len(shells_of(shape)) > 1), *_failures(reader)]
    return Translation(shape, tuple(losses))


def _damaged_records(model: Any, has_several: bool) -> list[str]:
    """A wrong placement does no harm to a body that is alone."""
    damaged = [number for number in range(1, model.NbEntities() + 1) if model.IsErrorEntity(number)]
    kinds = Counter(model.Value(number).DynamicType().Name() for number in damaged)
    return [
        f"{count} record{'s' * (count > 1)} of the kind {kind.partition('_')[2]} {'are' if count > 1 else 'is'} damaged"
        for kind, count in kinds.items()
        if _OF_SHAPE.search(kind) or (has_several and _OF_PLACEMENT.search(kind))
    ]


def _failures(reader: Any) -> list[str]:
    checks = reader.WS().TransferReader().TransientProcess().CheckList(True)
    messages = []
    checks.Start()
    while checks.More():
        messages += [checks.Value().CFail(number + 1).strip(" .") for number in range(checks.Value().NbFails())]
        checks.Next()
    return [f'the CAD kernel reports "{message}"' for message in dict.fromkeys(messages)]
