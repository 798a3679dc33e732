"""Running work in a child process, since a crash of the CAD kernel cannot be caught in the process that has it."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

from ..optimization.journal import Journal
from .exits import CRASHED, INTERRUPTED, leave, status_of

# A run that crashes this often is not stepping around a few bad designs.
_MOST_STARTS = 30
# Seconds for the child to stop by itself after Ctrl-C, before it is killed.
_GRACE = 2

Work = Callable[[bool, Callable[[Path], None]], None]


def supervise(work: Work, resume: bool) -> int:
    """Run `work(resume, announce)`, and resume it after each crash on a trial design. Returns the exit status.

    The work announces the folder of its journal.
    """
    context = multiprocessing.get_context("spawn")
    for _ in range(_MOST_STARTS):
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_child, args=(work, resume, sender))
        child.start()
        sender.close()
        try:
            child.join()
        except KeyboardInterrupt:
            child.terminate()
            child.join(_GRACE)
            child.kill()
            return INTERRUPTED
        finally:
            if sys.stderr.isatty():
                print(end="\x1b[?25h", file=sys.stderr, flush=True)  # the progress display hides the cursor
        status = child.exitcode or 0
        if 0 <= status < 256:  # otherwise a signal, or on Windows an exception's code
            return status
        try:
            folder = receiver.recv()
        except EOFError:
            folder = None
        if not Journal(folder).record_interruption(crashed=True):
            break
        print("The process crashed on a trial design. Going on from the last iteration.", file=sys.stderr)
        resume = True
    cause = signal.strsignal(-status) if status < 0 else f"code {status:#x}"
    print(
        f"Error: The process crashed ({cause}), and stepping back does not help. "
        "Check that `xvoxel solve` works on the study.",
        file=sys.stderr,
    )
    return CRASHED


def _child(work: Work, resume: bool, sender: Connection) -> None:
    def follow_parent() -> None:
        """An orphan would go on writing, and spoil the journal for whoever resumes."""
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(CRASHED)

    def guarded() -> None:
        # Ctrl-C reaches both processes. The parent passes it on, so that it arrives once.
        signal.signal(signal.SIGTERM, signal.signal(signal.SIGINT, signal.SIG_IGN))
        work(resume, sender.send)

    threading.Thread(target=follow_parent, daemon=True).start()
    leave(status_of(guarded))
