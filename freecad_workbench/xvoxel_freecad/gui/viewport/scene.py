"""All that a study adds to the 3-D view. None of it is in the document, so none of it is saved or undone."""

from __future__ import annotations

from itertools import combinations, product
from typing import Any

import FreeCADGui as Gui
import numpy as np
from pivy import coin

from ...presentation import fields
from .captions import caption
from .nodes import array_node, group, indexed, node, replace
from .surface import ColouredSurface

# For each of the 8 corners of a box, whether it is on the high side along x, y and z.
_CORNERS = np.array(list(product((False, True), repeat=3)))
# The 12 edges join the corners that differ along one axis.
_EDGES = np.array([(a, b) for a, b in combinations(range(8), 2) if np.sum(_CORNERS[a] != _CORNERS[b]) == 1])
_INK = (0.11, 0.14, 0.19)


class StudyScene:
    def __init__(self, document: Any) -> None:
        self.surface = ColouredSurface()
        self.glyphs = group()
        self.picked = group()
        self.selected = group()
        self._voxels = group()
        self._markers = {"peak": group(), "probe": group()}
        self._result = group(self.surface.root, self._voxels, self.selected, *self._markers.values(), kind="Switch")
        self._all = group(self._result, self.picked, self.glyphs, kind="Switch")
        # Clicks reach the part itself, so that it can be edited through its colours.
        self._root = group(node("PickStyle", style=coin.SoPickStyle.UNPICKABLE), self._all)
        self._document = Gui.getDocument(document.Name)
        self._invisible = node("DrawStyle", style=coin.SoDrawStyle.INVISIBLE)
        self._hidden: list[Any] = []  # the nodes of the part into which that style has been put
        self._graphs: list[Any] = []

    def views(self) -> list[Any]:
        return self._document.mdiViewsOfType("Gui::View3DInventor")

    def active_view(self) -> Any:
        view = self._document.ActiveView
        return view if hasattr(view, "getSceneGraph") else self.views()[0]

    def attach(self) -> None:
        """Add the scene to each view of the document, also to those that were opened since the last call."""
        for graph in (view.getSceneGraph() for view in self.views()):
            if graph.findChild(self._root) < 0:
                graph.addChild(self._root)
                self._graphs.append(graph)

    def detach(self) -> None:
        self._unhide()
        while self._graphs:
            self._graphs.pop().removeChild(self._root)

    def open_sketch(self) -> Any | None:
        edited = self._document.getInEdit()
        return edited.Object if edited is not None and edited.isDerivedFrom("SketcherGui::ViewProviderSketch") else None

    def show(self, part: Any | None, coloured: bool, edges: bool) -> None:
        """Without a part nothing is drawn. Colours replace its faces, and unless `edges` is set, its edges too."""
        self._all.whichChild = coin.SO_SWITCH_NONE if part is None else coin.SO_SWITCH_ALL
        self._result.whichChild = coin.SO_SWITCH_ALL if coloured else coin.SO_SWITCH_NONE
        self._unhide()
        if part is not None and coloured:
            for kind in ("Face",) if edges else ("Face", "Edge", "Point"):
                self._hide_nodes(part, f"SoBrep{kind}Set")

    def _hide_nodes(self, part: Any, kind: str) -> None:
        search = coin.SoSearchAction()
        search.setType(coin.SoType.fromName(kind))
        search.setInterest(coin.SoSearchAction.ALL)
        search.setSearchingAll(True)
        search.apply(part.ViewObject.RootNode)
        paths = search.getPaths()
        places = [(paths[n].getNodeFromTail(1), paths[n].getIndexFromTail(0)) for n in range(paths.getLength())]
        for parent, index in places:
            if parent.findChild(self._invisible) < 0:
                parent.ref()  # so that it outlives a feature that is deleted meanwhile
                parent.insertChild(self._invisible, index)
                self._hidden.append(parent)

    def _unhide(self) -> None:
        while self._hidden:
            parent = self._hidden.pop()
            parent.removeChild(self._invisible)
            parent.unref()

    def mark(self, which: str, text: str = "", at: Any = None) -> None:
        """Set the marker of the "peak" or of the "probe", or take it away."""
        replace(self._markers[which])
        if at is not None:
            dot = array_node("Coordinate3", point=np.array([at], float))
            ring = node("MarkerSet", markerIndex=coin.SoMarkerSet.CIRCLE_FILLED_7_7)
            spot = group(node("BaseColor", rgb=_INK), dot, ring, kind="Annotation")
            replace(self._markers[which], caption(text, at, _INK), spot)

    def outline_voxels(self, result: Any | None) -> None:
        replace(self._voxels)
        if result is not None and len(result.voxels):
            boxes = fields.rows(result.voxels, 6)
            corners = np.where(_CORNERS, boxes[:, None, 3:], boxes[:, None, :3]).reshape(-1, 3)
            edges = (_EDGES + 8 * np.arange(len(boxes))[:, None, None]).reshape(-1, 2)
            lines = group(
                node("LightModel", model=coin.SoLightModel.BASE_COLOR),
                node("Material", diffuseColor=_INK, transparency=0.45),
                node("DrawStyle", lineWidth=1.0),
                array_node("Coordinate3", point=corners),
                indexed("IndexedLineSet", edges),
                kind="Annotation",
            )
            replace(self._voxels, lines)
