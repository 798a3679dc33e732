from .protocol import Channel

channel = Channel()  # first, so that nothing that is printed during the imports reaches the pipe

from ..kernels.listing import compile_ahead  # noqa: E402

compile_ahead()

from .server import serve  # noqa: E402

serve(channel)
