"""Answering the workbench's requests."""

import traceback
from typing import NoReturn

from .. import compiling
from ..errors import XVoxelError
from .live import Live
from .replica import Unfit
from .varying import optimize, sensitivities
from .wire import PROTOCOL, Cancelled, Wire


def serve(wire: Wire) -> NoReturn:
    live = Live(wire)
    handlers = {
        "solve": live.solve,
        "probe": live.probe,
        "sensitivities": lambda request: sensitivities(request, wire),
        "optimize": lambda request: optimize(request, wire),
    }
    compiling.listeners.append(lambda: wire.send("progress", text="Compiling kernels, on the first run only"))
    wire.listen()
    wire.send("ready", protocol=PROTOCOL)
    while True:
        request = wire.request()
        try:
            wire.send("done", **handlers[request["request"]](request))
        except Cancelled:
            wire.send("cancelled")
        except XVoxelError as error:
            wire.send("failed", message=str(error), unfit=isinstance(error, Unfit))
        except Exception as error:  # a fault of ours or of the CAD kernel; the same part as one solid may get by
            traceback.print_exc()
            live.forget()
            wire.send("failed", message=f"The engine failed with {error!r}. Try other dimensions.", unfit=True)
