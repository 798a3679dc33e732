"""A plate with a hole, bent and twisted by 19 mm, back as CAD: python samples/bent_plate.py

The points stand for another solver's mesh, in which the hole was left out. Writes out/bent_plate.step.
"""

import cadquery as cq
import numpy as np

import xvoxel_occ as xv

plate = cq.Workplane().box(200, 100, 1.5, centered=(False, True, True)).faces(">Z").workplane().center(100, 0).hole(50)
nodes = np.mgrid[0:200:56j, -50:50:30j, -0.75:0.75:2j].reshape(3, -1).T


def bent(points):
    """Twisted about x, then rolled on to an arc that starts at x = 0."""
    x, y, z = points.T
    twist, radius = 0.1 * np.sin(np.pi * x / 400) ** 2, 1440.0
    y, z = y * np.cos(twist) - z * np.sin(twist), y * np.sin(twist) + z * np.cos(twist)
    return np.column_stack([(radius - z) * np.sin(x / radius), y, radius - (radius - z) * np.cos(x / radius)])


if __name__ == "__main__":
    morphed = xv.morph(plate, before=nodes, after=bent(nodes))
    morphed.export("out/bent_plate.step")
    print(f"Moved by up to {morphed.max_displacement:.1f} mm, with a mean error of {morphed.mean_error:.4f} mm.")
