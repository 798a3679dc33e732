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

DONE = 0
CRASHED = 1
BAD_INPUT = 2
INFEASIBLE = 3
INTERRUPTED = 130
PIPE_CLOSED = 141

# Seconds after Ctrl-C. If Python has not raised by then, native code is running, and may go on for minutes.
_TIME_TO_RAISE = 0.5
# If the work has not ended so many seconds after that, it has swallowed the exception.
_TIME_TO_UNWIND = 3.0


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
    ended = threading.Event()
    # Python writes each signal's number to this socket at once, even while native code runs.
    receiver, sender = socket.socketpair()

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def watch_signals() -> None:
        with receiver:
            while received := receiver.recv(1):
                if signal.getsignal(received[0]) is not interrupt:
                    continue
                has_raised = pressed.wait(_TIME_TO_RAISE)
                if not ended.wait(_TIME_TO_UNWIND if has_raised else 0):
                    _abandon()

    sender.setblocking(False)
    threading.Thread(target=watch_signals, daemon=True).start()
    hook = sys.unraisablehook
    wakeup = signal.set_wakeup_fd(sender.fileno())
    sys.unraisablehook = lambda dropped: _abandon() if dropped.exc_type is KeyboardInterrupt else hook(dropped)
    handler = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        ended.set()
        signal.signal(signal.SIGINT, handler)
        signal.set_wakeup_fd(wakeup)
        sys.unraisablehook = hook
        sender.close()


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
