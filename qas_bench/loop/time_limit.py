"""Interrupting Python code that has run for too long."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

from qas_bench.errors import SearchError

_COMPILER = "qas_bench.engines.jit"


class _Expired(BaseException):
    """Not an `Exception`, so that a plugin's own handlers do not swallow it."""


@contextmanager
def time_limit(seconds: float | None, what: str) -> Iterator[None]:
    """Raise a `SearchError` about `what` after `seconds`. Works in a Unix main thread only."""
    usable = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()
    if seconds is None or not usable:
        yield
        return

    modules = len(sys.modules)

    def expire(_: int, frame: FrameType | None) -> None:
        # Importing a library or compiling kernels happens once, and is not the plugin's fault.
        nonlocal modules
        callers = (caller.f_globals.get("__name__", "") for caller, _ in walk_stack(frame))
        if modules == len(sys.modules) and _COMPILER not in callers:
            raise _Expired
        modules = len(sys.modules)
        signal.setitimer(signal.ITIMER_REAL, seconds)

    previous = signal.signal(signal.SIGALRM, expire)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except _Expired:
        raise SearchError(f"{what} took longer than timeout={seconds:g} seconds") from None
    finally:
        signal.signal(signal.SIGALRM, previous)
