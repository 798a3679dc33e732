"""Writes step_bracket_revised.step: the supplier's next version, with a pocket added and the loaded hole moved.

xvoxel compare samples/step_bracket.toml samples/step_bracket_revised.step --out out
"""

from pathlib import Path

import cadquery as cq
from step_bracket import arm, bolts, flange, pin, window

pocket = cq.Workplane("XZ", origin=(18, -5, 24)).rect(12, 22).extrude(-3).edges("|Y").fillet(2)

if __name__ == "__main__":
    part = arm.union(flange).cut(bolts).cut(pin.translate((4, 0, 0))).cut(window).cut(pocket)
    part.val().exportStep(str(Path(__file__).with_suffix(".step")))
