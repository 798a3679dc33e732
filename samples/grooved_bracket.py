"""A curved bracket with a groove of eight tangent arcs: example 4 of the XVoxel paper, with 16 variables.

xvoxel optimize samples/grooved_bracket.toml

Four circles are the groove's corners, and four large arcs that touch them are its sides. The paper keeps them tangent
by constraints. Here the feature constructs them so, and any values give a smooth groove.
"""

import cadquery as cq
import numpy as np

import xvoxel_occ as xv

model = xv.Model(material=xv.Material(youngs_modulus="200 GPa", poisson_ratio=0.3, density="7850 kg/m^3"))

# The corners, clockwise from the upper left. Each centre is a vector, bounded by a box.
model.parameter("center1", (27.0, 16.0), min=(18, 13), max=(34, 21))
model.parameter("center2", (50.0, 15.0), min=(42, 11), max=(62, 19))
model.parameter("center3", (48.0, 5.0), min=(42, 0), max=(58, 7))
model.parameter("center4", (29.0, 5.0), min=(23, -1), max=(34, 8))
for name in ("r1", "r2", "r3", "r4"):
    model.parameter(name, 2.5, min=1.5, max=5.0)
# The sides. The top one bulges out of the groove, and the others into it.
model.parameter("top", 70.0, min=45.0, max=150.0)
model.parameter("right", 40.0, min=20.0, max=80.0)
model.parameter("bottom", 80.0, min=45.0, max=150.0)
model.parameter("left", 40.0, min=20.0, max=80.0)


@model.add
def web():
    outline = cq.Workplane().moveTo(-8, 14).threePointArc((35, 31.5), (80, 8)).lineTo(72, -10)
    return outline.threePointArc((42, -8), (6, -15)).close().extrude(5, both=True)


@model.add
def left_boss():
    return cq.Workplane().circle(18).extrude(7, both=True)


@model.add
def right_boss():
    return cq.Workplane().center(74, 0).circle(12).extrude(7, both=True)


@model.cut
def left_bore():
    return cq.Workplane().circle(11).extrude(8, both=True)


@model.cut
def right_bore():
    return cq.Workplane().center(74, 0).circle(7).extrude(8, both=True)


def side(first, second, radius):
    """The start, middle and end of an arc that touches two circles. Points are complex; a negative radius bulges."""
    (a, a_radius), (b, b_radius) = first, second
    to_a, to_b, gap = abs(radius + a_radius), abs(radius + b_radius), abs(b - a)
    turn = np.sign(radius) * np.arccos((to_a**2 + gap**2 - to_b**2) / (2 * to_a * gap))
    center = a + to_a * (b - a) / gap * np.exp(1j * turn)
    start, end = (a - center) / to_a, (b - center) / to_b
    return [center + abs(radius) * way / abs(way) for way in (start, start + end, end)]


@model.cut
def groove(center1, center2, center3, center4, r1, r2, r3, r4, top, right, bottom, left):
    centers = [complex(*center) for center in (center1, center2, center3, center4)]
    corners = list(zip(centers, (r1, r2, r3, r4), strict=True))
    sides = [side(corners[i - 1], corners[i], radius) for i, radius in enumerate((left, -top, right, bottom))]
    points = []
    for i, (center, _) in enumerate(corners):
        leave, arrive = sides[i][2] - center, sides[(i + 1) % 4][0] - center
        points += [*sides[i], center + leave * np.exp(-0.5j * (np.angle(leave / arrive) % (2 * np.pi)))]
    points = [cq.Vector(point.real, point.imag, -6) for point in (*points, points[0])]
    arcs = [cq.Edge.makeThreePointArc(*points[i : i + 3]) for i in range(0, 16, 2)]
    return cq.Solid.extrudeLinear(cq.Wire.assembleEdges(arcs), [], (0, 0, 12))


model.support(left_bore.faces("%CYLINDER"))
model.load(right_bore.faces("%CYLINDER"), bearing=(100, 200, 0))
