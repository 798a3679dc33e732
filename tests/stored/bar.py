"""A bar of 20 by 5 by `height` mm."""

import cadquery as cq

height = 2.0
result = cq.Workplane().box(20, 5, height, centered=False)
