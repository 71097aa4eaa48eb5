"""What runs on a worker, and the messages that it exchanges with the driver."""

import faulthandler
import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from qas_bench.engines import clock
from qas_bench.errors import describe

GRACE_SECONDS = 60
"""Allowed for imports and compilation before a worker that ignores its time limit is ended."""


@dataclass(frozen=True)
class Assignment:
    """The first message to a worker. Its fields are those of the `WorkQueue`."""

    worker: Callable[..., Any]
    timeout: float | None
    streams: bool


@dataclass(frozen=True)
class Request:
    """Numbered items for the assignment's worker, or for a `function` of their own."""

    items: Sequence[tuple[int, Any]]
    function: Callable[[Any], Any] | None = None


@dataclass(frozen=True)
class PartialResult:
    """A part of the result of the item `number`. More messages follow."""

    number: int
    content: Any


@dataclass(frozen=True)
class Results:
    """The result of each item of a request, and the seconds that they took together."""

    results: Sequence[Any]
    seconds: float


@dataclass(frozen=True)
class Fault:
    """A worker's reply when it could not load its assignment or answer a request."""

    reason: str


def serve(
    pickled_assignment: bytes, receive: Callable[[], bytes | None], send: Callable[[bytes], None]
) -> None:
    """Greet the driver with empty `Results`, then answer requests until one is None."""

    def reply(message: PartialResult | Results | Fault) -> None:
        send(pickle.dumps(message))

    try:
        assignment = pickle.loads(pickled_assignment)
    except Exception as error:
        reply(Fault(describe(error)))
        return
    threadpool_limits(1)
    reply(Results([], 0))
    while (request := receive()) is not None:
        try:
            reply(_work(assignment, pickle.loads(request), reply))
        except Exception as error:
            reply(Fault(describe(error)))
        finally:
            faulthandler.cancel_dump_traceback_later()


def _work(
    assignment: Assignment, request: Request, reply: Callable[[PartialResult], None]
) -> Results:
    def report(number: int, content: Any) -> None:
        reply(PartialResult(number, content))
        _start_watchdog(assignment.timeout)

    results, started = [], clock.now()
    for number, item in request.items:
        _start_watchdog(assignment.timeout)
        if request.function:
            results.append(request.function(item))
        elif assignment.streams:
            results.append(assignment.worker(item, partial(report, number)))
        else:
            results.append(assignment.worker(item))
    return Results(results, clock.now() - started)


def _start_watchdog(timeout: float | None) -> None:
    """End this process if an item far outlasts `timeout`. Compiled code ignores signals."""
    if timeout:
        limit = 2 * timeout + GRACE_SECONDS
        faulthandler.dump_traceback_later(limit, exit=True, file=sys.__stderr__ or 2)
