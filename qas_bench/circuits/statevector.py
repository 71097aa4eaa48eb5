"""Plain NumPy simulation: slow and short. Every engine is tested against it."""

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Condition
from qas_bench.types import Array


def outcome_index(qubits: tuple[int, ...], width: int) -> Array:
    """For every basis state of `width` qubits, the outcome of measuring `qubits`."""
    basis = np.arange(2**width)
    outcome = np.zeros_like(basis)
    for qubit in qubits:
        outcome = outcome << 1 | basis >> (width - 1 - qubit) & 1
    return outcome


def holds(condition: Condition, width: int) -> Array:
    """For every basis state, whether `condition` is met."""
    return np.isin(outcome_index(condition.qubits, width), condition.outcomes)


def with_ancillas(states: Array, ancillas: int) -> Array:
    """`states` followed by `ancillas` qubits in |0>."""
    wide = np.zeros((*states.shape, 2**ancillas), dtype=states.dtype)
    wide[..., 0] = states
    return wide.reshape(*states.shape[:-1], -1)


def apply_matrix(matrix: Array, qubits: tuple[int, ...], states: Array) -> Array:
    """Apply one matrix, or one per state, to `qubits` of every row of `states`."""
    width = states.shape[1].bit_length() - 1
    axes, front = [1 + q for q in qubits], range(1, 1 + len(qubits))
    tensor = np.moveaxis(states.reshape(-1, *[2] * width), axes, front)
    applied = matrix @ tensor.reshape(len(states), 2 ** len(qubits), -1)
    return np.moveaxis(applied.reshape(tensor.shape), front, axes).reshape(states.shape)


def evolve(
    circuit: Circuit, parameters: Array, states: Array, features: Array | None = None
) -> Array:
    """The states after `circuit`, given one parameter vector or one per state, and their features.

    Measurement is deferred: a branch acts on the part of the state in which its condition holds.
    """
    states = with_ancillas(states.astype(complex), circuit.ancillas)
    for gate in circuit.decomposed().gates:
        applied = apply_matrix(gate.matrix(parameters, features), gate.qubits, states)
        states = (
            np.where(holds(gate.when, circuit.width), applied, states) if gate.when else applied
        )
    return states
