"""Sharing a queue's work between the driver and a pool of workers."""

import logging
import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from qas_bench.engines import clock
from qas_bench.errors import InputError, SearchError
from qas_bench.runners.base import Usage, WorkQueue
from qas_bench.runners.pool import Pool, Replies, WorkerLost
from qas_bench.runners.worker import Fault, PartialResult, Request, Results

logger = logging.getLogger(__name__)

START_SECONDS = 1.2
"""About how long a worker takes to import what it needs."""
SENDING_SECONDS = 0.0006
"""About how long the driver takes to send an item and receive its result."""
MIN_SAVING_SEEN = 0.25
"""Workers must have been able to save this many seconds, before the saving is extrapolated."""
BATCH_SECONDS = 0.05
"""Cheap items travel in batches of about this much work, for each 25 workers."""
MIN_CALL_SECONDS = 0.03
"""Quicker calls of `map` are made in the driver."""
MAX_BATCH = 512
MAX_DEATHS = 2
"""An item is given up when this many workers have died while running it alone."""


class _Aborted(BaseException):
    """Wraps a driver's error, so that an item that runs here does not catch it as its own."""


class Dispatcher:
    """Works through a queue: in the driver at first, and on workers once they will pay.

    Args:
        max_workers: How many workers may be started.
        at_once: Whether to start them all now, and do no work in the driver.
    """

    def __init__(self, queue: WorkQueue, pool: Pool, max_workers: int, at_once: bool) -> None:
        self._queue = queue
        self._pool = pool
        self._max_workers = max_workers
        self._on_workers = at_once
        self._may_start = max_workers > 1
        self._waiting: deque[tuple[int, Any]] = deque()
        self._replies: Replies = SimpleQueue()
        self._running = 0
        self._deaths: Counter[int] = Counter()
        self._item_seconds = math.inf  # The time of a recent item.
        self._width = 1  # The most items that were ready at one time.
        self._saving = 0.0  # The seconds that workers would have saved so far.
        self._warm_up = START_SECONDS / 2  # Left out of that, as first calls import and load.
        self._call_seconds = 0.0  # The time of a recent call of `map`'s function.
        self._advice: str | None = None

    def run(self) -> Usage:
        """Do all the work."""
        self._queue.use_mapper(self.map)
        if self._on_workers:
            self._pool.grow(self._max_workers)
        while not self._queue.done:
            if self._should_use_workers():
                self._submit()
                self._collect()
            else:
                self._work_here()
        if not self._on_workers:
            return Usage()
        return Usage(self._pool.runner, self._pool.size, self._advice)

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Apply `function` to `items`, and advance the clock by the time of all calls."""
        results: list[Any] = []
        while len(results) < len(items):
            rest = items[len(results) :]
            if len(rest) > 1 and self._maps_heavy_work and self._should_use_workers():
                return results + self._map_on_workers(function, rest)
            started = clock.now()
            results.append(function(rest[0]))
            self._call_seconds = clock.now() - started
            if self._maps_heavy_work and not self._on_workers:
                self._record_local_work(self._call_seconds, len(items))
        return results

    @property
    def _maps_heavy_work(self) -> bool:
        return self._call_seconds >= MIN_CALL_SECONDS

    def _work_here(self) -> None:
        """Do the items that are ready, until it is time to hand them over."""
        queue = self._queue
        self._take(self._max_workers)
        width = len(self._waiting)
        while self._waiting and not queue.done and not self._should_use_workers():
            number, item = self._waiting.popleft()
            queue.give(number, self._run_here(number, item, width))

    def _run_here(self, number: int, item: Any, width: int) -> Any:
        """The result of an item that is done here, as one of `width` that were ready."""
        started = clock.now()

        def account() -> None:
            nonlocal started
            self._record_local_work(clock.now() - started, width)
            started = clock.now()

        def report(part: Any) -> None:
            self._queue.progress(number, part)
            account()
            if self._should_use_workers():
                self._poll_workers()

        worker = self._queue.worker
        self._running += 1  # It takes the core of one worker.
        try:
            result = worker(item, report) if self._queue.streams else worker(item)
        except _Aborted as aborted:
            raise aborted.args[0] from None
        self._running -= 1
        account()
        return result

    def _poll_workers(self) -> None:
        """Keep the workers busy, without waiting for them, while a long item is finished here."""
        try:
            while not self._replies.empty():
                self._collect()
            self._submit()
        except Exception as error:
            raise _Aborted(error) from error

    def _record_local_work(self, seconds: float, width: int) -> None:
        """Record work done here, and start workers if they would save more than they cost.

        Until the first are ready, a core is left to the driver, which goes on working. A search
        that ends sooner than was foreseen has then lost nothing.
        """
        self._item_seconds = seconds
        self._width = max(self._width, min(width, self._max_workers))
        warm_up = min(seconds, self._warm_up)
        self._warm_up = 0
        if width > 1:
            share = 1 - 1 / min(width, self._max_workers)
            self._saving += (seconds - warm_up) * share - SENDING_SECONDS
        if self._pool.size:
            if self._pool.ready == self._pool.size:
                self._pool.grow(self._width)
        elif self._may_start and self._saving > MIN_SAVING_SEEN:
            done = max(self._queue.share_done, 1e-6)
            if self._saving * (1 - done) / done > 2 * START_SECONDS:
                self._start_first_workers()

    def _start_first_workers(self) -> None:
        try:
            self._pool.grow(min(self._width, self._max_workers - 1))
        except InputError as error:
            logger.info("working without workers: %s", error)
            self._may_start = False

    def _should_use_workers(self) -> bool:
        """Whether to leave the work to the workers. Once true, it stays true."""
        pool = self._pool
        if self._on_workers or not pool.size or pool.error:
            return self._on_workers
        if pool.ready and self._item_seconds > START_SECONDS:
            pool.grow(self._width)  # Waiting for the rest is quicker than another item here.
            self._on_workers = True
        elif pool.ready >= self._width:
            self._on_workers = True
        return self._on_workers

    def _take(self, wanted: int) -> None:
        while (missing := wanted - len(self._waiting)) > 0 and (items := self._queue.take(missing)):
            self._waiting += items

    def _submit(self) -> None:
        """Keep a batch queued for each worker, and one more unless the items are long."""
        workers = self._pool.size
        seconds = BATCH_SECONDS * max(1, workers / 25)
        size = max(1, min(int(seconds / max(self._item_seconds, 1e-6)), MAX_BATCH))
        max_running = workers if self._queue.streams else 2 * workers
        while self._running < max_running:
            if not self._waiting:
                self._waiting += self._queue.take(size * min(workers, max_running - self._running))
            if not self._waiting:
                return
            items = sorted(self._waiting, key=lambda item: -self._queue.effort(item[1]))
            self._waiting.clear()
            # Later rounds may be larger than those by which the pool was sized.
            self._pool.grow(min(len(items), self._max_workers))
            batches = max(math.ceil(len(items) / size), min(len(items), workers))
            for first in range(batches):
                self._pool.submit(Request(items[first::batches]), self._replies)
            self._running += batches

    def _collect(self) -> None:
        """Wait for one message from the workers, and pass it on."""
        queue = self._queue
        if not self._running:
            return
        items, message = self._replies.get()
        if isinstance(message, PartialResult):
            queue.progress(message.number, message.content)
            return
        self._running -= 1
        if isinstance(message, Results):
            self._item_seconds = message.seconds / len(items)
            for (number, _), result in zip(items, message.results, strict=True):
                if not queue.done:
                    queue.give(number, result)
            self._advise()
        elif isinstance(message, WorkerLost):
            self._retry(items, blamed=len(items) == 1 and not message.blameless)
        elif isinstance(message, Fault):
            raise self._pool.error or SearchError(f"a worker failed: {message.reason}")
        else:
            raise message

    def _retry(self, items: Sequence[tuple[int, Any]], blamed: bool) -> None:
        """Resubmit a dead worker's items one by one, to find any that kills its worker."""
        for number, item in items:
            if blamed:
                self._deaths[number] += 1
            if self._deaths[number] < MAX_DEATHS:
                again = Request([(number, self._queue.renewed(number, item))])
                self._pool.submit(again, self._replies, retried=True)
                self._running += 1
            elif not self._queue.done:
                self._queue.lose(number, "its worker process crashed or hung, twice")

    def _advise(self) -> None:
        if not self._advice and not self._maps_heavy_work:
            self._advice = self._queue.advice(self._max_workers)
            if self._advice:
                logger.warning("%s", self._advice)

    def _map_on_workers(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        replies: Replies = SimpleQueue()
        answers: dict[int, Results] = {}
        self._pool.grow(min(len(items), self._max_workers))
        with clock.paused():
            sent = 0
            with suppress(InputError):  # What cannot be pickled is done here.
                for numbered in enumerate(items):
                    self._pool.submit(Request([numbered], function), replies)
                    sent += 1
            for _ in range(sent):
                ((number, _),), message = replies.get()
                if isinstance(message, Results):
                    answers[number] = message
        clock.advance(seconds := sum(answer.seconds for answer in answers.values()))
        self._call_seconds = seconds / max(1, len(answers))
        # A call that failed is repeated here, so that it raises as it would without workers.
        return [
            answers[number].results[0] if number in answers else function(item)
            for number, item in enumerate(items)
        ]
