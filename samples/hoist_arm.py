"""The lightest arm that carries a hoist without passing a stress limit.

xvoxel optimize samples/hoist_arm.toml

The arm grows out of a wall plate through two fillets. They are the hot spots, so they decide the design stress.
"""

import cadquery as cq

import xvoxel_occ as xv

model = xv.Model(material="steel")
model.parameter("root", 40.0, min=26.0, max=44.0)  # the arm's depth at the plate
model.parameter("tip", 24.0, min=15.0, max=26.0)  # and at the eye
model.parameter("fillet", 6.0, min=3.0, max=14.0)
model.parameter("hole.x", 45.0, min=35.0, max=80.0)
model.parameter("hole.radius", 4.0, min=2.0, max=12.0)


@model.driven
def flange(root, tip, hole_x, hole_radius):
    """What is left of the arm beside the hole."""
    return (root + (tip - root) * hole_x / 100) / 2 - hole_radius


@model.add
def arm(root, tip, fillet):
    top = [(-15, 40), (0, 40), (0, root / 2), (100, tip / 2)]
    outline = cq.Workplane().polyline(top).threePointArc((100 + tip / 2, 0), (100, -tip / 2))
    outline = outline.polyline([(0, -root / 2), (0, -40), (-15, -40)], includeCurrent=True).close()
    corners = outline.extrude(4, both=True).edges("|Z")
    return corners.edges(cq.selectors.BoxSelector((-1, -30, -1), (1, 30, 1))).fillet(fillet)


@model.cut
def bore():
    return cq.Workplane().center(100, 0).circle(6).extrude(5, both=True)


@model.cut
def hole(x, radius):
    return cq.Workplane().center(x, 0).circle(radius).extrude(5, both=True)


model.support(arm.faces("<X"))
model.load(bore.faces("%CYLINDER"), bearing=(0, "-1.5 kN", 0))
