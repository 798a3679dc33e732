"""Parts whose design stress NGSolve has found. The answers are in reference/stress.json.

`python benchmarks/stress.py reference` computes them again. Each part is clamped on one face and has one load.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import cadquery as cq

import xvoxel_occ as xv

ANSWERS = Path(__file__).parent / "reference" / "stress.json"
YOUNGS_MODULUS = 2e5
POISSON_RATIO = 0.3
MATERIAL = xv.Material(youngs_modulus=YOUNGS_MODULUS, poisson_ratio=POISSON_RATIO)

# Two points of an axis, and an angle about it that leaves no face parallel to the grid.
_TURN = ((0, 0, 0), (1, 2, 3), 37)
_PULL = {"force": (1e4, 0, 0)}
_BEND = {"moment": (0, 0, 2e4)}
_TWIST = {"moment": (4e4, 0, 0)}
_BORE = "%CYLINDER and (not >X)"

Outline = list[tuple[float, float]]


@dataclass(frozen=True)
class StressPart:
    """`held` and `loaded` are selectors on the upright solid. `form` says which symmetry the part and its load have."""

    form: Literal["shaft", "extrusion", "solid"]
    build: Callable[..., cq.Shape]
    dimensions: dict[str, float]
    load: dict[str, Any]
    held: str = "<X"
    loaded: str = ">X"

    def solid(self, **changes: float) -> cq.Shape:
        return self.build(**self.dimensions | changes)

    def model(self, turned: bool = False, bounds: dict[str, tuple[float, float]] | None = None) -> xv.Model:
        """A model with a parameter for each dimension. A turned part has its faces and its load turned with it."""

        def placed(shape: cq.Shape) -> cq.Shape:
            return shape.rotate(*_TURN) if turned else shape

        def placed_vector(vector: tuple[float, float, float]) -> tuple[float, float, float]:
            return placed(cq.Vertex.makeVertex(*vector)).toTuple()

        model = xv.Model(material=MATERIAL)
        for name, value in self.dimensions.items():
            low, high = (bounds or {}).get(name, (None, None))
            model.parameter(name, float(value), min=low, max=high)
        model.add(lambda **values: placed(self.solid(**values)), name="part")
        upright = self.solid()

        def faces(selector: str) -> list[Any]:
            return [model.faces(at=placed_vector(_point_on(face))) for face in upright.faces(selector).Faces()]

        model.support(faces(self.held))
        load = {kind: value if kind == "pressure" else placed_vector(value) for kind, value in self.load.items()}
        model.load(faces(self.loaded), **load)
        return model


def answers() -> dict[str, dict[str, Any]]:
    """By part: `design_stress`, its place `at`, and its relative `uncertainty`.

    A sharp part also has its `averaging_radius`, and both values of which the design stress is the greater.
    A parametric part also has a `gradient` and a `gradient_uncertainty`, in MPa/mm by dimension, at a fixed radius.
    """
    return json.loads(ANSWERS.read_text())


def _point_on(face: cq.Face) -> tuple[float, float, float]:
    """The middle of the face's largest facet, since the face's own centre may be in a hole."""
    vertices, triangles = face.copy().tessellate(0.01)
    facets = [[vertices[index] for index in triangle] for triangle in triangles]
    a, b, c = max(facets, key=lambda facet: (facet[1] - facet[0]).cross(facet[2] - facet[0]).Length)
    return ((a + b + c) / 3).toTuple()


def _section(outline: Outline, corners: Outline, radius: float) -> cq.Face:
    """A polygon with some of its corners rounded."""
    face = cq.Face.makeFromWires(cq.Workplane().polyline(outline).close().val())
    rounded = [v for v in face.Vertices() if any(math.dist((v.X, v.Y), corner) < 1e-6 for corner in corners)]
    return face.fillet2D(radius, rounded)


def _revolved(meridian: cq.Face) -> cq.Shape:
    return cq.Solid.revolve(meridian, 360, (0, 0, 0), (1, 0, 0))


def shoulder(big: float, small: float, fillet: float) -> cq.Shape:
    step = 1.3 * big
    end = step + 2.5 * small
    outline = [(0, 0), (end, 0), (end, small / 2), (step, small / 2), (step, big / 2), (0, big / 2)]
    return _revolved(_section(outline, [(step, small / 2)], fillet))


def groove(big: float, small: float, width: float, fillet: float) -> cq.Shape:
    low = 1.5 * big - width / 2
    high = low + width
    floor = [(high, small / 2), (low, small / 2)]
    outline = [(0, 0), (3 * big, 0), (3 * big, big / 2), (high, big / 2), *floor, (low, big / 2), (0, big / 2)]
    return _revolved(_section(outline, floor, fillet))


def round_groove(big: float, small: float, radius: float) -> cq.Shape:
    """A groove whose floor is half a circle."""
    middle = 40
    shoulders = small / 2 + radius
    right = [(0, big / 2), (0, 0), (2 * middle, 0), (2 * middle, big / 2), (middle + radius, big / 2)]
    outline = cq.Workplane().polyline([*right, (middle + radius, shoulders)])
    outline = outline.threePointArc((middle, small / 2), (middle - radius, shoulders))
    return _revolved(cq.Face.makeFromWires(outline.lineTo(middle - radius, big / 2).close().val()))


def drilled_bar(outer: float, hole: float) -> cq.Shape:
    bar = cq.Workplane("YZ").circle(outer / 2).extrude(5 * outer)
    return bar.cut(cq.Workplane().center(2.5 * outer, 0).circle(hole / 2).extrude(outer, both=True)).val()


def drilled_tube(outer: float, inner: float, hole: float) -> cq.Shape:
    return drilled_bar(outer, hole).cut(cq.Workplane("YZ").circle(inner / 2).extrude(5 * outer).val())


def angle(thickness: float, width: float, fillet: float) -> cq.Shape:
    corner = (2 * thickness, thickness)
    outline = [(0, 0), (60, 0), (60, thickness), corner, (2 * thickness, 40), (0, 40)]
    return cq.Solid.extrudeLinear(_section(outline, [corner], fillet), (0, 0, width))


def boss(diameter: float, fillet: float) -> cq.Shape:
    plate = cq.Workplane().box(3 * diameter, 3 * diameter, diameter / 2)
    body = plate.faces(">Z").circle(diameter / 2).extrude(2 * diameter)
    return body.edges(cq.selectors.NearestToPointSelector((0, 0, diameter / 4))).fillet(fillet).val()


def lug(bore: float, outer: float, thickness: float) -> cq.Shape:
    outline = cq.Workplane().moveTo(-2 * outer, -outer / 2).lineTo(0, -outer / 2)
    outline = outline.threePointArc((outer / 2, 0), (0, outer / 2)).lineTo(-2 * outer, outer / 2).close()
    return outline.extrude(thickness).cut(cq.Workplane().circle(bore / 2).extrude(thickness)).val()


def pocket(corner: float, floor: float) -> cq.Shape:
    tool = cq.Workplane().workplane(offset=4).center(40, 0).rect(24, 14).extrude(10)
    tool = tool.edges("|Z").fillet(corner).faces("<Z").fillet(floor)
    return cq.Workplane().box(80, 24, 10, centered=(False, True, False)).cut(tool).val()


def crossed_bores(main: float, side: float) -> cq.Shape:
    block = cq.Workplane().box(3 * main, 3 * main, 4 * main)
    block = block.cut(cq.Workplane().circle(main / 2).extrude(3 * main, both=True))
    return block.cut(cq.Workplane("YZ").circle(side / 2).extrude(2 * main)).val()


def eccentric_hole(width: float, thickness: float, hole: float, offset: float) -> cq.Shape:
    plate = cq.Workplane().box(120, width, thickness, centered=(False, True, False))
    return plate.cut(cq.Workplane().center(60, offset).circle(hole / 2).extrude(thickness)).val()


def bar(length: float, height: float, width: float) -> cq.Shape:
    return cq.Workplane().box(length, height, width, centered=False).val()


def sharp_bracket(length: float, arm: float, leg: float, width: float) -> cq.Shape:
    """An L, with the thicknesses `arm` and `leg`."""
    outline = [(0, 0), (length, 0), (length, arm), (leg, arm), (leg, 40), (0, 40)]
    return cq.Workplane().polyline(outline).close().extrude(width).val()


def tee(flange: float, web: float, width: float) -> cq.Shape:
    right = [(30, 0), (30, flange), (web / 2, flange), (web / 2, 45)]
    left = [(-x, y) for x, y in reversed(right)]
    return cq.Workplane().polyline(right + left).close().extrude(width).val()


NOTCHED = {
    "shoulder_pull": StressPart("shaft", shoulder, {"big": 30, "small": 16, "fillet": 1}, _PULL),
    "shoulder_bend": StressPart("shaft", shoulder, {"big": 40, "small": 25, "fillet": 1.6}, _BEND),
    "shoulder_twist": StressPart("shaft", shoulder, {"big": 40, "small": 25, "fillet": 0.6}, _TWIST),
    "shoulder_fine": StressPart("shaft", shoulder, {"big": 30, "small": 16, "fillet": 0.5}, _BEND),
    "groove_pull": StressPart("shaft", groove, {"big": 30, "small": 24, "width": 4.2, "fillet": 2}, _PULL),
    "groove_bend": StressPart("shaft", groove, {"big": 30, "small": 26, "width": 2.1, "fillet": 1}, _BEND),
    "circlip_groove": StressPart("shaft", groove, {"big": 20, "small": 19, "width": 1.3, "fillet": 0.15}, _BEND),
    "oil_hole": StressPart("solid", drilled_bar, {"outer": 20, "hole": 3}, _PULL),
    "drilled_tube": StressPart("solid", drilled_tube, {"outer": 25, "inner": 19, "hole": 5}, _PULL),
    "angle": StressPart("extrusion", angle, {"thickness": 5, "width": 22, "fillet": 2}, {"force": (0, -300, 0)}, ">Y"),
    "boss": StressPart("solid", boss, {"diameter": 16, "fillet": 1.5}, {"force": (400, 300, 0)}, "<Z", ">Z"),
    "lug": StressPart(
        "extrusion", lug, {"bore": 12, "outer": 26, "thickness": 8}, {"bearing": (5000, 0, 0)}, loaded=_BORE
    ),
    "pocket": StressPart("solid", pocket, {"corner": 3, "floor": 1.5}, {"force": (8000, 0, 0)}),
    "crossed_bores": StressPart("solid", crossed_bores, {"main": 16, "side": 5}, {"pressure": 30}, loaded="%CYLINDER"),
}

SHARP = {
    "sharp_bracket": StressPart(
        "extrusion", sharp_bracket, {"length": 70, "arm": 9, "leg": 12, "width": 25}, {"force": (150, -400, 0)}, ">Y"
    ),
    "clamped_cantilever": StressPart(
        "extrusion", bar, {"length": 80, "height": 14, "width": 18}, {"force": (300, -250, 0)}
    ),
    "t_joint": StressPart(
        "extrusion", tee, {"flange": 12, "web": 8, "width": 22}, {"force": (350, 400, 0)}, "<Y", ">Y"
    ),
}

# Each has one highest spot, or mirror images of it that no dimension separates.
PARAMETRIC = {
    "stepped_shaft": StressPart("shaft", shoulder, {"big": 34, "small": 22, "fillet": 1.8}, {"force": (0, 900, 0)}),
    "grooved_shaft": StressPart("shaft", round_groove, {"big": 28, "small": 21, "radius": 1.7}, _TWIST),
    "cross_hole": StressPart("solid", drilled_tube, {"outer": 24, "inner": 12, "hole": 5}, _PULL),
    "pinned_lug": StressPart(
        "extrusion", lug, {"bore": 14, "outer": 27, "thickness": 7}, {"bearing": (4000, 0, 0)}, loaded=_BORE
    ),
    "eccentric_hole": StressPart(
        "extrusion", eccentric_hole, {"width": 36, "thickness": 8, "hole": 11, "offset": 7}, _PULL
    ),
    "corner_bracket": StressPart(
        "extrusion", sharp_bracket, {"length": 50, "arm": 7, "leg": 11, "width": 16}, {"force": (0, -250, 0)}, ">Y"
    ),
}

PARTS = NOTCHED | SHARP | PARAMETRIC
