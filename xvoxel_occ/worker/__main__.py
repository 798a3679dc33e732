from .protocol import Channel

channel = Channel()  # first, so that nothing that is printed during the imports reaches the pipe

from .server import serve  # noqa: E402

serve(channel)
