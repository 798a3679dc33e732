"""Two plates on nine columns that move, tilt and thicken: example 6 of the XVoxel paper, with 45 variables.

xvoxel optimize samples/column_plates.toml

The load gathers over one corner. A column that leaves the plates is reported as removable.
"""

from itertools import product

import cadquery as cq
import numpy as np

import xvoxel_occ as xv

model = xv.Model(material=xv.Material(youngs_modulus="200 GPa", poisson_ratio=0.3, density="7850 kg/m^3"))


def column(x, y, alpha, beta, radius):
    """Through (x, y) at mid-height, leaning by alpha towards x and by beta towards y."""
    axis = cq.Vector(np.tan(np.radians(alpha)), np.tan(np.radians(beta)), 1)
    return cq.Solid.makeCylinder(radius, 12 * axis.Length, cq.Vector(x, y, 4) - axis * 6, axis)


# In the feature "column1", the argument `x` names the parameter "column1.x".
for number, (x, y) in enumerate(product((2.0, 6.0, 10.0), repeat=2), 1):
    name = f"column{number}"
    model.parameter(f"{name}.x", x, min=-2.0, max=14.0)
    model.parameter(f"{name}.y", y, min=-2.0, max=14.0)
    model.parameter(f"{name}.alpha", 0.0, min=-30.0, max=30.0)
    model.parameter(f"{name}.beta", 0.0, min=-30.0, max=30.0)
    model.parameter(f"{name}.radius", 0.9, min=0.4, max=1.8)
    model.add(column, name=name)


@model.intersect
def envelope():
    """Trims the columns to the plates' outline, and ends them inside the plates."""
    return cq.Solid.makeBox(12, 12, 7, (0, 0, 0.5))


@model.add
def bottom_plate():
    return cq.Solid.makeBox(12, 12, 1)


@model.add
def top_plate():
    return cq.Solid.makeBox(12, 12, 1, (0, 0, 7))


def traction(x, y, z):
    return 0, 0, -50 * np.cos(np.hypot(x - 9, y - 9) / (9 * np.sqrt(2)) * np.pi / 2) ** 8


model.support(bottom_plate.faces("<Z"))
model.load(top_plate.faces(">Z"), traction=traction)
