"""A short, slow simulator in plain NumPy, against which every engine is tested."""

from functools import lru_cache

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Condition
from qas_bench.types import Array


def outcome_index(qubits: tuple[int, ...], width: int) -> Array:
    """For every basis state of `width` qubits, the outcome of measuring `qubits`."""
    basis = np.arange(2**width)
    outcome = np.zeros_like(basis)
    for qubit in qubits:
        bit = (basis >> (width - 1 - qubit)) & 1
        outcome = 2 * outcome + bit
    return outcome


def holds(condition: Condition, width: int) -> Array:
    """For every basis state, whether `condition` is met."""
    return np.isin(outcome_index(condition.qubits, width), condition.outcomes)


def with_ancillas(states: Array, ancillas: int) -> Array:
    """Append `ancillas` qubits in |0> to each of `states`."""
    wide = np.zeros((*states.shape, 2**ancillas), dtype=states.dtype)
    wide[..., 0] = states
    return wide.reshape(*states.shape[:-1], -1)


def apply_matrix(matrix: Array, qubits: tuple[int, ...], states: Array) -> Array:
    """Apply one matrix, or one per state, to `qubits` of every row of `states`."""
    width = states.shape[1].bit_length() - 1
    forth, back = _to_front(tuple(qubits), width)
    tensor = states.reshape(-1, *[2] * width).transpose(forth)
    applied = matrix @ tensor.reshape(len(states), 2 ** len(qubits), -1)
    return np.asarray(applied.reshape(tensor.shape).transpose(back).reshape(states.shape))


@lru_cache(maxsize=1 << 12)
def _to_front(qubits: tuple[int, ...], width: int) -> tuple[list[int], list[int]]:
    """The order of axes that brings `qubits` right after the rows, and the one that undoes it."""
    order = [0, *(1 + q for q in qubits), *(1 + q for q in range(width) if q not in qubits)]
    return order, np.argsort(order).tolist()


def evolve(
    circuit: Circuit, parameters: Array, states: Array, features: Array | None = None
) -> Array:
    """The states after `circuit`, given one parameter vector or one per state, and their features.

    Measurement is deferred: a branch acts on the part of the state in which its condition holds.
    """
    states = with_ancillas(states.astype(complex), circuit.ancillas)
    for gate in circuit.decomposed().gates:
        applied = apply_matrix(gate.matrix(parameters, features), gate.qubits, states)
        if gate.when:
            applied = np.where(holds(gate.when, circuit.width), applied, states)
        states = applied
    return states
