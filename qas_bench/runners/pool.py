"""Workers that take batches from a common queue, whether they are processes here or on Ray.

Each worker has a thread in the driver, so it gets its next batch even while a strategy proposes.
"""

import pickle
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count
from queue import PriorityQueue, SimpleQueue
from typing import Any, ClassVar, Literal, Protocol, TypeAlias

from qas_bench.errors import InputError, SearchError, describe
from qas_bench.runners.base import WorkQueue
from qas_bench.runners.worker import Assignment, Fault, PartialResult, Request, Results

MAX_FAILED_STARTS = 3
"""A worker that dies this often in a row before it is ready is not started again."""
SWITCH_SECONDS = 2e-4
"""How long a worker's thread waits for the interpreter. Python's 5 ms would leave workers idle."""


class WorkerLost(Exception):
    """A worker has died. If `blameless`, its work is known not to be the cause."""

    def __init__(self, blameless: bool = False) -> None:
        self.blameless = blameless


class WorkerConnection(Protocol):
    """The driver's end of one worker. Both methods raise `WorkerLost` once it has died."""

    def send(self, message: bytes) -> None: ...

    def receive(self) -> bytes: ...


class Workers(ABC):
    """A source of workers: local processes, or Ray."""

    runner: ClassVar[Literal["processes", "ray"]]

    @abstractmethod
    def start(self, assignment: bytes) -> WorkerConnection:
        """Start a worker that runs `serve` with `assignment`. Many threads call this."""

    @abstractmethod
    def close(self) -> None:
        """End every worker, whatever it is doing. `start` then raises `WorkerLost`."""


Message: TypeAlias = PartialResult | Results | Fault | WorkerLost | SearchError
Replies: TypeAlias = "SimpleQueue[tuple[Sequence[tuple[int, Any]], Message]]"
"""The queue of the messages about a request, each with the request's items."""


@dataclass(frozen=True)
class _Batch:
    items: Sequence[tuple[int, Any]]
    message: bytes
    replies: Replies
    retried: bool


class Pool:
    """Keeps `size` workers alive, and passes each the next batch when it is free.

    Attributes:
        size: How many workers have been asked for.
        ready: How many of those have started.
        error: Why workers cannot be started, if they cannot. Every batch is then answered by it.
    """

    def __init__(self, workers: Workers, queue: WorkQueue) -> None:
        self.runner = workers.runner
        self.size = 0
        self.error: SearchError | None = None
        self._workers = workers
        self._queue = queue
        self._assignment = b""
        self._batches: PriorityQueue[tuple[int, int, _Batch | None]] = PriorityQueue()
        self._order = count()
        self._started: set[int] = set()
        self._threads: list[threading.Thread] = []
        self._closed = False
        self._switch_seconds = sys.getswitchinterval()

    @property
    def ready(self) -> int:
        return len(self._started)

    def grow(self, size: int) -> None:
        """Start workers until there are `size`. This does not wait for them."""
        queue = self._queue
        if not self._assignment:
            assignment = Assignment(queue.worker, queue.timeout, queue.streams)
            self._assignment = pickled(assignment, queue.modules)
        sys.setswitchinterval(min(self._switch_seconds, SWITCH_SECONDS))
        while self.size < size:
            thread = threading.Thread(target=self._run_worker_thread, args=[self.size], daemon=True)
            thread.start()
            self._threads.append(thread)
            self.size += 1

    def submit(self, request: Request, replies: Replies, retried: bool = False) -> None:
        """Queue `request`. One that is `retried`, or has a function of its own, goes first."""
        batch = _Batch(request.items, pickled(request, self._queue.modules), replies, retried)
        self._put(batch, urgent=retried or request.function is not None)

    def close(self) -> None:
        """End the workers and their threads."""
        self._closed = True
        sys.setswitchinterval(self._switch_seconds)
        self._workers.close()
        for _ in self._threads:
            self._put(None, urgent=True)
        for thread in self._threads:
            thread.join()

    def _put(self, batch: _Batch | None, urgent: bool) -> None:
        self._batches.put((0 if urgent else 1, next(self._order), batch))

    def _run_worker_thread(self, slot: int) -> None:
        """Serve batches through one worker after another, until the pool is closed."""
        try:
            while not self._closed:
                connection = self._start()
                self._started.add(slot)
                self._serve(connection)
        except Exception as error:
            cause = error if isinstance(error, SearchError) else None
            self.error = cause or SearchError(f"the workers failed: {describe(error)}")
            while not self._closed and (batch := self._batches.get()[2]):
                batch.replies.put((batch.items, self.error))

    def _start(self) -> WorkerConnection:
        for _ in range(MAX_FAILED_STARTS):
            try:
                connection = self._workers.start(self._assignment)
                greeting = pickle.loads(connection.receive())
            except WorkerLost:
                continue
            if isinstance(greeting, Fault):
                raise SearchError(f"a worker could not load the search: {greeting.reason}")
            return connection
        raise SearchError("workers die as they start; runner=local does without them")

    def _serve(self, connection: WorkerConnection) -> None:
        """Pass batches to one worker until it dies or the pool is closed."""
        while not self._closed and (batch := self._batches.get()[2]):
            # A worker may have died while it was idle, as when its node was lost. That must not
            # be held against a batch that is already under suspicion.
            if batch.retried and not _is_alive(connection):
                self._put(batch, urgent=True)
                return
            try:
                connection.send(batch.message)
                while isinstance(message := pickle.loads(connection.receive()), PartialResult):
                    batch.replies.put((batch.items, message))
            except WorkerLost as lost:
                batch.replies.put((batch.items, lost))
                return
            except Exception as error:
                message = Fault(describe(error))
            batch.replies.put((batch.items, message))


def pickled(value: Any, modules: Collection[str]) -> bytes:
    """Pickle `value`, with the code of the `modules` that workers may lack."""
    import cloudpickle

    whole = [sys.modules[name] for name in modules if name in sys.modules and name != "__main__"]
    for module in whole:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"a plugin cannot be sent to workers ({describe(error)}); try runner=local"
        ) from None
    finally:
        for module in whole:
            cloudpickle.unregister_pickle_by_value(module)


def _is_alive(connection: WorkerConnection) -> bool:
    try:
        connection.send(pickle.dumps(Request([])))
        connection.receive()
    except (WorkerLost, SearchError):
        return False
    return True
