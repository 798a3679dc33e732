"""A child process that exchanges messages over pipes. Threads do the waiting, so that the caller never blocks."""

from __future__ import annotations

import os
import queue
import subprocess
import tempfile
import threading
from contextlib import suppress
from typing import Any

from . import protocol

# So many bytes at the end of standard error are searched for the line that explains an exit.
_ERROR_TAIL_BYTES = 2000


class ChildProcess:
    """Its last message is {"event": "exit"}. It is expected to end by itself when its input closes."""

    def __init__(self, command: list[str], environment: dict[str, str]) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed by the reader)
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError:
            self._errors.close()
            raise
        self.pid = self._process.pid
        self._inbox: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        for work in (self._read, self._write):
            threading.Thread(target=work, daemon=True).start()

    def send(self, message: dict[str, Any]) -> None:
        self._outbox.put(protocol.encode(message))

    def receive(self, timeout: float = 0.0) -> dict[str, Any] | None:
        try:
            return self._inbox.get(timeout=timeout) if timeout else self._inbox.get_nowait()
        except queue.Empty:
            return None

    def kill(self) -> None:
        self._process.kill()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe, self._errors as errors:
            with suppress(ValueError, OSError):
                for message in protocol.messages(pipe):
                    self._inbox.put(message)
            self._outbox.put(None)
            status = self._process.wait()
            errors.seek(max(errors.seek(0, os.SEEK_END) - _ERROR_TAIL_BYTES, 0))
            lines = errors.read().decode(errors="replace").strip().splitlines()
        self._inbox.put({"event": "exit", "status": status, "last_error": lines[-1].strip() if lines else ""})

    def _write(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            for data in iter(self._outbox.get, None):
                pipe.write(data)
                pipe.flush()
