"""A short cantilever that must have a hole and a slot somewhere: from Chen, Freytag and Shapiro's "Shape sensitivity
of constructive representations".

xvoxel optimize samples/slotted_cantilever.toml

Both move to where they cost the least stiffness. They may run into each other, and through the edges.
"""

import cadquery as cq

import xvoxel_occ as xv

model = xv.Model(material="steel")
model.parameter("hole.center", (20.0, 8.0), min=(12, -16), max=(60, 16))
model.parameter("slot.center", (46.0, -7.0), min=(15, -16), max=(60, 16))


@model.add
def beam():
    return cq.Workplane().box(80, 40, 5, centered=(False, True, True))


@model.cut
def hole(center):
    return cq.Workplane().center(*center).circle(7).extrude(3, both=True)


@model.cut
def slot(center):
    return cq.Workplane().center(*center).rect(20, 8).extrude(3, both=True)


model.support(beam.faces("<X"))
model.load(beam.faces(">X"), force=(0, -1000, 0))
