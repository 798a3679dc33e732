"""The supports and loads of the optimisation samples, stated again for NGSolve."""

from typing import Any

import ngsolve as ng

from .conforming import Conditions, bearing, force


def _varying_traction(mesh: Any) -> Any:
    return ng.CF((0, 0, -50 * ng.cos(ng.sqrt((ng.x - 9) ** 2 + (ng.y - 9) ** 2) / 162**0.5 * ng.pi / 2) ** 8))


CONDITIONS = {
    "hoist_arm": Conditions(
        210e3, 0.3, [((-15, -40, -4), (-15, 40, 4))], ((94, -6, -4), (106, 6, 4)), bearing(0, -1500, 0)
    ),
    "disk_arm": Conditions(68.9e3, 0.33, [((-4, -4, 0), (4, 4, 2))], ((50, -3, 0), (50, 3, 2)), force(0, 5, 0)),
    "slotted_cantilever": Conditions(
        210e3, 0.3, [((0, -20, -3), (0, 20, 3))], ((80, -20, -3), (80, 20, 3)), force(0, -1000, 0)
    ),
    "grooved_bracket": Conditions(
        200e3, 0.3, [((-11, -11, -7), (11, 11, 7))], ((67, -7, -7), (81, 7, 7)), bearing(100, 200, 0)
    ),
    "column_plates": Conditions(200e3, 0.3, [((0, 0, 0), (12, 12, 0))], ((0, 0, 8), (12, 12, 8)), _varying_traction),
    "spline_bracket": Conditions(
        200e3,
        0.3,
        [((x - 4.5, 18.5, 0), (x + 4.5, 27.5, 5)) for x in (-39, 39)],
        ((-10, 0, 52), (10, 16, 72)),
        bearing(100, 0, 100),
    ),
}
