"""Uniform noise, exactly. A density matrix is a state of twice the qubits: rows, then columns."""

from collections.abc import Iterator

import numpy as np

from qas_bench.circuits.operations import Gate
from qas_bench.circuits.statevector import apply_matrix, holds, outcome_index, with_ancillas
from qas_bench.engines.noise.errors import Depolarising, MidCircuitReadout, Step
from qas_bench.learning.inputs import Inputs, rows_per_chunk
from qas_bench.types import Array

_CACHE_BITS = 5
"""Density matrices are evolved 2⁵ times fewer at once than fit in a chunk, to stay in cache."""


def mixtures(steps: list[Step], angles: Array, inputs: Inputs, ancillas: int) -> Iterator[Array]:
    """For each input, its final density matrix Σ |ψ><ψ| as the unnormalised rows ψ."""
    size = rows_per_chunk(2 * (inputs.qubits + ancillas) + _CACHE_BITS)
    for start in range(0, len(inputs), size):
        rows = np.arange(start, min(start + size, len(inputs)))
        states = with_ancillas(inputs.states(rows), ancillas)
        pure = states[:, :, np.newaxis] * states[:, np.newaxis].conj()
        final = _evolve(steps, angles, pure.reshape(len(rows), -1), inputs.features[rows])
        for weights, vectors in zip(*np.linalg.eigh(final.reshape(pure.shape)), strict=True):
            kept = weights > 1e-15
            yield (vectors[:, kept] * np.sqrt(weights[kept])).T


def distribution(
    steps: list[Step], angles: Array, inputs: Inputs, ancillas: int, qubits: tuple[int, ...]
) -> Array:
    """The probabilities of the outcomes of `qubits`, a row for each input.

    Each outcome's projector is taken backwards through the steps once, and serves all inputs.
    """
    width = inputs.qubits + ancillas
    outcomes = outcome_index(qubits, width)
    probabilities = np.empty((len(inputs), 2 ** len(qubits)))
    chunks = np.array_split(np.arange(len(inputs)), 1 + len(inputs) // rows_per_chunk(width))
    for outcome in range(probabilities.shape[1] - 1):
        projector = np.diag(outcomes == outcome).astype(complex)
        effect = _evolve(steps, angles, projector.reshape(1, -1), backwards=True)
        for rows in chunks:
            states = with_ancillas(inputs.states(rows), ancillas)
            bras = states.conj() @ effect.reshape(projector.shape)
            probabilities[rows, outcome] = (bras * states).sum(axis=1).real
    probabilities[:, -1] = 1 - probabilities[:, :-1].sum(axis=1)
    return probabilities


def _evolve(
    steps: list[Step],
    angles: Array,
    matrix: Array,
    features: Array | None = None,
    backwards: bool = False,
) -> Array:
    """Apply `steps`, or their adjoints, to each row of `matrix`. Errors are self-adjoint."""
    width = (matrix.shape[1].bit_length() - 1) // 2
    for step in steps[::-1] if backwards else steps:
        if isinstance(step, MidCircuitReadout):
            right, wrong = 1 - step.probability, step.probability
            channel = np.array([[right, 0, 0, wrong], [0] * 4, [0] * 4, [wrong, 0, 0, right]])
            matrix = apply_matrix(channel, (step.qubit, width + step.qubit), matrix)
            continue
        if isinstance(step, Gate):
            unitary = step.matrix(angles, features)
            unitary = unitary.conj().T if backwards else unitary
            applied = apply_matrix(unitary, step.qubits, matrix)
            applied = apply_matrix(unitary.conj(), tuple(width + q for q in step.qubits), applied)
        else:
            applied = _depolarised(step, matrix, width)
        if step.when:
            # A measured qubit is the same in an entry's row and column, so the row decides.
            applied = np.where(np.repeat(holds(step.when, width), 2**width), applied, matrix)
        matrix = applied
    return matrix


def _depolarised(error: Depolarising, matrix: Array, width: int) -> Array:
    # Giving a qubit's row and column one label makes einsum a writable view of that diagonal.
    rows = list(range(width))
    labels = [2 * width, *rows, *(q if q in error.qubits else width + q for q in rows)]
    kept = [*error.qubits, *(label for label in labels if label not in error.qubits)]
    tensor = matrix.reshape(-1, *[2] * (2 * width))
    rest = np.einsum(tensor, labels, kept).mean(axis=tuple(range(len(error.qubits))))
    result: Array = (1 - error.probability) * tensor
    np.einsum(result, labels, kept)[...] += error.probability * rest
    return np.asarray(result.reshape(matrix.shape))
