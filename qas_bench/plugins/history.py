"""The trials so far, as a strategy sees them."""

from collections.abc import Sequence
from typing import overload

from qas_bench.plugins.problem import Problem
from qas_bench.plugins.trial import Trial
from qas_bench.types import Json


class History(Sequence[Trial]):
    """Every finished trial, in order. It only grows, so a cache need only read the new ones.

    Attributes:
        ok: The trials that did not fail, in order.
        best: The first trial with the highest score; None before any has succeeded.
    """

    def __init__(self, problem: Problem) -> None:
        self.ok: list[Trial] = []
        self.best: Trial | None = None
        self._problem = problem
        self._trials: list[Trial] = []
        self._by_hash: dict[str, Trial] = {}
        self._pending: Sequence[Json] = ()
        self._pending_hashes: set[str] = set()

    @property
    def pending(self) -> Sequence[Json]:
        """The genotypes that have been proposed and whose trials are not here yet, oldest first.

        There are none unless rounds overlap, as under `parallel=` or in a `Study`.
        """
        return self._pending

    @pending.setter
    def pending(self, genotypes: Sequence[Json]) -> None:
        self._pending = genotypes
        self._pending_hashes = set(map(self._problem.identity, genotypes))

    def __len__(self) -> int:
        return len(self._trials)

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice) -> list[Trial]: ...
    def __getitem__(self, index: int | slice) -> Trial | list[Trial]:
        return self._trials[index]

    def find(self, genotype: Json) -> Trial | None:
        """The first trial whose genotype builds the same circuit as `genotype`, if any."""
        return self._by_hash.get(self._problem.identity(genotype))

    def is_new(self, genotype: Json) -> bool:
        """Whether the circuit of `genotype` is untried, not pending and within the limits."""
        identity = self._problem.identity(genotype)
        known = identity in self._by_hash or identity in self._pending_hashes
        return not known and self._problem.admits(genotype)

    def append(self, trial: Trial) -> None:
        """Add the next trial. The search does this; a strategy does not."""
        self._trials.append(trial)
        self._by_hash.setdefault(trial.circuit_hash, trial)
        if trial.pruned:
            self._by_hash.setdefault(self._problem.identity(trial.genotype), trial)
        if trial.status == "ok":
            self.ok.append(trial)
            if self.best is None or trial.fitness > self.best.fitness:
                self.best = trial
