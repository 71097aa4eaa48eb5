"""One state, placed on a device once, and read in many bases and at several levels of noise.

Noise is amplified by local folding: each native gate G becomes G G† G, which does the same with
three times the error. That is done after transpiling, which would undo it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZGate, U1Gate

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.device import DeviceOptions
from qas_bench.devices.experiment import Compiled, DeviceExperiment
from qas_bench.devices.transpiling import transpiled
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.readings import Reading

_ROUTING_ATTEMPTS = 8
"""The transpiler's routing is random, and the best of this many is taken."""
_VIRTUAL = ("rz", "u1")
"""Changes of frame, which take no time and have no error."""


@dataclass(frozen=True, eq=False)
class _State(DeviceExperiment):
    """An experiment whose phases the transpiler must keep, since other bases will be read."""

    def to_qiskit(self) -> tuple[QuantumCircuit, Any]:
        circuit, values = super().to_qiskit()
        measurements = circuit.data[-circuit.num_qubits :]
        del circuit.data[-circuit.num_qubits :]
        circuit.barrier()
        for step in measurements:
            circuit.append(step)
        return circuit, values


def _routings(state: Circuit, target: Any, options: DeviceOptions) -> list[Compiled]:
    """Compile `state` once, or with several seeds if it needs SWAP gates."""
    reading = Reading(tuple(range(state.qubits)))
    experiment = _State(Inputs.zero(state.qubits), state, np.empty(0), reading, "")
    first = transpiled(experiment, target, options)
    if not first.swaps:
        return [first]
    return [
        first,
        *(transpiled(experiment, target, options, s) for s in range(1, _ROUTING_ATTEMPTS)),
    ]


def best_layout(state: Circuit, target: Any, options: DeviceOptions) -> tuple[int, ...]:
    """The device's qubits on which the fixed gates of `state` have the least calibrated error."""
    best = min(_routings(state, target, options), key=lambda each: each.error)
    return tuple(best.circuit.layout.initial_index_layout(filter_ancillas=True))


class PlacedState:
    """A circuit of fixed gates, transpiled once on the qubits of `options.layout`.

    The routing does not depend on the calibration, so the same qubits are read on any day.
    """

    def __init__(self, state: Circuit, target: Any, options: DeviceOptions) -> None:
        self.compiled = min(_routings(state, target, options), key=lambda c: c.two_qubit_gates)
        steps = self.compiled.circuit.data
        self._gates = [step for step in steps if step.name not in ("measure", "barrier")]
        measurements = [step for step in steps if step.name == "measure"]
        # The first qubit is the highest bit.
        find = self.compiled.circuit.find_bit
        self._measurements = sorted(measurements, key=lambda step: -find(step.clbits[0]).index)
        self._basis = [n for n in ("rz", "sx", "x", "u1", "u2", "u3") if n in target]
        self._folded: dict[int, QuantumCircuit] = {}
        self._native: dict[tuple[Any, ...], list[Any]] = {}

    def lowered(self, experiment: DeviceExperiment, target: Any, scale: int) -> Compiled:
        """Compile the state with `scale` times its gate errors, and the experiment's reading.

        Scale 0 leaves the state's gates out. Every row of the experiment is the same circuit.
        """
        circuit = self._with_scale(scale).copy()
        qubits = [step.qubits[0] for step in self._measurements]
        circuit.barrier(qubits)
        for qubit, place in enumerate(qubits):
            basis_change = QuantumCircuit(1)
            for gate in experiment.reading.basis_change:
                if gate.qubits == (qubit,):
                    getattr(basis_change, gate.name)(0)
            for operation in self._in_native_gates([step.operation for step in basis_change.data]):
                circuit.append(operation, [place])
        # All circuits of a job get equal shots, so one gets more by having more parameter sets.
        change_of_frame = RZGate if "rz" in self._basis else U1Gate
        circuit.append(change_of_frame(Parameter("repeat")), [qubits[0]])
        for step in self._measurements:
            circuit.append(step)
        values = np.zeros((len(experiment.inputs), 1))
        return Compiled(experiment, circuit, values, target, self.compiled.swaps)

    def _with_scale(self, scale: int) -> QuantumCircuit:
        if scale not in self._folded:
            circuit = self._folded[scale] = self.compiled.circuit.copy_empty_like()
            if scale == 0:
                return circuit
            for step in self._gates:
                operations = [step.operation]
                if step.name not in _VIRTUAL:
                    inverse = [step.operation.inverse()]
                    if len(step.qubits) == 1:
                        inverse = self._in_native_gates(inverse)
                    operations += [*inverse, step.operation] * (scale // 2)
                for operation in operations:
                    circuit.append(operation, step.qubits, copy=False)
        return self._folded[scale]

    def _in_native_gates(self, operations: Sequence[Any]) -> list[Any]:
        """Rewrite some gates on one qubit in as few of the device's as possible."""
        key = tuple((each.name, *each.params) for each in operations)
        if key not in self._native:
            circuit = QuantumCircuit(1)
            for operation in operations:
                circuit.append(operation, [0])
            native = transpile(circuit, basis_gates=self._basis, optimization_level=1)
            self._native[key] = [step.operation for step in native.data]
        return self._native[key]
