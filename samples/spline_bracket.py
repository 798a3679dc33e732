"""A bearing bracket with 11 closed B-spline cut-outs: example 5 of the XVoxel paper, with 250 variables.

xvoxel optimize samples/spline_bracket.toml

As the cut-outs grow they merge and break through the edges, so the topology changes.
"""

import cadquery as cq
import numpy as np

import xvoxel_occ as xv

model = xv.Model(material=xv.Material(youngs_modulus="200 GPa", poisson_ratio=0.3, density="7850 kg/m^3"))

RAYS = np.exp(2j * np.pi * np.arange(22) / 22)


def cut_out(name, plane, center, low, high, largest):
    """Adds a feature with 22 control radii. A coordinate of its centre varies unless its bounds are equal."""
    model.parameter(f"{name}.center", center, min=low, max=high)
    model.parameter(f"{name}.radii", [4.0] * len(RAYS), min=2.0, max=largest)

    @model.cut(name=name)
    def feature(center, radii):
        control = complex(*center) + radii * RAYS
        knots = (np.roll(control, 1) + 4 * control + np.roll(control, -1)) / 6  # where a cubic B-spline passes
        points = [plane.toWorldCoords((knot.real, knot.imag)) for knot in knots]
        curve = cq.Edge.makeSpline(points, periodic=True, parameters=range(len(points) + 1))
        return cq.Solid.extrudeLinear(cq.Wire.assembleEdges([curve]), [], plane.zDir * 14)


@model.add
def wall():
    outline = [(-48, 1), (48, 1), (48, 14), (14, 64), (-14, 64), (-48, 14)]
    return cq.Workplane("XZ", origin=(0, 14, 0)).polyline(outline).close().extrude(12)


across_wall = cq.Plane.named("XZ", (0, 15, 0))
for number, center in enumerate([(-40, 18), (-31, 33), (-21, 47), (40, 18), (31, 33), (21, 47)], 1):
    cut_out(f"edge{number}", across_wall, center, center, center, largest=13.0)
cut_out("window1", across_wall, (-13.0, 15.0), (-22, 9), (-6, 24), largest=15.0)
cut_out("window2", across_wall, (13.0, 15.0), (6, 9), (22, 24), largest=15.0)
cut_out("window3", across_wall, (0.0, 32.0), (-8, 24), (8, 40), largest=15.0)


# Features apply in order, so the wall's cut-outs leave all that follows whole.
@model.add
def base():
    return cq.Workplane().box(100, 34, 5, centered=(True, False, False))


across_base = cq.Plane.named("XY", (0, 0, -7))
for number, x in enumerate((-14.0, 14.0), 1):
    cut_out(f"slot{number}", across_base, (x, 27.0), (x, 25.5), (x, 31), largest=11.0)


@model.add
def ring():
    return cq.Workplane("XZ", origin=(0, 16, 62)).circle(16).extrude(16)


@model.cut
def bore():
    return cq.Workplane("XZ", origin=(0, 17, 62)).circle(10).extrude(18)


@model.cut
def bolt_holes():
    return cq.Workplane(origin=(0, 23, -1)).rarray(78, 1, 2, 1).circle(4.5).extrude(7)


model.support(bolt_holes.faces("%CYLINDER"))
model.load(bore.faces("%CYLINDER"), bearing=(100, 0, 100))
