"""How long a whole command takes, with its imports."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import cadquery as cq
from common.tables import table
from common.timing import timed

_BEAM = """part = "beam.step"
material = { youngs_modulus = 2.0e5, poisson_ratio = 0.3, density = 7.85e-9 }
support = [{ faces = "<X" }]
load = [{ faces = ">X", force = [0, 0, -100] }]
probe = [{ at = [50, 0, 5] }]
"""


def startup() -> None:
    """Whole processes, with the kernels cached: the best of two runs."""
    with TemporaryDirectory() as folder:
        cq.Workplane().box(100, 10, 10, centered=(False, True, True)).export(f"{folder}/beam.step")
        Path(folder, "beam.toml").write_text(_BEAM)

        def python(*arguments: str) -> str:
            command = [sys.executable, *arguments]
            return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr

        commands = {
            'python -c "import cadquery"': ("-c", "import cadquery"),
            "xvoxel solve beam.toml": ("-m", "xvoxel_occ.cli", "solve", "beam.toml"),
            "xvoxel --help": ("-m", "xvoxel_occ.cli", "--help"),
        }
        seconds = [min(timed(python, *arguments)[0] for _ in range(2)) for arguments in commands.values()]
        log = python("-X", "importtime", *commands["xvoxel --help"])
    rows = [(f"`{name}`", time, f"{time - seconds[0]:+.2f}") for name, time in zip(commands, seconds, strict=True)]
    table("Command | Seconds | Beyond the import", rows)
    heavy = {line.split("|")[-1].strip() for line in log.splitlines()} & {"cadquery", "OCP", "numba", "vtkmodules"}
    print(f"\nCAD libraries and compilers that `xvoxel --help` imports: {', '.join(sorted(heavy)) or 'none'}.")
