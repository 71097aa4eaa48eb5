"""Packing a queue's work into batches, and trying again when a worker dies."""

import math
from collections import Counter, deque
from typing import Any, TypeAlias

from qas_bench.runners.base import WorkQueue

Batch: TypeAlias = list[tuple[int, Any]]

BATCH_SECONDS = 1.0
"""A Tune trial costs tens of milliseconds, so it carries cheap candidates for about this long."""
LARGEST_BATCH = 512
DEATHS_ALLOWED = 2
"""An item is given up when this many workers have died with nothing else to do."""


class Batcher:
    """Sizes batches by how long items have taken, and shares a round evenly among the workers."""

    def __init__(self, queue: WorkQueue, workers: int) -> None:
        self._queue = queue
        self._workers = workers
        self._running = 0
        self._size = 1
        self._waiting: deque[tuple[int, Any]] = deque()
        self._suspects: deque[tuple[int, Any]] = deque()
        self._deaths: Counter[int] = Counter()

    def next(self) -> Batch:
        """A batch for an idle worker; empty if there is no such worker or nothing to do yet."""
        idle = self._workers - self._running
        if not idle:
            return []
        if self._suspects:
            batch = [self._suspects.popleft()]
        else:
            if (wanted := self._size * idle - len(self._waiting)) > 0:
                self._waiting += self._queue.take(wanted)
            size = min(self._size, math.ceil(len(self._waiting) / idle))
            batch = [self._waiting.popleft() for _ in range(size)]
        self._running += bool(batch)
        return batch

    def finished(self, batch: Batch, results: list[Any], seconds: float) -> None:
        """Pass on the results of `batch`, which took its worker `seconds`."""
        self._running -= 1
        fitting = int(BATCH_SECONDS * len(batch) / max(seconds, 1e-6))
        self._size = max(1, min(fitting, 16 * self._size, LARGEST_BATCH))
        for (number, _), result in zip(batch, results, strict=True):
            if not self._queue.done:
                self._queue.give(number, result)

    def died(self, batch: Batch) -> None:
        """Run the items of `batch` again one by one, which finds any that is to blame."""
        self._running -= 1
        for number, work in batch:
            self._deaths[number] += len(batch) == 1
            if self._deaths[number] < DEATHS_ALLOWED:
                self._suspects.append((number, work))
            elif not self._queue.done:
                self._queue.lose(number, "its worker process crashed or hung, twice")
