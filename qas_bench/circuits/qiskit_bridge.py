"""Conversion to Qiskit's circuits. Qubit i stays qubit i.

Only this module knows that Qiskit makes qubit 0 the least significant bit of a matrix, a state
or a register, where we make it the most significant.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import GENERAL, gate_matrix
from qas_bench.circuits.operations import Gate, angle_value
from qas_bench.types import Array

_STANDARD = get_standard_gate_name_mapping()


def to_qiskit(
    circuit: Circuit, angles: Sequence[Any] | Array, factors: Sequence[Sequence[int]] = ()
) -> QuantumCircuit:
    """Convert `circuit` at `angles`. Mid-circuit measurements go into registers m0, m1, ...

    Angles may be Qiskit `Parameter`s, except those of general gates. Feature i is element i of
    the parameter vector `x`, or the product of its `factors`, and defined gates are decomposed.
    """
    vector = ParameterVector("x", circuit.features)
    products = [math.prod(vector[i] for i in column) for column in factors[: len(vector)]]
    features = products or vector
    result = QuantumCircuit(
        QuantumRegister(circuit.width, "q"), global_phase=circuit.global_phase or 0
    )
    registers: dict[tuple[int, ...], ClassicalRegister] = {}
    for when, group in groupby(circuit.decomposed().gates, key=lambda gate: gate.when):
        gates = list(group)
        if when is None:
            _append(result, gates, angles, features)
            continue
        if when.qubits not in registers:
            registers[when.qubits] = ClassicalRegister(len(when.qubits), f"m{len(registers)}")
            result.add_register(registers[when.qubits])
            result.measure(when.qubits[::-1], registers[when.qubits])
        for outcome in when.outcomes:
            with result.if_test((registers[when.qubits], outcome)):
                _append(result, gates, angles, features)
    return result


def synthesise(gate: Gate, angles: Array) -> tuple[list[Gate], float]:
    """Decompose a general gate into `cx` and `u3`. Also returns the global phase that they lack."""
    whole = QuantumCircuit(len(gate.qubits))
    whole.append(UnitaryGate(gate.matrix(angles)), whole.qubits[::-1])
    basic = transpile(whole, basis_gates=["cx", "u3"], optimization_level=1, seed_transpiler=0)
    gates = [
        Gate(
            step.name,
            tuple(gate.qubits[basic.find_bit(qubit).index] for qubit in step.qubits),
            tuple(map(float, step.params)),
        )
        for step in basic.data
    ]
    return gates, float(basic.global_phase)


def _append(
    target: QuantumCircuit,
    gates: list[Gate],
    angles: Sequence[Any] | Array,
    features: Sequence[Any],
) -> None:
    for gate in gates:
        values = [angle_value(angle, angles, features) for angle in gate.angles]
        if gate.name in GENERAL:
            matrix = gate_matrix(gate.name, len(gate.qubits), np.array(values, dtype=float))
            target.append(UnitaryGate(matrix, label=gate.name), gate.qubits[::-1])
        else:
            target.append(_STANDARD[gate.name].base_class(*values), gate.qubits)
