"""The encodings, which turn features into a circuit's input states."""

from itertools import combinations

import numpy as np

import qas_bench as qb
from qas_tasks.classification.options import ClassifierOptions

_MIN_DEFAULT_QUBITS, _MAX_DEFAULT_QUBITS = 2, 8
_MAX_LINEAR_READOUT_QUBITS = 12

_UPLOADS = ("circuit", "feature_map")
"""The encodings in which the circuit takes the features itself. Their defaults follow."""
_UPLOADED_FEATURES = 32
_LINEAR_READOUT_QUBITS = 9
_MAX_SCALED_READOUT_QUBITS = 6


def register_size(columns: int, reads: int, options: ClassifierOptions) -> tuple[int, int]:
    """The numbers of qubits and of features, for data of this many `columns`."""
    uploaded = options.encoding in _UPLOADS
    features = min(options.features or (_UPLOADED_FEATURES if uploaded else columns), columns)
    qubits = options.qubits or max(reads, _default_qubits(features, options))
    if options.readout == "linear" and qubits > _MAX_LINEAR_READOUT_QUBITS:
        raise qb.InputError(
            f"task.readout=linear has a weight for every outcome, so it takes up to "
            f"{_MAX_LINEAR_READOUT_QUBITS} qubits; task.qubits is {qubits}"
        )
    if qubits < reads:
        raise qb.InputError(f"these classes are read from {reads} qubits; task.qubits is {qubits}")
    if any(factor >= features for factors in options.products for factor in factors):
        raise qb.InputError(f"task.products names a feature beyond the {features} that there are")
    if uploaded or (options.encoding == "qubit" and options.features):
        return qubits, features
    capacity = 2**qubits if options.encoding == "amplitude" else qubits
    return qubits, min(features, capacity)


def _default_qubits(features: int, options: ClassifierOptions) -> int:
    needed = (features - 1).bit_length() if options.encoding == "amplitude" else features
    qubits = min(max(needed, _MIN_DEFAULT_QUBITS), _MAX_DEFAULT_QUBITS)
    if options.encoding in _UPLOADS and options.readout == "scaled":
        qubits = min(qubits, _MAX_SCALED_READOUT_QUBITS)
    elif options.encoding in _UPLOADS and options.readout == "linear":
        qubits = _LINEAR_READOUT_QUBITS
    return min(qubits, options.max_qubits or qubits)


def encode(features: qb.Array, qubits: int, options: ClassifierOptions) -> qb.Inputs:
    """The input state of each row of `features`."""
    if options.encoding in _UPLOADS:
        products = [features[:, list(factors)].prod(axis=1) for factors in options.products]
        return qb.Inputs.from_features(qubits, np.column_stack([features, *products]))
    builder = qb.CircuitBuilder(qubits)
    if options.encoding == "amplitude":
        return qb.Inputs.amplitudes(
            _amplitudes(features, qubits), _with_ring(builder, options.ring)
        )
    count = features.shape[1]
    # Spare qubits take the features again, which gives a circuit their powers to work with.
    angles = options.span * features[:, np.arange(max(count, qubits)) % count]
    if options.encoding == "qubit":
        for i in range(angles.shape[1]):
            layer, qubit = divmod(i, qubits)
            builder.add("rz" if layer % 2 else options.rotation, qubit)
    else:
        pairs = list(combinations(range(qubits), 2))
        for qubit in range(qubits):
            builder.add("h", qubit)
            builder.add("rz", qubit)
        for pair in pairs:
            builder.add("rzz", *pair)
        angles = np.column_stack([angles, *(angles[:, a] * angles[:, b] for a, b in pairs)])
    return qb.Inputs.encoded(_with_ring(builder, options.ring), angles)


def _amplitudes(features: qb.Array, qubits: int) -> qb.Array:
    """Each row padded with zeros and normalised. A row of zeros becomes |0...0>."""
    qb.require_memory(qubits, len(features), "holding the amplitudes of all rows on")
    vectors = np.zeros((len(features), 2**qubits))
    vectors[:, : features.shape[1]] = features
    vectors[~vectors.any(axis=1), 0] = 1
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors


def _with_ring(builder: qb.CircuitBuilder, ring: bool) -> qb.Circuit:
    """The encoding circuit, followed by a ring of CX gates if `ring` is set."""
    if ring and builder.qubits > 1:
        for qubit in range(builder.qubits):
            builder.add("cx", qubit, (qubit + 1) % builder.qubits)
    return builder.build()
