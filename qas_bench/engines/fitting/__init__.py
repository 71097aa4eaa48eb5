"""Fitting circuits of CZ and free one-qubit gates to a state or a unitary, for exact synthesis.

`Fitter` is the entry point, and a `Fit` is what it returns. It fits eight starts at once by
`sweeps` with closed-form updates. Those that come close are written as Pauli `rotations`, and are
finished by Levenberg-Marquardt.
"""
