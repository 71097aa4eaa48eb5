"""The queue that a runner takes its work from: a search's trials, or a comparison's searches."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from qas_bench.plugins.problem import Mapper


@dataclass(frozen=True)
class Usage:
    """The runner and the workers that some work has used.

    Attributes:
        runner: In the calling process alone, on worker processes of this machine, or on Ray Tune.
        workers: How many workers there were.
        advice: If the work could not keep all workers busy, a hint at the setting that would.
    """

    runner: Literal["local", "processes", "ray"] = "local"
    workers: int = 0
    advice: str | None = None


class WorkQueue(ABC):
    """Hands out work and takes in results, in any order. It stays on the driver.

    Attributes:
        worker: Turns an item of work into its result. It is pickled once for every worker.
        modules: Modules that workers may lack, and that are therefore pickled whole.
        timeout: Seconds after which `worker` should have given up on an item by itself.
        streams: Whether `worker` takes a second argument: a function to call with each part of a
            long item's result. The parts arrive at `progress`, and each restarts the `timeout`.
    """

    worker: Callable[..., Any]
    modules: frozenset[str] = frozenset()
    timeout: float | None = None
    streams: bool = False

    @property
    @abstractmethod
    def done(self) -> bool:
        """Whether no more results are wanted."""

    @property
    def share_done(self) -> float:
        """An estimate of the share of the work that is done. By default it is a half."""
        return 0.5

    @abstractmethod
    def take(self, wanted: int) -> list[tuple[int, Any]]:
        """About `wanted` items of work with their numbers; none while results are awaited."""

    @abstractmethod
    def give(self, number: int, result: Any) -> None:
        """Accept the result of an item."""

    @abstractmethod
    def lose(self, number: int, reason: str) -> None:
        """Give up an item that has repeatedly killed its worker."""

    def progress(self, number: int, part: Any) -> None:  # noqa: B027
        """Accept a part of an item's result."""

    def renewed(self, number: int, item: Any) -> Any:
        """The item to run again in place of `item`, whose worker has died."""
        return item

    def effort(self, item: Any) -> float:
        """A rough measure of how long `item` takes. The longest are started first."""
        return 0

    def advice(self, workers: int) -> str | None:
        """The setting that would keep `workers` busy, if the present ones cannot."""
        return None

    def use_mapper(self, mapper: Mapper) -> None:  # noqa: B027
        """Accept a function that spreads work within `take` over the workers."""

    def run_here(self, worker: Callable[..., Any]) -> None:
        """Do all the work in this process."""
        while not self.done:
            for number, item in self.take(1):
                if self.done:
                    break
                if self.streams:
                    self.give(number, worker(item, partial(self.progress, number)))
                else:
                    self.give(number, worker(item))
