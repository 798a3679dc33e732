"""Messages over pipes: a marked line of JSON, then the blocks of bytes whose sizes it lists.

`xvoxel_occ/worker/protocol.py` is the other end. The two share no code, because they run under different Pythons.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from typing import IO, Any

# The engine reports its version when it starts, and must have the same one.
VERSION = 1
# Within a version, an engine of a later revision answers more requests. It must have at least this one.
REVISION = 1
# A failure with this key may be caused by the features, so the part should be sent again as one solid.
TRY_ONE_SOLID = "unfit"
# It tells a message from anything else that a program prints.
_MARK = b"XVOXEL "


def is_compatible(greeting: dict[str, Any]) -> bool:
    """Whether the workbench can work with the engine that sent this "ready" message."""
    return greeting["protocol"] == VERSION and greeting.get("revision", 0) >= REVISION


def encode(message: dict[str, Any]) -> bytes:
    blocks = message.get("blocks", {})
    head = json.dumps({**message, "blocks": {name: len(block) for name, block in blocks.items()}})
    return b"".join([b"\n", _MARK, head.encode(), b"\n", *blocks.values()])


def messages(pipe: IO[bytes]) -> Iterator[dict[str, Any]]:
    """The messages until the pipe closes. Other text, and a last message that was cut off, are skipped."""
    for line in pipe:
        if line.startswith(_MARK) and line.endswith(b"\n"):
            message = json.loads(line[len(_MARK) :])
            sizes = message["blocks"]
            message["blocks"] = {name: pipe.read(size) for name, size in sizes.items()}
            if all(len(message["blocks"][name]) == size for name, size in sizes.items()):
                yield message


def reserve_output() -> IO[bytes]:
    """Take standard output for messages alone. Whatever else is printed goes to standard error from now on."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return pipe
