"""Exhaustive search."""

from functools import cached_property

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.shared.offspring import Offspring


class Grid(qb.Strategy):
    """Every genotype of the space, in the space's order."""

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 32
        """How many candidates are proposed in one round."""
        largest: PositiveInt = 100_000
        """The most genotypes that a space may have. A larger one is declined."""

    options: Options

    def setup(self) -> None:
        if self.space.size(self.options.largest) is None:
            raise qb.Unsuitable(
                f"grid cannot enumerate the space {self.space.name!r}: it has more than "
                f"{self.options.largest:,} genotypes. Narrow it with its options, or use `random`"
            )

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        offspring = Offspring(self.problem, history, rng)
        proposals = []
        for position in range(_next_position(history), len(self._genotypes)):
            if offspring.add(self._genotypes[position]):
                proposals.append(qb.Proposal(self._genotypes[position], memo=position))
                if len(proposals) == n:
                    break
        return proposals

    @cached_property
    def _genotypes(self) -> list[qb.Json]:
        return list(self.space.enumerate())


def _next_position(history: qb.History) -> int:
    """The position of the next genotype to try: the one after that in the last memo.

    When pruning turns a whole round into known circuits, the search fills it with trials that
    have no memo. Each of those stands for one position passed.
    """
    passed = 0
    for trial in reversed(history):
        if trial.memo is not None:
            return int(trial.memo) + 1 + passed
        if trial.round > 0:
            passed += 1
    return passed
