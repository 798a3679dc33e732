"""Draws the README's picture: python docs/images/hoist_arm.py"""

from pathlib import Path

from PIL import Image

import xvoxel_occ as xv

path = Path(__file__).resolve().with_suffix(".png")
xv.read_study(path.parents[2] / "samples/hoist_arm.toml").simulation.solve().save(path)
Image.open(path).resize((980, 630), Image.Resampling.LANCZOS).save(path, optimize=True)
