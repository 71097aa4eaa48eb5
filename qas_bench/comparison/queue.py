"""A comparison as a queue of whole searches."""

from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qas_bench.comparison.plan import Pairing
from qas_bench.comparison.work import SearchContext, SearchProgress, Worker, WorkItem
from qas_bench.errors import describe
from qas_bench.runners.base import WorkQueue


@dataclass(frozen=True)
class PlannedSearch:
    """One search of a comparison: a pairing at a seed."""

    pairing: Pairing
    seed: int

    def __str__(self) -> str:
        return f"{self.pairing.labels}, seed {self.seed}"


class Store(ABC):
    """Where the searches of a comparison are kept. Only the driver has one."""

    resident: Sequence[SearchContext] = ()
    """Contexts that are sent to each worker once, since they serve many short searches."""

    @abstractmethod
    def is_missing(self, search: PlannedSearch) -> bool:
        """Whether `search` has yet to be run. Raises if it was run with other settings."""

    @abstractmethod
    def group(self, search: PlannedSearch) -> Hashable:
        """A key that is equal for searches which can reuse each other's trainings."""

    @abstractmethod
    def work_item(self, search: PlannedSearch) -> WorkItem:
        """What a worker needs to run or continue `search`."""

    @abstractmethod
    def save(self, search: PlannedSearch, result: Any) -> None:
        """Store the result of `search`."""

    def save_progress(self, search: PlannedSearch, progress: SearchProgress) -> None:  # noqa: B027
        """Store the new trials and the checkpoint of the running `search`."""

    def close(self, search: PlannedSearch) -> None:  # noqa: B027
        """Close the files of `search`, however it has ended."""

    def release(self, group: Hashable) -> None:  # noqa: B027
        """Free the memory of `group`, whose searches have all ended."""


class SearchQueue(WorkQueue):
    """Hands out `searches` in order, and has each result stored as it arrives.

    Args:
        ended: Gets each search that is over, with its error if it failed.
    """

    def __init__(
        self,
        searches: Sequence[PlannedSearch],
        store: Store,
        modules: Iterable[str],
        ended: Callable[[PlannedSearch, str | None], None],
    ) -> None:
        self.worker = Worker(store.resident)
        self.modules = frozenset(modules)
        self._store = store
        self._ended = ended
        self._waiting: dict[Hashable, deque[tuple[int, PlannedSearch]]] = {}
        self._running: dict[int, PlannedSearch] = {}
        self._busy: Counter[Hashable] = Counter()
        self._left = self._total = len(searches)
        for number, search in enumerate(searches):
            self._waiting.setdefault(store.group(search), deque()).append((number, search))
        self.streams = not store.resident
        timeouts = [search.pairing.config.timeout or 0 for search in searches]
        if self.streams and timeouts and all(timeouts):
            self.timeout = max(timeouts)

    @property
    def done(self) -> bool:
        return not self._waiting and not self._running

    @property
    def share_done(self) -> float:
        return (self._total - self._left + 0.5) / self._total

    def take(self, wanted: int) -> list[tuple[int, WorkItem]]:
        # A search that trains is sent alone, so that it is stored as soon as it ends.
        max_items = wanted if self._store.resident else 1
        items: list[tuple[int, WorkItem]] = []
        while self._waiting and len(items) < max_items:
            number, search = self._next()
            try:
                items.append((number, self._store.work_item(search)))
            except Exception as error:
                self.lose(number, describe(error))
        return items

    def give(self, number: int, result: Any) -> None:
        search = self._running.pop(number)
        error = result if isinstance(result, str) else None
        self._left -= 1
        try:
            if error is None:
                self._store.save(search, result)
        finally:
            self._store.close(search)
        group = self._store.group(search)
        self._busy[group] -= 1
        if not self._busy[group] and group not in self._waiting:
            self._store.release(group)
        self._ended(search, error)

    def lose(self, number: int, reason: str) -> None:
        self.give(number, reason)

    def progress(self, number: int, part: SearchProgress) -> None:
        self._store.save_progress(self._running[number], part)

    def renewed(self, number: int, item: WorkItem) -> WorkItem:
        return self._store.work_item(self._running[number])

    def close(self) -> None:
        """Close the files of the searches that are still running."""
        for search in self._running.values():
            self._store.close(search)

    def _next(self) -> tuple[int, PlannedSearch]:
        """Take the next search, from a group with none running if there is one.

        A group's searches can reuse trainings only if they run one after another.
        """
        idle = (group for group in self._waiting if not self._busy[group])
        group = next(idle, next(iter(self._waiting)))
        number, search = self._waiting[group].popleft()
        if not self._waiting[group]:
            del self._waiting[group]
        self._running[number] = search
        self._busy[group] += 1
        return number, search
