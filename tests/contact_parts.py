"""Two parts with a contact, and their answers from NGSolve. `benchmarks/contact.py` computes those."""

import cadquery as cq

import xvoxel_occ as xv

MODULUS = 2e5
POISSON = 0.3
BRACKET_LOAD = 1000.0
LUG_LOAD = 10_000.0


def bracket_shape():
    """An angle with its back at x = 0, and two bolt holes above its shelf."""
    outline = [(0, 0), (70, 0), (70, 8), (8, 8), (8, 80), (0, 80)]
    angle = cq.Workplane("XZ").polyline(outline).close().extrude(30, both=True)
    return angle.cut(cq.Workplane("YZ").pushPoints([(-15, 60), (15, 60)]).circle(4.5).extrude(8))


def lug_shape():
    """With its bore on the z axis, and its foot at x = -50."""
    head = cq.Workplane().circle(16).extrude(4, both=True)
    lug = head.union(cq.Workplane().box(50, 32, 8).translate((-25, 0, 0)))
    return lug.cut(cq.Workplane().circle(8).extrude(4, both=True))


def _model(shape):
    model = xv.Model(material=xv.Material(youngs_modulus=MODULUS, poisson_ratio=POISSON))
    model.add(lambda: shape, name="part")
    return model


def bracket(wall="contact"):
    model = _model(bracket_shape())
    model.support([model.faces(at=(4, y, 64.5)) for y in (-15, 15)], name="bolts")
    model.support(model.faces("<X"), wall, name="wall")
    model.load(model.faces(">X"), force=(0, 0, -BRACKET_LOAD))
    return model


def lug():
    model = _model(lug_shape())
    model.support(model.faces(at=(8, 0, 0)), "contact", name="pin")
    model.load(model.faces("<X"), force=(-LUG_LOAD, 0, 0))
    return model
