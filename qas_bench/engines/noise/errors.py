"""A circuit written out with its errors, and random histories of them."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Condition, Gate
from qas_bench.circuits.size import cx_cost
from qas_bench.config.noise import NoiseOptions


class Mix(NamedTuple):
    """With `chance`, `qubits` are replaced by the fully mixed state; only in the branch `when`."""

    qubits: tuple[int, ...]
    chance: float
    when: Condition | None


class MidCircuitReadout(NamedTuple):
    """`qubit` is measured, and from then on holds the outcome, which is wrong with `chance`."""

    qubit: int
    chance: float


Step: TypeAlias = Gate | Mix | MidCircuitReadout


def with_errors(circuit: Circuit, noise: NoiseOptions) -> list[Step]:
    """The gates of `circuit`, with its measurements and all that can go wrong between them."""
    steps: list[Step] = []
    live = list(range(circuit.width))
    for gate in circuit.gates:
        for qubit in gate.when.qubits if gate.when else ():
            if qubit in live:
                live.remove(qubit)
                steps.append(MidCircuitReadout(qubit, noise.readout))
        cx_count = cx_cost(gate.name, len(gate.qubits))
        own = 1 - (1 - noise.two_qubit) ** cx_count if cx_count else noise.one_qubit
        mixes = Mix(gate.qubits, own, gate.when), Mix(tuple(live), noise.depolarising, gate.when)
        steps += [gate, *(mix for mix in mixes if mix.chance)]
    return steps


def histories(
    circuit: Circuit, steps: list[Step], count: int, rng: np.random.Generator
) -> list[tuple[Circuit, float]]:
    """`count` draws of the errors in `steps` as Pauli gates: each distinct one, with its share."""
    drawn = Counter(
        tuple(gate for step in steps for gate in _drawn(step, rng)) for _ in range(count)
    )
    return [(replace(circuit, gates=gates), times / count) for gates, times in drawn.items()]


def _drawn(step: Step, rng: np.random.Generator) -> list[Gate]:
    if isinstance(step, Gate):
        return [step]
    if rng.random() >= step.chance:
        return []
    if isinstance(step, MidCircuitReadout):
        return [Gate("x", (step.qubit,))]
    letters = zip(step.qubits, rng.integers(4, size=len(step.qubits)), strict=True)
    return [Gate("ixyz"[letter], (q,), (), step.when) for q, letter in letters if letter]
