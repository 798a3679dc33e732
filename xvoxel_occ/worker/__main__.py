from .wire import Wire

wire = Wire()  # first, so that nothing that is printed while importing reaches the pipe

from .server import serve  # noqa: E402

serve(wire)
