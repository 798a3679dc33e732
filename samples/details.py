"""A shelf bracket with details that matter and details that do not: xvoxel simplify samples/details.py --out out"""

import cadquery as cq

import xvoxel_occ as xv

model = xv.Model(material="aluminium")


@model.add
def arm():
    return cq.Workplane().box(120, 40, 8, centered=(False, True, False))


@model.add
def rib():
    return cq.Workplane("XZ").polyline([(0, 0), (70, 0), (0, -16)]).close().extrude(3, both=True)


@model.cut
def window():
    return cq.Workplane().pushPoints([(30, -11), (30, 11)]).slot2D(26, 9).extrude(8)


@model.cut
def hook():
    return cq.Workplane().center(100, 0).circle(4).extrude(8)


@model.cut
def pin_holes():
    return cq.Workplane().pushPoints([(113, -14), (113, 14)]).circle(1.5).extrude(8)


@model.cut
def label():
    return cq.Workplane(origin=(86, 0, 8)).rect(10, 24).extrude(-0.2)


@model.add
def stop():
    return cq.Workplane(origin=(113, 0, 8)).circle(3).extrude(6)


model.support(model.faces("<X"))
model.load(hook.faces("%CYLINDER"), force=(0, 0, -300))

if __name__ == "__main__":
    levels = xv.levels_of_detail(model, by="compliance")
    for feature, part in zip(levels.features[-len(levels) :], levels, strict=True):
        print(f"Level {feature.level}, up to {feature.name}: compliance {xv.Simulation(part).solve().compliance:.4g}")
    simple = xv.simplify(model, within="1 %")
    print(simple, simple.suppressed)
