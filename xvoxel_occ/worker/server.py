"""Answering the workbench's requests."""

import traceback
from typing import NoReturn

from .. import compiling
from ..errors import XVoxelError
from .live_solver import LiveSolver
from .optimizing import optimize, sensitivities
from .protocol import REVISION, VERSION, Cancelled, Channel
from .received_shapes import ReplayError


def serve(channel: Channel) -> NoReturn:
    """In the answer to a failed request, "unfit" asks the workbench to send the part again as one solid."""
    solver = LiveSolver(channel)
    handlers = {
        "solve": solver.solve,
        "solve_without_stress": solver.solve_without_stress,
        "refine_stress": solver.refine_stress,
        "probe": solver.probe,
        "sensitivities": lambda request: sensitivities(request, channel),
        "optimize": lambda request: optimize(request, channel),
    }
    compiling.listeners.append(lambda: channel.send("progress", text="Compiling kernels, on the first run only"))
    channel.listen()
    channel.send("ready", protocol=VERSION, revision=REVISION)
    while True:
        request = channel.next_request()
        try:
            channel.send("done", **handlers[request["request"]](request))
        except Cancelled:
            channel.send("cancelled")
        except XVoxelError as error:
            channel.send("failed", message=str(error), unfit=isinstance(error, ReplayError))
        except Exception as error:  # a fault of the engine or the CAD kernel, which one solid may avoid
            traceback.print_exc()
            solver.reset()
            channel.send("failed", message=f"The engine failed with {error!r}. Try other dimensions.", unfit=True)
