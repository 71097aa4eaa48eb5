"""The circuits and data on which simulators are timed."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import qas_bench as qb

_LAYER = [("rx", [0]), ("rx", [1]), ("rz", [0]), ("rz", [1])]
ANSATZ_G = [*_LAYER, ("crz", [0, 1]), ("crz", [1, 0]), *_LAYER]


@dataclass(frozen=True)
class Workload:
    """A loss and its gradient: the mean of (P(1) - label)² on a batch, or an energy.

    An input state is RY(feature) on each qubit; without features it is |0...0>.
    """

    name: str
    circuit: qb.Circuit
    angles: qb.Array
    features: qb.Array
    labels: qb.Array
    hamiltonian: qb.PauliSum | None = None

    @cached_property
    def inputs(self) -> qb.Inputs:
        encoding = qb.CircuitBuilder(self.circuit.qubits)
        for qubit in range(self.features.shape[1]):
            encoding.add("ry", qubit)
        return qb.Inputs.encoded(encoding.build(), self.features)

    @cached_property
    def states(self) -> qb.Array:
        return self.inputs.states()

    def objective(self) -> qb.Objective:
        if self.hamiltonian:
            return qb.Energy(self.hamiltonian)
        return qb.Classification(self.inputs, self.labels, "squared")


def classifier(name: str, circuit: qb.Circuit, batch: int) -> Workload:
    rng = np.random.default_rng(0)
    features = rng.uniform(0, np.pi, (batch, circuit.qubits))
    angles = rng.uniform(-np.pi, np.pi, circuit.parameters)
    return Workload(name, circuit, angles, features, np.arange(batch) % 2)


def gene4() -> Workload:
    """Three blocks of four rotations and a ring of four controlled rotations."""
    builder = qb.CircuitBuilder(4)
    for block in range(3):
        for qubit in range(4):
            builder.add("r" + "xyz"[(block + qubit) % 3], qubit)
        for qubit in range(4):
            builder.add("cr" + "xyz"[(block + qubit + 1) % 3], qubit, (qubit + 1) % 4)
    return classifier("gene4", builder.build(), 30)


def qcnn(qubits: int, batch: int) -> Workload:
    """A binary tree: rings of Lourens's ansatz g with shared weights, and CX pooling."""
    builder, live = qb.CircuitBuilder(qubits), list(range(qubits))
    while len(live) > 1:
        slots = builder.slots(len(ANSATZ_G))
        ring = list(zip(live, live[1:] + live[:1], strict=True))
        for edge in ring[:1] if len(live) == 2 else ring:
            for (name, ends), slot in zip(ANSATZ_G, slots, strict=True):
                builder.add(name, *(edge[end] for end in ends), angles=[slot])
        for kept, measured in zip(live[::2], live[1::2], strict=False):
            builder.add("cx", measured, kept)
        live = live[::2]
    return classifier(f"qcnn{qubits}", builder.build(), batch)


def water() -> Workload:
    """100 gates, drawn from RX, RY, RZ and CX with a third of them CX, on the H2O Hamiltonian."""
    path = Path(os.environ["QAS_BENCH_DATA"], "hamiltonians", "H2O_8q.txt")
    lines = [line.split() for line in path.read_text().splitlines() if line[:1] not in "#"]
    hamiltonian = qb.PauliSum((string, float(value)) for value, string in lines)
    rng, builder = np.random.default_rng(0), qb.CircuitBuilder(8)
    for position in range(100):
        first, second = rng.choice(8, 2, replace=False)
        if position % 3 == 2:
            builder.add("cx", first, second)
        else:
            builder.add("r" + "xyz"[rng.integers(3)], first)
    circuit = builder.build()
    angles = rng.uniform(-np.pi, np.pi, circuit.parameters)
    return Workload("h2o", circuit, angles, np.empty((1, 0)), np.zeros(1), hamiltonian)


WORKLOADS = {
    "gene4": gene4,
    "qcnn8": lambda: qcnn(8, 32),
    "qcnn15": lambda: qcnn(15, 40),
    "h2o": water,
}
