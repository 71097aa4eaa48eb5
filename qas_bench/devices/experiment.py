"""The unit of work on a device: one circuit in one basis, with a parameter set for each input."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ParameterVector

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import GENERAL
from qas_bench.circuits.qiskit_bridge import to_qiskit
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.readings import Reading
from qas_bench.types import Array

REGISTER = "out"
"""The register whose value is the outcome of the reading."""


@dataclass(frozen=True, eq=False)
class DeviceExperiment:
    """`inputs`, which are made by gates alone, then `circuit` at `angles`, then `reading`.

    Experiments that differ only in `context` take shots of their own.
    """

    inputs: Inputs
    circuit: Circuit
    angles: Array
    reading: Reading
    context: str

    def __post_init__(self) -> None:
        if any(gate.slots and gate.name in GENERAL for gate in self.inputs.encoding.gates):
            raise Unsuitable(f"a device cannot take features as angles of {', '.join(GENERAL)}")

    @cached_property
    def key(self) -> str:
        """Names the experiment by what it asks, however the device of the day transpiles it."""
        reading = self.reading
        turns = Circuit(self.circuit.width, reading.turns)
        gates = [circuit.to_json() for circuit in (self.inputs.encoding, self.circuit, turns)]
        digest = hashlib.sha256(repr((self.context, gates, reading.qubits)).encode())
        for numbers in (self.angles, self.inputs.features):
            digest.update(np.asarray(numbers, dtype=float).tobytes())
        digest.update(str(len(self.inputs)).encode())
        return digest.hexdigest()[:24]

    def to_qiskit(self) -> QuantumCircuit:
        """The whole experiment, with feature i as element i of a parameter vector."""
        encoding = self.inputs.encoding
        features = ParameterVector("x", encoding.parameters)
        whole = to_qiskit(self.circuit, self.angles)
        whole.compose(to_qiskit(encoding, list(features)), front=True, inplace=True)
        whole.compose(to_qiskit(Circuit(self.circuit.width, self.reading.turns), ()), inplace=True)
        whole.add_register(ClassicalRegister(len(self.reading.qubits), REGISTER))
        whole.measure(self.reading.qubits[::-1], whole.cregs[-1])
        return whole
