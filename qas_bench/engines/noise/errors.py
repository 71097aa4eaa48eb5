"""Uniform noise: a circuit with its errors inserted, and random trajectories of them."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Condition, Gate
from qas_bench.circuits.size import cx_cost
from qas_bench.config.noise import NoiseOptions


class Depolarising(NamedTuple):
    """With `probability`, `qubits` become fully mixed. It acts only in the branch `when`."""

    qubits: tuple[int, ...]
    probability: float
    when: Condition | None


class MidCircuitReadout(NamedTuple):
    """A measurement that leaves its outcome in `qubit`, flipped with `probability`."""

    qubit: int
    probability: float


Step: TypeAlias = Gate | Depolarising | MidCircuitReadout


def with_errors(circuit: Circuit, noise: NoiseOptions) -> list[Step]:
    """The gates of `circuit` with its mid-circuit measurements and the errors of `noise`."""
    steps: list[Step] = []
    live = list(range(circuit.width))
    for gate in circuit.gates:
        for qubit in gate.when.qubits if gate.when else ():
            if qubit in live:
                live.remove(qubit)
                steps.append(MidCircuitReadout(qubit, noise.readout))
        cx_count = cx_cost(gate.name, len(gate.qubits))
        gate_error = 1 - (1 - noise.two_qubit) ** cx_count if cx_count else noise.one_qubit
        steps.append(gate)
        if gate_error:
            steps.append(Depolarising(gate.qubits, gate_error, gate.when))
        if noise.depolarising:
            steps.append(Depolarising(tuple(live), noise.depolarising, gate.when))
    return steps


def trajectories(
    circuit: Circuit, steps: list[Step], count: int, rng: np.random.Generator
) -> list[tuple[Circuit, float]]:
    """Draw the errors as Pauli gates `count` times. Returns the distinct circuits and shares."""
    drawn = Counter(
        tuple(gate for step in steps for gate in _drawn(step, rng)) for _ in range(count)
    )
    return [(replace(circuit, gates=gates), times / count) for gates, times in drawn.items()]


def _drawn(step: Step, rng: np.random.Generator) -> list[Gate]:
    if isinstance(step, Gate):
        return [step]
    if rng.random() >= step.probability:
        return []
    if isinstance(step, MidCircuitReadout):
        return [Gate("x", (step.qubit,))]
    letters = zip(step.qubits, rng.integers(4, size=len(step.qubits)), strict=True)
    return [Gate("ixyz"[letter], (q,), (), step.when) for q, letter in letters if letter]
