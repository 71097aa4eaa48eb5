"""Simulated noise, under which any search can be scored.

Uniform error rates and finite shots: `errors` inserts the errors into a circuit, `density`
simulates them exactly, and `executor` measures under them.

A device's calibration: `calibration` holds its errors, `placement` chooses the qubits, `lowering`
rewrites the circuit in the device's gates, `channel` and `pauli_kernels` simulate and differentiate
that, and `simulator` measures and trains under it.
"""
