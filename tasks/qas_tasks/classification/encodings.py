"""From features in [0, 1] to input states."""

from itertools import combinations

import numpy as np

import qas_bench as qb
from qas_tasks.classification.options import ClassifierOptions

_DEFAULT_QUBITS = range(2, 9)


def register(columns: int, reads: int, options: ClassifierOptions) -> tuple[int, int]:
    """How many qubits hold how many features, for data with this many `columns`."""
    amplitude = options.encoding == "amplitude"
    wanted = min(options.features or columns, columns)
    needed = (wanted - 1).bit_length() if amplitude else wanted
    qubits = options.qubits or max(reads, _DEFAULT_QUBITS[0], min(needed, _DEFAULT_QUBITS[-1]))
    qb.require_memory(qubits)
    if qubits < reads:
        raise qb.InputError(f"these classes are read from {reads} qubits; task.qubits is {qubits}")
    if options.encoding == "qubit" and options.features:
        return qubits, wanted
    return qubits, min(wanted, 2**qubits if amplitude else qubits)


def encode(features: qb.Array, qubits: int, options: ClassifierOptions) -> qb.Inputs:
    """The input state of each row of `features`."""
    builder = qb.CircuitBuilder(qubits)
    if options.encoding == "amplitude":
        return qb.Inputs.amplitudes(_amplitudes(features, qubits), _closed(builder, options.ring))
    count = features.shape[1]
    # Spare qubits take the features again, which gives a circuit their powers to work with.
    angles = options.span * features[:, np.arange(max(count, qubits)) % count]
    if options.encoding == "qubit":
        for i in range(angles.shape[1]):
            builder.add("rz" if i // qubits % 2 else options.rotation, i % qubits)
    else:
        pairs = list(combinations(range(qubits), 2))
        for qubit in range(qubits):
            builder.add("h", qubit)
            builder.add("rz", qubit)
        for pair in pairs:
            builder.add("rzz", *pair)
        angles = np.column_stack([angles, *(angles[:, a] * angles[:, b] for a, b in pairs)])
    return qb.Inputs.encoded(_closed(builder, options.ring), angles)


def _amplitudes(features: qb.Array, qubits: int) -> qb.Array:
    qb.require_memory(qubits, len(features), "holding the amplitudes of all rows on")
    vectors = np.zeros((len(features), 2**qubits))
    vectors[:, : features.shape[1]] = features
    vectors[~vectors.any(axis=1), 0] = 1
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors


def _closed(builder: qb.CircuitBuilder, ring: bool) -> qb.Circuit:
    if ring and builder.qubits > 1:
        for qubit in range(builder.qubits):
            builder.add("cx", qubit, (qubit + 1) % builder.qubits)
    return builder.build()
