"""He et al., "Training-free quantum architecture search", and with other metrics Anagolum et al.,
"Élivágar: efficient quantum circuit search for classification"."""

import math
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

import qas_bench as qb
from qas_strategies.offspring import Offspring

SMALL_SAMPLES: dict[str, dict[str, Any]] = {
    "expressibility": {"pairs": 12},
    "representational_capacity": {"samples": 8},
    "clifford_noise_resilience": {"replicas": 8},
}
"""Options with which a metric costs less than the training that it is meant to save."""


class TrainingFree(qb.Strategy):
    """Filters random circuits by one metric, ranks them by another, and trains only the best."""

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 1
        """How many circuits are trained in one round."""
        draws: PositiveInt = 20
        """Random circuits in one round. He et al. draw 50,000."""
        filter: str = "path_count"
        """The metric that all are measured by. Élivágar's is `clifford_noise_resilience`."""
        keep: float = Field(0.1, gt=0, le=1)
        """The share that passes the filter. Élivágar keeps half."""
        rank: str = "expressibility"
        """The metric that ranks those. Élivágar's is `representational_capacity`."""
        filter_power: NonNegativeFloat = 0.0
        """The ranking metric is multiplied by this power of the filter's. Élivágar takes 0.5."""
        metric: dict[str, dict[str, Any]] = Field(default_factory=dict)
        """Options of the two metrics, as in `strategy.metric.expressibility.pairs=2000`. By
        default their samples are small."""

    options: Options

    def setup(self) -> None:
        options = self.options
        if unused := set(options.metric) - {options.filter, options.rank}:
            raise qb.InputError(f"strategy.metric.{min(unused)} is neither the filter nor the rank")
        self._filter, self._rank = (
            self.problem.proxy(name, **SMALL_SAMPLES.get(name, {}) | options.metric.get(name, {}))
            for name in (options.filter, options.rank)
        )

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        drawn = Offspring(self.problem, history, rng)
        drawn.add_random(self.options.draws)
        circuits = [self.problem.build(genotype) for genotype in drawn.genotypes]
        first = [self._filter(circuit) for circuit in circuits]
        count = max(n, math.ceil(self.options.keep * len(circuits)))
        kept = sorted(range(len(circuits)), key=lambda i: -first[i])[:count]
        if len(kept) > n:
            power = self.options.filter_power
            kept.sort(key=lambda i: -self._rank(circuits[i]) * abs(first[i]) ** power)
        return [drawn.genotypes[i] for i in kept[:n]]
