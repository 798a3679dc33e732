"""Takes the screenshots of docs/freecad.md in the real window: python docs/images/freecad_screenshots.py"""

import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "tests"))

from real_freecad import SCRIPTS, FreeCAD  # noqa: E402

with tempfile.TemporaryDirectory() as folder:
    FreeCAD(folder).run(SCRIPTS / "new_user.py", gui=True, timeout=2400, pictures=folder)
    for path in Path(folder).glob("freecad_*.png"):
        Image.open(path).convert("RGB").save(HERE / path.name, optimize=True)
