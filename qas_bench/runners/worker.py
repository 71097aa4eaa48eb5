"""What runs on a Ray worker."""

import faulthandler
import pickle
import sys
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

from ray import tune
from threadpoolctl import threadpool_limits

from qas_bench.errors import describe
from qas_bench.runners.environment import Environment, set_environment

_GRACE_SECONDS = 60
"""Allowed for imports and compilation before a worker that ignores its time limit is ended."""


class Payload:
    """Pickled content that Tune passes along unopened, and that is let go of once it is read."""

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __deepcopy__(self, _: object) -> "Payload":
        return self

    def open(self) -> Any:
        """The content. Tune keeps every config and result, so the payload is left empty."""
        content, self.content = self.content, b""
        return pickle.loads(content)


class BatchTrainable(tune.Trainable):  # type: ignore[misc]
    """One Tune trial: a batch of work, done in one step. The actor is reused for the next."""

    def setup(
        self, config: dict[str, Any], worker: bytes, variables: Environment, timeout: float | None
    ) -> None:
        set_environment(variables)
        sys.unraisablehook = _report_unless_exiting
        self._pickled_worker = worker
        self._timeout = timeout

    def reset_config(self, config: dict[str, Any]) -> bool:
        return True

    def step(self) -> dict[str, Any]:
        try:
            worker, results = self._worker, []
            started = time.perf_counter()
            for work in self.config["work"].open():
                if self._timeout:
                    # Compiled code that hangs takes no signals, but this ends the process anyway.
                    limit = 2 * self._timeout + _GRACE_SECONDS
                    faulthandler.dump_traceback_later(limit, exit=True, file=sys.__stderr__ or 2)
                results.append(worker(work))
            seconds = time.perf_counter() - started
            return {"done": True, "results": Payload(pickle.dumps(results)), "seconds": seconds}
        except Exception as error:
            return {"done": True, "fault": describe(error)}
        finally:
            faulthandler.cancel_dump_traceback_later()

    @cached_property
    def _worker(self) -> Callable[[Any], Any]:
        worker: Callable[[Any], Any] = pickle.loads(self._pickled_worker)
        threadpool_limits(1)
        return worker


def _report_unless_exiting(event: Any) -> None:
    """Ray ends a worker by raising `SystemExit` wherever it is. In a finaliser, that is printed."""
    if event.exc_type is not SystemExit:
        sys.__unraisablehook__(event)
