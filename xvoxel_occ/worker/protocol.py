"""Messages over standard input and output: a marked line of JSON, then the blocks of bytes whose sizes it lists.

The workbench's `engine/protocol.py` is the other end. It sends one request at a time, and may then send "cancel", or
the "trial" that it was asked for. The last answer to a request is the event "done", "failed" or "cancelled".
"""

import json
import os
import signal
import threading
from collections.abc import Mapping
from queue import SimpleQueue
from typing import Any, BinaryIO

# An installed workbench may be older than the engine. Raise this number when such a workbench would no longer work:
# it then tells the user to install it again.
VERSION = 1
# Raise this number instead when the engine only learns something new. A workbench that needs it refuses older engines.
REVISION = 1
# It tells a message from anything else that a program prints.
_MARK = b"XVOXEL "

Message = dict[str, Any]


class Cancelled(BaseException):
    """It is not an Exception, so that no handler takes it for a design that has failed."""


class Channel:
    """The engine's end of the pipes."""

    def __init__(self) -> None:
        # The CAD kernel prints from C++, so replacing sys.stdout would not keep its text out of the messages.
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in a terminal is meant for FreeCAD
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self._cancelled = False

    def listen(self) -> None:
        """Call it after importing: on Windows a library cannot load while a thread waits on standard input."""
        threading.Thread(target=self._read, args=(os.fdopen(0, "rb"),), daemon=True).start()

    def send(self, event: str, blocks: Mapping[str, bytes] | None = None, **content: Any) -> None:
        sizes = {name: len(block) for name, block in (blocks or {}).items()}
        self._output.write(b"\n" + _MARK + json.dumps({"event": event, "blocks": sizes, **content}).encode() + b"\n")
        self._output.writelines((blocks or {}).values())
        self._output.flush()

    def next_request(self) -> Message:
        """Wait for the next request. Late messages for the last one are dropped."""
        while (message := self._inbox.get())["request"] in ("cancel", "trial"):
            pass
        return message

    def ask(self, event: str, **content: Any) -> Message:
        self._stop_if_cancelled()
        self.send(event, **content)
        answer = self._inbox.get()
        self._stop_if_cancelled()
        return answer

    def report_progress(self, text: str) -> None:
        """This is also where a cancel takes effect."""
        self._stop_if_cancelled()
        self.send("progress", text=text[:1].upper() + text[1:])

    def _stop_if_cancelled(self) -> None:
        if self._cancelled:
            raise Cancelled

    def _read(self, pipe: BinaryIO) -> None:
        try:
            for line in pipe:
                if line.startswith(_MARK):
                    message = json.loads(line.removeprefix(_MARK))
                    message["blocks"] = {name: pipe.read(size) for name, size in message["blocks"].items()}
                    if message["request"] != "trial":
                        self._cancelled = message["request"] == "cancel"
                    self._inbox.put(message)
        finally:
            os._exit(0)  # FreeCAD has gone, and a solve may be running
