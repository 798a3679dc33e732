"""The method of curved bridge nodes against the finite cell method."""

from collections.abc import Iterator
from functools import partial

from common.parts import COMPLIANCES, Dimension, sample
from common.tables import percent, table
from common.timing import measure


def cbn() -> None:
    """Bridge nodes against finite cells, on the same voxels. The order of cbn is that of its fine mesh."""
    runs = [
        ("l_bracket", 1.0, "radius", (5, 4, 6), [("fcm", 2), ("cbn", 1)]),
        ("l_bracket", 3.0, "radius", (5, 4, 6), [("fcm", 2), ("fcm", 4), ("cbn", 1), ("cbn", 2)]),
        ("pump", 20.0, "port", (13, 14, 12), [("fcm", 2), ("fcm", 4), ("cbn", 1), ("cbn", 2)]),
    ]

    # This loads the kernels of the bridge nodes.
    measure(Dimension(partial(sample, "l_bracket"), "radius", [5.0]), cell_size=3.0, method="cbn")

    def rows() -> Iterator[tuple]:
        for name, size, parameter, values, methods in runs:
            dimension = Dimension(partial(sample, name), parameter, values)
            for method, order in methods:
                found = measure(dimension, cell_size=size, method=method, order=order)
                error = percent(abs(found.compliances[0] / COMPLIANCES[name] - 1))
                yield name, size, method, order, found.unknowns, error, found.first, found.edit

    table("Part | Voxel, mm | Method | Order | Unknowns | Error | First solve, s | Median edit, s", rows())
