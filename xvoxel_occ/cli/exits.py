"""How a command ends."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from ..errors import XVoxelError
from ..files import discard_unfinished

DONE, CRASHED, BAD_INPUT, INFEASIBLE, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 3, 130, 141
_NOTICING, _UNWINDING = 0.5, 3.0  # seconds after Ctrl-C: for Python to raise, and then for the work to end


def status_of(work: Callable[[], object]) -> int:
    """Do the work. A user's error becomes one message, and Ctrl-C a quiet stop."""
    pressed = threading.Event()
    try:
        with _interruptible(pressed):
            work()
    except BaseException as error:
        if pressed.is_set() or isinstance(error, KeyboardInterrupt):  # native code may wrap it in an error of its own
            return INTERRUPTED
        if isinstance(error, SystemExit):
            return int(error.code or DONE)
        if isinstance(error, BrokenPipeError):
            return PIPE_CLOSED
        if not isinstance(error, XVoxelError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    return DONE


@contextmanager
def _interruptible(pressed: threading.Event) -> Iterator[None]:
    """Ctrl-C raises KeyboardInterrupt in the block. Where that does not end it, a thread ends the process.

    Python raises nothing until a native call, such as a factorisation, has returned. And it drops what is raised in a
    destructor or in a callback of the compiler.
    """
    ended, (ear, mouth) = threading.Event(), socket.socketpair()

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def mind() -> None:
        with ear:
            while heard := ear.recv(1):
                meant = signal.getsignal(heard[0]) is interrupt
                if meant and not ended.wait(_UNWINDING if pressed.wait(_NOTICING) else 0):
                    _abandon()

    mouth.setblocking(False)
    threading.Thread(target=mind, daemon=True).start()
    hook, wakeup = sys.unraisablehook, signal.set_wakeup_fd(mouth.fileno())
    sys.unraisablehook = lambda dropped: _abandon() if dropped.exc_type is KeyboardInterrupt else hook(dropped)
    handler = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        ended.set()
        signal.signal(signal.SIGINT, handler)
        signal.set_wakeup_fd(wakeup)
        sys.unraisablehook = hook
        mouth.close()


def _abandon() -> NoReturn:
    discard_unfinished()
    if os.isatty(2):
        os.write(2, b"\r\x1b[2K\x1b[?25h")  # clears the line of progress, and shows the cursor again
    os._exit(INTERRUPTED)


def leave(status: int) -> NoReturn:
    """End the process, with nothing more on standard output."""
    with suppress(OSError):
        sys.stdout.flush()
    if status == INTERRUPTED:
        os._exit(status)  # an ordinary exit would wait for the kernels that are still running
    os.dup2(2, 1)
    sys.exit(status)
