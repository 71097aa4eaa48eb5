"""Temporary changes to this process: its environment variables, signal handlers and hooks."""

import faulthandler
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

Environment = Mapping[str, str | None]
"""Environment variables, with None for one that is not set."""

_RAY_VARIABLES = ("RAY_", "TUNE_", "PYTHONBREAKPOINT")


def set_environment(values: Environment) -> Environment:
    """Set or remove environment variables, and return what they were."""
    before = {name: os.environ.get(name) for name in values}
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
    return before


@contextmanager
def environment(values: Environment) -> Iterator[Environment]:
    """Set environment variables within a block. Yields their former values."""
    before = set_environment(values)
    try:
        yield before
    finally:
        set_environment(before)


@contextmanager
def caller_settings_kept() -> Iterator[None]:
    """Undo what Ray and Tune do to the process: its variables, signal handlers and hooks."""

    def variables() -> dict[str, str]:
        return {name: v for name, v in os.environ.items() if name.startswith(_RAY_VARIABLES)}

    before, hook, tracing = variables(), sys.excepthook, faulthandler.is_enabled()
    signals = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, n)]
    handlers = {number: signal.getsignal(number) for number in signals}
    try:
        yield
    finally:
        set_environment(dict.fromkeys(variables()) | before)
        sys.excepthook = hook
        if not tracing:
            faulthandler.disable()
        if threading.current_thread() is threading.main_thread():
            for number, handler in handlers.items():
                if handler is not None:  # None is one that Python did not install.
                    signal.signal(number, handler)
