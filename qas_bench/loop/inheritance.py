"""`inherit=true`: a candidate starts from the trained angles of its parent.

A strategy returns genotypes and names no parents. So the parent is taken to be the most similar
circuit among the trials that the strategy was shown, which a resumed search finds again.
"""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.matching import matching_slots
from qas_bench.plugins.history import History
from qas_bench.plugins.problem import Problem
from qas_bench.plugins.scorer import circuit_rng
from qas_bench.plugins.trial import Trial
from qas_bench.types import Array

MIN_SHARED = 0.5
"""A parent and its child share at least this part of the features of the smaller of them."""
JITTER = 0.05
"""The standard deviation of new angles around 0, where a new gate is often at a saddle."""


class Inheritance:
    """Finds the starting angles of candidates. Its only state is a cache of the history."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._bits: dict[Hashable, int] = {}
        self._signatures: list[int] = []

    def angles(self, circuit: Circuit, history: History) -> Array | None:
        """Where `circuit` starts, a row per objective; None if no trial has an angle to give."""
        parent = self.parent(circuit, history)
        if parent is None:
            return None
        sources = matching_slots(self._problem.circuit(parent).gates, circuit)
        inherited = sources >= 0
        if not inherited.any():
            return None
        rng = circuit_rng(self._problem.seed, circuit, "inherit")
        angles = rng.normal(0, JITTER, (self._problem.parts, circuit.parameters))
        angles[:, inherited] = np.array(parent.angles)[:, sources[inherited]]
        return angles

    def parent(self, circuit: Circuit, history: History) -> Trial | None:
        """The best of the trials most like `circuit`, unless the two have little in common."""
        if not history.ok:
            return None
        for trial in history.ok[len(self._signatures) :]:
            self._signatures.append(self._signature(self._problem.circuit(trial)))
        own = self._signature(circuit)
        distances = np.array([(own ^ other).bit_count() for other in self._signatures])
        nearest = np.flatnonzero(distances == distances.min()).tolist()
        best: int = max(nearest, key=lambda i: history.ok[i].fitness)
        theirs = self._signatures[best]
        if (own & theirs).bit_count() < MIN_SHARED * min(own.bit_count(), theirs.bit_count()):
            return None
        return history.ok[best]

    def _signature(self, circuit: Circuit) -> int:
        """A bit set of the circuit's features: gates, and successive pairs of them on a wire."""
        features = Counter[Hashable]()
        last: dict[int, Hashable] = {}
        for name, qubits, _, when in circuit.gates:
            gate = name, qubits, when
            features[gate] += 1
            for qubit in qubits:
                features[last.get(qubit), gate] += 1
                last[qubit] = gate
        signature = 0
        for feature, count in features.items():
            for occurrence in range(count):
                signature |= 1 << self._bits.setdefault((feature, occurrence), len(self._bits))
        return signature
