"""How long a whole command takes, with its imports."""

import os
import shutil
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
_THIS_CHECKOUT = Path(__file__).parents[2]
_SOLVE = ("-m", "xvoxel_occ.cli", "solve", "beam.toml")


def _first_run(checkout: Path, folder: str) -> float:
    """Seconds, on a copy of the package that is as pip leaves it: with bytecode, and with no kernels."""
    with TemporaryDirectory() as site:
        shutil.copytree(checkout / "xvoxel_occ", f"{site}/xvoxel_occ", ignore=shutil.ignore_patterns("__pycache__"))
        subprocess.run([sys.executable, "-m", "compileall", "-q", site], check=True)
        environment = os.environ | {"PYTHONPATH": site, "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, *_SOLVE]
        return timed(lambda: subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True))[0]


def startup() -> None:
    """Whole processes: the best of two runs with the kernels stored, and one first run with none.

    If XVOXEL_OTHER_CHECKOUT names the folder of another version, its first run is timed too.
    """
    with TemporaryDirectory() as folder:
        cq.Workplane().box(100, 10, 10, centered=(False, True, True)).export(f"{folder}/beam.step")
        Path(folder, "beam.toml").write_text(_BEAM)

        def python(*arguments: str) -> str:
            command = [sys.executable, *arguments]
            return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr

        commands = {
            'python -c "import cadquery"': ("-c", "import cadquery"),
            "xvoxel solve beam.toml": _SOLVE,
            "xvoxel --help": ("-m", "xvoxel_occ.cli", "--help"),
        }
        seconds = [min(timed(python, *arguments)[0] for _ in range(2)) for arguments in commands.values()]
        log = python("-X", "importtime", *commands["xvoxel --help"])
        times = {f"`{name}`": time for name, time in zip(commands, seconds, strict=True)}
        times["`xvoxel solve beam.toml`, first run"] = first = _first_run(_THIS_CHECKOUT, folder)
        if other := os.environ.get("XVOXEL_OTHER_CHECKOUT"):
            times["The same in the other checkout"] = others = _first_run(Path(other), folder)
    rows = [(name, time, f"{time - seconds[0]:+.2f}") for name, time in times.items()]
    table("Command | Seconds | Beyond the import", rows)
    if other:
        print(f"\nThe first run takes {first / others:.2f} times as long as in the other checkout.")
    heavy = {line.split("|")[-1].strip() for line in log.splitlines()} & {"cadquery", "OCP", "numba", "vtkmodules"}
    print(f"\nCAD libraries and compilers that `xvoxel --help` imports: {', '.join(sorted(heavy)) or 'none'}.")
