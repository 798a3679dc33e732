"""How the cost of a part from a STEP file grows with its number of holes."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import cadquery as cq
from common.machine import in_own_process, peak_memory
from common.parts import STEEL
from common.tables import table
from common.timing import solve_for_deflection, timed, warm_up

import xvoxel_occ as xv

# The holes along the plate and across it. Both plates have nearly the same proportions.
_PATTERNS = ((8, 5), (25, 16))
# In mm.
_THICKNESS = 4.0
_PITCH = 10.0
_DIAMETER = 5.0
_EDITED_DIAMETERS = (5.5, 5.25, 4.5, 5.0)
# In N. It pulls the plate, and bends it in both planes.
_FORCE = (30, 50, -80)


def holes() -> None:
    """A 4 mm plate with 5 mm holes at a pitch of 10 mm, read from STEP. The hole in its middle is resized."""

    def rows() -> Iterator[tuple[object, ...]]:
        costs = []
        for columns, lines in _PATTERNS:
            costs.append(_costs(columns, lines))
            yield columns * lines, *costs[-1]
        yield "Ratio", *(many / few for few, many in zip(*costs, strict=True))

    times = "Reading, s | First solve, s | Recognition, s | First edit, s | Later edit, s"
    table(f"Holes | Unknowns | {times} | Peak, GB", rows())


def _costs(columns: int, lines: int) -> tuple[float, ...]:
    outline = cq.Workplane().rect(columns * _PITCH, lines * _PITCH)
    plate = outline.rarray(_PITCH, _PITCH, columns, lines).circle(_DIAMETER / 2).extrude(_THICKNESS)
    # Holes are numbered by x, and then by y.
    middle = columns // 2 * lines + lines // 2 + 1
    with TemporaryDirectory() as folder:
        path = Path(folder, "plate.step")
        plate.export(str(path))
        return in_own_process(_solve_and_edit, path, f"hole{middle}.diameter")


def _solve_and_edit(path: Path, parameter: str) -> tuple[float, ...]:
    warm_up()
    reading, model = timed(_cantilever, path)
    simulation = xv.Simulation(model)
    first_solve, result = timed(solve_for_deflection, simulation)
    unknowns = result.dofs
    del result  # so that its memory is not counted in the edits' peak
    recognition, _ = timed(lambda: model.parameters[parameter])
    first_edit, *later = (timed(solve_for_deflection, simulation, {parameter: size})[0] for size in _EDITED_DIAMETERS)
    return unknowns, reading, first_solve, recognition, first_edit, median(later), peak_memory()


def _cantilever(path: Path) -> xv.Model:
    model = xv.read_model(path, material=xv.Material(**STEEL))
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=_FORCE)
    return model
