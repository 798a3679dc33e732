"""What a STEP file calls its solids: the names of bodies, of parts, and of their uses in assemblies."""

import re
from contextlib import suppress
from typing import Any

from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.StepRepr import StepRepr_RepresentationItem
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label, TDF_LabelSequence
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

from ..topology import Shape, quick_box, solids_of
from .bodies import Names

_ANY_RECORD = 1  # the mode in which the kernel searches all that it has translated, and not only the roots
_DECIMALS = 5  # of a mm: two translations of one solid agree to more
# What exporters and the kernel write where the user has given no name.
_PLACEHOLDER = re.compile(
    r"NONE|SOLID|COMPOUND|ASSEMBLY|NAUO\d*|Next assembly relationship|=>.*|Open CASCADE STEP translator.*"
    r"|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}"
)
# The kernel names a use that has no name by its record's number.
_NUMBER = re.compile(r"\d+")


def names_of(reader: Any, solids: list[Shape]) -> list[Names]:
    """For solids that a reader has translated. The name of the outermost assembly comes last.

    The structure of an assembly takes a second translation, whose solids are known by their boxes.
    """
    named: dict[bytes, list[Names]] = {}
    for solid, names in _named_solids(reader):
        named.setdefault(_key(solid), []).append(names)
    return [named[key].pop(0) if named.get(key := _key(solid)) else () for solid in solids]


def _key(solid: Shape) -> bytes:
    return (quick_box(solid).round(_DECIMALS) + 0.0).tobytes()


def _named_solids(reader: Any) -> list[tuple[Shape, Names]]:
    document = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
    structure = STEPCAFControl_Reader(reader.WS(), False)
    for setting in ("Color", "Layer", "Props", "GDT", "Mat", "View", "SHUO"):
        getattr(structure, f"Set{setting}Mode")(False)
    structure.Transfer(document)
    transfer = reader.WS().TransferReader()
    found = []

    def visit(label: TDF_Label, place: TopLoc_Location, names: Names) -> None:
        if not XCAFDoc_ShapeTool.IsAssembly_s(label):
            for solid in solids_of(XCAFDoc_ShapeTool.GetShape_s(label)):
                record = transfer.EntityFromShapeResult(solid.Located(TopLoc_Location()), _ANY_RECORD)
                found.append((solid.Moved(place), (_body_name(record), *names)))
            return
        uses = TDF_LabelSequence()
        XCAFDoc_ShapeTool.GetComponents_s(label, uses)
        taken = {_label_name(use) for use in uses}
        for use in uses:
            used = TDF_Label()
            XCAFDoc_ShapeTool.GetReferredShape_s(use, used)
            name = "" if _NUMBER.fullmatch(_label_name(use)) else _label_name(use)
            # A part may be named after its first use. That name must not select its other uses too.
            part = "" if name and _label_name(used) in taken else _label_name(used)
            visit(used, place.Multiplied(XCAFDoc_ShapeTool.GetLocation_s(use)), (name, part, *names))

    roots = TDF_LabelSequence()
    XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes(roots)
    for root in roots:
        visit(root, TopLoc_Location(), (_label_name(root),))
    return found


def _label_name(label: TDF_Label) -> str:
    name = TDataStd_Name()
    return _cleaned(name.Get().ToExtString()) if label.FindAttribute(TDataStd_Name.GetID_s(), name) else ""


def _body_name(record: Any) -> str:
    if not isinstance(record, StepRepr_RepresentationItem) or record.Name() is None:
        return ""
    return _cleaned(TCollection_ExtendedString(record.Name().String(), True).ToExtString())


def _cleaned(text: str) -> str:
    with suppress(UnicodeError):  # CadQuery's export encodes a name twice
        text = text.encode("latin-1").decode()
    return "" if _PLACEHOLDER.fullmatch(text.strip()) else text.strip()
