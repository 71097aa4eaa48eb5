"""The trials so far, as a strategy sees them."""

from collections.abc import Sequence
from typing import overload

from qas_bench.plugins.problem import Problem
from qas_bench.plugins.trial import Trial
from qas_bench.types import Json


class History(Sequence[Trial]):
    """Every finished trial, in order. It only grows, so a cache can catch up by its length.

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
        """Whether `genotype` builds a circuit that is untried and within the structural limits."""
        return self.find(genotype) is None and self._problem.admits(genotype)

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
