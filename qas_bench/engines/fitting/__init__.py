"""Fitting circuits of CZ and free one-qubit gates to a state or a unitary, for exact synthesis.

Eight starts are fitted at once by sweeps with closed-form updates. Those that come close go on
by Levenberg-Marquardt.
"""
