"""Messages over pipes: a marked line of JSON, then the blocks of bytes whose sizes it lists.

`xvoxel_occ/worker/wire.py` is the other end. The two share no code, since they run under different Pythons.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from typing import IO, Any

PROTOCOL = 1
_MARK = b"XVOXEL "


def encode(message: dict[str, Any]) -> bytes:
    blocks = message.get("blocks", {})
    head = json.dumps({**message, "blocks": {name: len(block) for name, block in blocks.items()}})
    return b"".join([b"\n", _MARK, head.encode(), b"\n", *blocks.values()])


def messages(pipe: IO[bytes]) -> Iterator[dict[str, Any]]:
    """Until the pipe closes. What a program prints as it starts is skipped."""
    for line in pipe:
        if line.startswith(_MARK) and line.endswith(b"\n"):
            message = json.loads(line[len(_MARK) :])
            sizes = message["blocks"]
            message["blocks"] = {name: pipe.read(size) for name, size in sizes.items()}
            if all(len(message["blocks"][name]) == size for name, size in sizes.items()):
                yield message


def own_output() -> IO[bytes]:
    """Standard output, for messages alone: all else that is printed goes to standard error from now on."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return pipe
