"""The strategies that Optuna's samplers drive. Optuna is imported when one first proposes."""

from __future__ import annotations

from abc import abstractmethod
from heapq import nsmallest
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_strategies.shared.offspring import Offspring, rank_key

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

    from qas_strategies.field.optuna_samplers.study import Parameters

RECENT = 200
"""A sampler sees this many of the latest trials and the best of the rest, to bound its cost."""
MAX_TPE_GOOD = 25
"""The most trials that Optuna's TPE counts as good."""


class OptunaStrategy(qb.Strategy):
    """A strategy that asks an Optuna sampler. Each round makes a new one from the history."""

    def setup(self) -> None:
        self._parameters: dict[int, Parameters] = {}

    @abstractmethod
    def _sampler(self, seed: int) -> BaseSampler: ...

    @abstractmethod
    def _values(self, trial: qb.Trial) -> list[float]:
        """The objectives of a successful trial, all better high."""

    @abstractmethod
    def _best(self, trials: list[qb.Trial]) -> list[qb.Trial]:
        """Those of the older `trials` that the sampler must still see."""

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        from qas_strategies.field.optuna_samplers.study import ChoiceStudy, Parameters

        offspring = Offspring(self.problem, history, rng)
        if len(history.ok) < 2:
            offspring.add_random(n)
            return offspring.genotypes
        shown = self._best(history.ok[:-RECENT]) + history.ok[-RECENT:]
        self._parameters = {
            t.index: self._parameters.get(t.index) or Parameters.of(self.space, t.genotype)
            for t in shown
        }
        study = ChoiceStudy(
            self.space,
            [(self._parameters[trial.index], self._values(trial)) for trial in shown],
            self._sampler(int(rng.integers(2**32))),
            rng,
        )
        for _ in range(n):
            offspring.add_near(study.ask(), shown[rng.integers(len(shown))].genotype)
        return offspring.genotypes


class Tpe(OptunaStrategy):
    """Optuna's multivariate tree-structured Parzen estimator, over the space's named choices."""

    class Options(qb.Strategy.Options):
        candidates: PositiveInt = 64
        """Draws from the model of good trials, of which the most promising is proposed."""

    options: Options

    def _sampler(self, seed: int) -> BaseSampler:
        from qas_strategies.field.optuna_samplers.study import RoundTpe

        return RoundTpe(
            n_startup_trials=0,
            n_ei_candidates=self.options.candidates,
            multivariate=True,
            constant_liar=False,
            seed=seed,
        )

    def _values(self, trial: qb.Trial) -> list[float]:
        return [trial.fitness]

    def _best(self, trials: list[qb.Trial]) -> list[qb.Trial]:
        return nsmallest(MAX_TPE_GOOD, trials, key=rank_key)


class Nsga2(OptunaStrategy):
    """Optuna's NSGA-II, on the score and the run's `objective` or else the number of gates.

    Parents are chosen from the trials so far by Pareto rank and crowding, anew in every round.
    """

    class Options(qb.Strategy.Options):
        population: int = Field(12, ge=2)
        """How many trials can be parents."""
        crossover: float = Field(0.9, ge=0, le=1)
        """The probability that a child has two parents."""
        mutation: float | None = Field(None, ge=0, le=1)
        """The probability that a choice is made anew; by default, one choice in a child."""

    options: Options

    def _sampler(self, seed: int) -> BaseSampler:
        from qas_strategies.field.optuna_samplers.study import SteadyNsga2

        return SteadyNsga2(
            population_size=self.options.population,
            crossover_prob=self.options.crossover,
            mutation_prob=self.options.mutation,
            seed=seed,
        )

    def _values(self, trial: qb.Trial) -> list[float]:
        second = trial.metrics[self.problem.objective or "gates"]
        return [trial.fitness, self.problem.objective_sign * second]

    def _best(self, trials: list[qb.Trial]) -> list[qb.Trial]:
        return qb.pareto_front(
            trials, cost=lambda trial: -trial.fitness, score=lambda trial: self._values(trial)[1]
        )
