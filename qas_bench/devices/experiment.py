"""The unit of work on a device, one circuit in one basis, before and after it is compiled."""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ParameterVector

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.coupling import Pair
from qas_bench.circuits.gates import GENERAL
from qas_bench.circuits.operations import Angle, Gate, Slot, light_cone
from qas_bench.circuits.qiskit_bridge import to_qiskit
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.readings import Reading
from qas_bench.types import Array

REGISTER = "out"
"""The register whose value is the outcome of the reading."""

_INSTRUCTIONS = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10}
_OTHER_GATE, _INITIALISATION = 5, 50
"""The control instructions that IBM counts for a gate, and at the start of a shot."""


@dataclass(frozen=True, eq=False)
class DeviceExperiment:
    """One circuit in one basis: `inputs`, made by gates, then `circuit` and then `reading`.

    Experiments that differ only in `context` take shots of their own. A `lowering` takes the
    place of Qiskit's transpiler for a given target, and `context` must then tell what it does.
    """

    inputs: Inputs
    circuit: Circuit
    angles: Array
    reading: Reading
    context: str
    lowering: Callable[[DeviceExperiment, Any], Compiled] | None = None

    def __post_init__(self) -> None:
        if any(gate.slots and gate.name in GENERAL for gate in self.inputs.encoding.gates):
            raise Unsuitable(f"a device cannot take features as angles of {', '.join(GENERAL)}")

    @cached_property
    def key(self) -> str:
        """A hash of what the experiment measures, however it is transpiled on the day.

        Run folders hold paid results under these names, so how they are made must never change.
        """
        reading = self.reading
        basis_change = Circuit(self.circuit.width, reading.basis_change)
        gates = [
            circuit.to_json() for circuit in (self.inputs.encoding, self.circuit, basis_change)
        ]
        digest = hashlib.sha256(repr((self.context, gates, reading.qubits)).encode())
        for numbers in (self.angles, self.inputs.features):
            digest.update(np.asarray(numbers, dtype=float).tobytes())
        digest.update(str(len(self.inputs)).encode())
        return digest.hexdigest()[:24]

    @property
    def readout_key(self) -> str:
        """The key of the readout calibration that runs beside a mitigated experiment."""
        return f"{self.key}-readout"

    def to_qiskit(self) -> tuple[QuantumCircuit, Array]:
        """The Qiskit circuit of the reading's light cone, and its parameters for each input.

        Every angle that depends on the input is one parameter, however many features enter it.
        """
        width, reading = self.circuit.width, self.reading
        columns: list[Array] = []

        def bound(circuit: Circuit, parameters: Array, read: Iterable[int]) -> list[Gate]:
            gates = []
            for gate in light_cone(circuit.decomposed().gates, read):
                angles: list[Angle] = []
                values = gate.values(parameters, self.inputs.features).T
                for angle, value in zip(gate.angles, values, strict=True):
                    if value.ndim and not isinstance(angle, float):
                        angles.append(Slot(len(columns)))
                        columns.append(value)
                    else:
                        angles.append(float(value.flat[0]))
                gates.append(gate._replace(angles=tuple(angles)))
            return gates

        # A branch may not be left out if its measurement collapses a qubit whose basis changes.
        read = range(width) if self.circuit.measured and reading.basis_change else reading.qubits
        body = bound(self.circuit, self.angles, read)
        reached = {*read, *(qubit for gate in body for qubit in gate.wires)}
        start = bound(self.inputs.encoding, self.inputs.features, reached)
        parameters = list(ParameterVector("x", len(columns)))
        whole = to_qiskit(Circuit(width, (*start, *body)), parameters)
        whole.compose(to_qiskit(Circuit(width, reading.basis_change), ()), inplace=True)
        whole.add_register(ClassicalRegister(len(reading.qubits), REGISTER))
        whole.measure(reading.qubits[::-1], whole.cregs[-1])
        return whole, np.reshape(columns, (len(columns), len(self.inputs))).T


@dataclass(frozen=True, eq=False)
class Compiled:
    """An experiment as a Qiskit circuit in the gates and qubits of `target`.

    Attributes:
        values: For each input, the values of the circuit's parameters.
        swaps: How many SWAP gates routing has added.
    """

    experiment: DeviceExperiment
    circuit: Any
    values: Array
    target: Any
    swaps: int

    @cached_property
    def instructions(self) -> int:
        """The control instructions of one parameter set on the busiest qubit."""
        load: Counter[int] = Counter()
        for (name, qubits), count in Counter(self._operations).items():
            load.update(dict.fromkeys(qubits, count * _INSTRUCTIONS.get(name, _OTHER_GATE)))
        return _INITIALISATION + max(load.values())

    @cached_property
    def qubits(self) -> tuple[int, ...]:
        """The device's qubits that are in use."""
        return tuple(sorted({qubit for _, qubits in set(self._operations) for qubit in qubits}))

    @cached_property
    def depth(self) -> int:
        """The longest chain of the device's gates."""
        return int(self.circuit.depth())

    @cached_property
    def two_qubit_gates(self) -> int:
        """The number of two-qubit gates, in all branches together."""
        return sum(len(qubits) == 2 for _, qubits in self._operations)

    @cached_property
    def seconds(self) -> float:
        """How long one shot takes at most, by the calibration's gate times."""
        busy: dict[int, float] = defaultdict(float)
        durations = {each: self._calibrated(*each, "duration") for each in set(self._operations)}
        for name, qubits in self._operations:
            end = max(map(busy.__getitem__, qubits)) + durations[name, qubits]
            busy.update(dict.fromkeys(qubits, end))
        return max(busy.values())

    @property
    def error(self) -> float:
        """The sum of the calibrated errors of all gates and measurements."""
        return sum(self._calibrated(name, qubits, "error") for name, qubits in self._operations)

    @property
    def gate_error(self) -> float:
        """The sum of the calibrated errors of all gates, without the measurements."""
        gates = (each for each in self._operations if each[0] != "measure")
        return sum(self._calibrated(name, qubits, "error") for name, qubits in gates)

    @cached_property
    def readout(self) -> Any:
        """A circuit of the final measurements alone, which calibrates their errors."""
        (register,) = (each for each in self.circuit.cregs if each.name == REGISTER)
        bare, bits = self.circuit.copy_empty_like(), set(register)
        for step in self.circuit.data:
            if step.name == "measure" and step.clbits[0] in bits:
                bare.append(step)
        return bare

    @cached_property
    def _operations(self) -> list[tuple[str, tuple[int, ...]]]:
        return list(operations(self.circuit))

    def _calibrated(self, name: str, qubits: tuple[int, ...], what: str) -> float:
        return getattr(self.target.get(name, {}).get(qubits), what, None) or 0.0


def joined_pairs(circuit: Any) -> list[Pair]:
    """The pairs of qubits that the gates of a Qiskit circuit join, once for each gate."""
    return [pair for _, on in operations(circuit) for pair in combinations(sorted(on), 2)]


def operations(circuit: Any) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Every operation of a Qiskit circuit with its qubits, those inside branches included."""
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    for step in circuit.data:
        qubits = tuple(map(index.__getitem__, step.qubits))
        if step.is_control_flow():
            for block in step.operation.blocks:
                for name, inner in operations(block):
                    yield name, tuple(qubits[q] for q in inner)
        elif qubits and step.name != "barrier":
            yield step.name, qubits
