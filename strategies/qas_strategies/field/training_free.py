"""He et al., "Training-free quantum architecture search", and with other metrics Anagolum et al.,
"Élivágar: efficient quantum circuit search for classification"."""

import math
from itertools import islice
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

import qas_bench as qb
from qas_strategies.shared.offspring import Offspring, admitted_draws

SMALL_SAMPLES: dict[str, dict[str, Any]] = {
    "representational_capacity": {"samples": 8},
    "clifford_noise_resilience": {"replicas": 8},
}
"""Options with which Élivágar's metrics cost less than the training that they are to save."""


class TrainingFree(qb.Strategy):
    """Filters random circuits by one metric, ranks them by another, and trains only the best."""

    former_defaults: ClassVar = {"pairs": 12}

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 1
        """How many circuits are trained in one round. Ranking costs far more than training, so a
        large round can end well past the budget."""
        draws: PositiveInt = 40
        """Random circuits in one round. He et al. draw 50,000."""
        filter: str = "path_count"
        """The metric that all are measured by. Élivágar's is `clifford_noise_resilience`."""
        keep: float = Field(0.1, gt=0, le=1)
        """The share that passes the filter. Élivágar keeps half."""
        rank: str = "expressibility"
        """The metric that ranks those. Élivágar's is `representational_capacity`."""
        pairs: PositiveInt = 100
        """Pairs of states behind an expressibility. He et al. take 2,000."""
        filter_power: NonNegativeFloat = 0.0
        """The ranking metric is multiplied by this power of the filter's. Élivágar takes 0.5."""
        metric: dict[str, dict[str, Any]] = Field(default_factory=dict)
        """Options of the two metrics, as in `strategy.metric.expressibility.bins=300`."""

    options: Options

    def setup(self) -> None:
        options = self.options
        if unused := set(options.metric) - {options.filter, options.rank}:
            raise qb.InputError(f"strategy.metric.{min(unused)} is neither the filter nor the rank")
        samples = SMALL_SAMPLES | {"expressibility": {"pairs": options.pairs}}
        self._filter, self._rank = (
            self.problem.proxy(name, **samples.get(name, {}) | options.metric.get(name, {}))
            for name in (options.filter, options.rank)
        )

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        drawn = admitted_draws(self.problem, self.options.draws, rng)
        circuits = [self.problem.build(genotype) for genotype in drawn]
        filter_values = [self._filter(circuit) for circuit in circuits]
        order = sorted(range(len(drawn)), key=lambda i: -filter_values[i])
        untried = Offspring(self.problem, history, rng)
        count = max(n, math.ceil(self.options.keep * len(drawn)))
        kept = list(islice((i for i in order if untried.add(drawn[i])), count))
        if len(kept) > n:
            power = self.options.filter_power
            kept.sort(key=lambda i: -self._rank(circuits[i]) * abs(filter_values[i]) ** power)
        return [drawn[i] for i in kept[:n]]
