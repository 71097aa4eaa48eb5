"""Filling a round with circuits that have not been tried."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

import qas_bench as qb

MAX_ATTEMPTS = 10
"""Tries for one place in a round, after which the place stays empty."""
MAX_STRIDE = 8
"""The most mutations between two genotypes that `Offspring.add_near` tries."""


def rank_key(trial: qb.Trial) -> tuple[float, float, int]:
    """The sort key that puts the best trial first. Where scores tie, the loss decides."""
    return -trial.fitness, trial.loss or 0.0, trial.index


def proposed(history: qb.History) -> int:
    """How many candidates the search has had, finished or not."""
    return len(history) + len(history.pending)


def pending_circuits(problem: qb.Problem, history: qb.History) -> set[str]:
    """The identities of the genotypes that are proposed and unfinished."""
    return {problem.identity(genotype) for genotype in history.pending}


def admitted_draws(problem: qb.Problem, count: int, rng: np.random.Generator) -> list[qb.Json]:
    """Up to `count` random genotypes within the limits, whether they have been tried or not."""
    draws = (problem.space.draw(rng) for _ in range(MAX_ATTEMPTS * count))
    return list(islice(filter(problem.admits, draws), count))


class Offspring:
    """The genotypes of one round: untried, within the limits, and no circuit twice."""

    def __init__(self, problem: qb.Problem, history: qb.History, rng: np.random.Generator) -> None:
        self.genotypes: list[qb.Json] = []
        self._problem = problem
        self._history = history
        self._rng = rng
        self._taken: set[str] = set()

    def add(self, genotype: qb.Json) -> bool:
        """Take `genotype` if it is new, and say whether it was."""
        identity = self._problem.identity(genotype)
        if identity in self._taken or not self._history.is_new(genotype):
            return False
        self._taken.add(identity)
        self.genotypes.append(genotype)
        return True

    def add_random(self, count: int) -> None:
        """Take up to `count` new random genotypes."""
        for _ in range(count):
            for _ in range(MAX_ATTEMPTS):
                if self.add(self._problem.space.draw(self._rng)):
                    break

    def add_first(self, ranked: Iterable[qb.Json], count: int) -> None:
        """Take the first `count` of `ranked` that are new."""
        wanted = len(self.genotypes) + count
        for genotype in ranked:
            if len(self.genotypes) == wanted:
                break
            self.add(genotype)

    def add_near(self, child: qb.Json, parent: qb.Json) -> None:
        """Take `child`, or the first new genotype on a walk of mutations that starts there.

        Its strides double, so that it leaves a used-up neighbourhood after few circuits built,
        however long the search has run. It steps back from a genotype beyond the limits, at first
        to `parent`.
        """
        stride = 0
        for _ in range(MAX_ATTEMPTS):
            if self.add(child):
                return
            if self._problem.admits(child):
                parent = child
                stride = min(2 * stride or 1, MAX_STRIDE)
            else:
                child = parent
                stride = 1
            for _ in range(stride):
                child = self._problem.space.mutate(child, self._rng)
