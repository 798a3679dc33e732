"""Draws the pictures of docs/modelling.md from its own examples, and prints the figures that the page gives."""

import re
from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
# For each example: the figure to print, and the change of its text that makes the obvious, wrong model.
EXAMPLES = {
    "shaft": ("result.max_displacement", r'("yz", )?mean=True', '"pin"'),
    "vessel": ("result.design_stress", r"vessel\.load", 'vessel.support(vessel.faces("<Z"))\nvessel.load'),
    "link": ("result.design_stress", r', "pin"', ""),
    "plate": ("result.max_displacement", r", within=\{.*\}", ""),
    "bracket": ('result.reactions["bolts"].force[0]', r'"contact"', '"normal"'),
    "rail": ("result.design_stress", r", stiffness=.*\)", ")"),
    "disc": ("result.design_stress", r"disc\.load", "disc.support(disc.faces(at=(15, 0, 4)))\ndisc.load"),
    "mount": ("result.design_stress", r" at=\(70, 0, 80\),", ""),
    "tank": ("result.max_displacement", r"pressure=\{.*\}", 'pressure="0.094 mH2O"'),
}

start, *blocks = re.findall(r"```python\n(.*?)```", (HERE.parent / "modelling.md").read_text("utf-8"), re.DOTALL)
for block, (name, (figure, right, wrong)) in zip(blocks, EXAMPLES.items(), strict=True):
    path = HERE / f"modelling_{name}.png"
    for text in (re.sub(right, wrong, block), block):
        names: dict = {}
        exec(start + text, names)
        print(name, "as on the page:" if text == block else "the obvious way:", f"{eval(figure, names):.4g}")
    names["result"].save(path)
    print(*names["result"].warnings, sep="\n")
    Image.open(path).resize((980, 630), Image.Resampling.LANCZOS).save(path, optimize=True)
