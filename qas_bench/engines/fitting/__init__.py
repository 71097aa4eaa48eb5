"""Fitting circuits of CZ and free one-qubit gates to a state or a unitary, for exact synthesis."""
