"""A block with four bores, from which the optimiser carves a bracket of a fifth of its volume.

python samples/topology_bracket.py
xvoxel topology samples/topology_bracket.py --volume-fraction 0.2 --keep cable
"""

import cadquery as cq

import xvoxel_occ as xv

model = xv.Model(material="aluminium")


@model.add
def block():
    return cq.Workplane("XZ").polyline([(0, 0), (120, 0), (120, 34), (40, 80), (0, 80)]).close().extrude(18, both=True)


def bore(name, x, z, radius):
    return model.cut(lambda: cq.Workplane("XZ").center(x, z).circle(radius).extrude(20, both=True), name=name)


upper, lower, eye = bore("upper", 14, 66, 5), bore("lower", 14, 14, 5), bore("eye", 104, 17, 7)
cable = bore("cable", 52, 36, 3)  # carries no load, so it stays only if it is kept

model.support(upper, fix="pin")
model.support(lower, fix="pin")
model.load(eye, bearing=(0, 0, "-3 kN"), case="hanging")
model.load(eye, force=(0, "300 N", 0), case="swaying")

if __name__ == "__main__":
    best = xv.optimize_topology(model, volume_fraction=0.2, keep=[cable], out="out")
    print(best, best.result, *best.warnings, sep="\n")
