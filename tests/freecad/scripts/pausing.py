"""Catching a session between the two stages of a solve, however quick its engine is."""

import os
import signal
from contextlib import contextmanager
from unittest import mock


@contextmanager
def paused_before_the_stress(session):
    """In the block, the engine stands still from the moment that it is asked to refine the stress."""
    engine = session._engine
    submit_next = engine.submit_next

    def pause(job):
        os.kill(engine.process.pid, signal.SIGSTOP)
        return submit_next(job)

    try:
        with mock.patch.object(engine, "submit_next", pause):
            yield
    finally:
        os.kill(engine.process.pid, signal.SIGCONT)
