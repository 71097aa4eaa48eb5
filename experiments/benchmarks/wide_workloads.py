"""The wide circuits on which the tensor engine is timed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import qas_bench as qb

BATCH = 32


@dataclass(frozen=True)
class WideWorkload:
    """A general real two-qubit block on each of `pairs`: three layers of RY around two CZ.

    The loss is the energy of `hamiltonian`, or else the mean of (P(1) - label)² on the second qubit
    of the last pair. An input state is RY(feature) on each qubit.
    """

    pairs: list[tuple[int, int]]
    features: qb.Array
    hamiltonian: qb.PauliSum | None = None

    @property
    def labels(self) -> qb.Array:
        return np.arange(len(self.features)) % 2

    @cached_property
    def circuit(self) -> qb.Circuit:
        builder = qb.CircuitBuilder(self.features.shape[1])
        for pair in self.pairs:
            for layer in range(3):
                if layer:
                    builder.add("cz", *pair)
                for qubit in pair:
                    builder.add("ry", qubit)
        return builder.build(self.pairs[-1][1:])

    def objective(self) -> qb.Objective:
        if self.hamiltonian:
            return qb.Energy(self.hamiltonian)
        encoding = qb.CircuitBuilder(self.circuit.qubits)
        for qubit in range(encoding.qubits):
            encoding.add("ry", qubit)
        inputs = qb.Inputs.encoded(encoding.build(), self.features)
        return qb.Classification(inputs, self.labels, "squared")


def tree(qubits: int) -> WideWorkload:
    """A binary tree that classifies a batch."""
    pairs, live = [], list(range(qubits))
    while len(live) > 1:
        pairs += zip(live[1::2], live[::2], strict=False)
        live = live[::2]
    return WideWorkload(pairs, np.random.default_rng(0).uniform(0, np.pi, (BATCH, qubits)))


def bricks(qubits: int) -> WideWorkload:
    """Four alternating layers of blocks, on the critical Ising chain."""
    starts = [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)] * 2
    return WideWorkload([(q, q + 1) for q in starts], np.zeros((1, qubits)), _ising(qubits))


def stairs(qubits: int) -> WideWorkload:
    """Two staircases of blocks, on the same chain. Every term's light cone reaches one end."""
    starts = [*range(qubits - 1)] * 2
    return WideWorkload([(q, q + 1) for q in starts], np.zeros((1, qubits)), _ising(qubits))


def _ising(qubits: int) -> qb.PauliSum:
    strings = (("I" * q + term).ljust(qubits, "I") for term in ("ZZ", "X") for q in range(qubits))
    return qb.PauliSum((string, -1.0) for string in strings if len(string) == qubits)


WORKLOADS = {"tree": tree, "bricks": bricks, "stairs": stairs}
