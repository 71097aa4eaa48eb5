"""Applying a run's metrics: as recorded values, penalties, limits and a second objective."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.errors import SearchError
from qas_bench.learning.objectives import Objective
from qas_bench.plugins.metric import Metric, Subject
from qas_bench.plugins.pareto import pareto_front
from qas_bench.plugins.trial import Trial


def sizes(circuit: Circuit) -> dict[str, float]:
    """The four sizes that every trial records."""
    return {
        "parameters": circuit.parameters,
        "gates": len(circuit.gates),
        "cx_count": circuit.cx_count,
        "depth": circuit.depth,
    }


def circuit_rng(seed: int, circuit: Circuit, stream: str) -> np.random.Generator:
    """A generator seeded by the run's seed, the circuit's hash and the name of a `stream`."""
    return np.random.default_rng([seed, int(circuit.hash, 16), *stream.encode()])


def structural_rng(seed: int) -> np.random.Generator:
    """The generator for structural metrics. Resetting one is faster than making a new one."""
    rng, state = _with_state(seed)
    rng.bit_generator.state = state
    return rng


@lru_cache(maxsize=1)
def _with_state(seed: int) -> tuple[np.random.Generator, Mapping[str, Any]]:
    rng = np.random.default_rng(seed)
    return rng, rng.bit_generator.state


@dataclass(frozen=True)
class Scorer:
    """Measures the metrics of a run, and applies its penalties and limits."""

    metrics: Mapping[str, Metric] = field(default_factory=dict)
    penalties: Mapping[str, float] = field(default_factory=dict)
    limits: Mapping[str, float] = field(default_factory=dict)
    objective: str | None = None

    def sign(self, name: str) -> int:
        """1 for a metric that is better high, -1 for one that is better low."""
        return 1 if self.metrics[name].higher_is_better else -1

    def measure(self, subject: Subject) -> dict[str, float]:
        """The value of every metric."""
        values = {name: metric.measure(subject) for name, metric in self.metrics.items()}
        for name, value in values.items():
            if not math.isfinite(value):
                raise SearchError(f"the metric {name} is {value}")
        return {name: int(v) if isinstance(v, int) else float(v) for name, v in values.items()}

    def admits(self, circuit: Circuit, objective: Objective, seed: int) -> bool:
        """Whether an untrained circuit is within the limits on structural metrics."""
        if not self.limits:
            return True
        subject = Subject(circuit, objective, None, structural_rng(seed))
        names = [name for name in self.limits if self.metrics[name].structural]
        return not self.breach({name: self.metrics[name].measure(subject) for name in names})

    def breach(self, values: Mapping[str, float]) -> str | None:
        """A message about the first limit that `values` break, or None."""
        for name, bound in self.limits.items():
            if name in values and self.sign(name) * (values[name] - bound) < 0:
                return f"{name} is {values[name]:g}, beyond the limit of {bound:g}"
        return None

    def penalised(self, score: float, values: Mapping[str, float]) -> float:
        """`score` after the penalties."""
        return score + sum(self.sign(name) * w * values[name] for name, w in self.penalties.items())

    def pareto_front(self, trials: Sequence[Trial]) -> list[Trial]:
        """The successful `trials` that none beats on both the score and the second objective."""
        if self.objective is None:
            return []
        name, sign = self.objective, self.sign(self.objective)
        return pareto_front(trials, lambda t: -sign * t.metrics[name], lambda t: t.fitness)
