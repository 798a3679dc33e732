"""The arm of a hard disk, with a hole that may move and grow: from Chen, Freytag and Shapiro's "Shape sensitivity of
constructive representations".

xvoxel optimize samples/disk_arm.toml

The arm is to be as light as can be while its inertia about the pivot stays as it is. So the hole trades its long lever
for size, and on its way swallows the small hole for the cable.
"""

import cadquery as cq
import numpy as np

import xvoxel_occ as xv

model = xv.Model(material="aluminium")
model.parameter("position", 34.0, min=8.0, max=45.0)
model.parameter("radius", 2.5, min=1.0, max=9.0)


@model.driven
def side_wall(position, radius):
    """What is left between the hole and the arm's straight edges."""
    return (10 - 0.15 * position) / np.hypot(1, 0.15) - radius


@model.add
def arm():
    outline = cq.Workplane().moveTo(0, 10).threePointArc((-10, 0), (0, -10)).lineTo(50, -2.5).lineTo(50, 2.5)
    return outline.close().extrude(2)


@model.cut
def pivot():
    return cq.Workplane().circle(4).extrude(2)


@model.cut
def cable_hole():
    return cq.Workplane().center(9, 0).circle(1).extrude(2)


@model.cut
def hole(position, radius):
    return cq.Workplane().center(position, 0).circle(radius).extrude(2)


model.support(pivot.faces("%CYLINDER"))
model.load(arm.faces(">X"), force=(0, 5, 0))
