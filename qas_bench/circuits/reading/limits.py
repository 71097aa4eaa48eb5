"""Limits on the size of a circuit from a file. Each is checked before the work that it bounds."""

from qas_bench.errors import InputError

MAX_BYTES = 8 << 20
MAX_BITS = 10_000
MAX_GATES = 200_000
MAX_MATRIX_QUBITS = 8
"""The most qubits of a gate that is given as a matrix, or raised to a power."""


def require_bits(count: int) -> None:
    """Raise an `InputError` if there are too many qubits or classical bits."""
    if count > MAX_BITS:
        raise InputError(f"it declares more than the limit of {MAX_BITS:,} qubits or bits")


def require_gates(count: float) -> None:
    """Raise an `InputError` if there are too many gates."""
    if count > MAX_GATES:
        raise InputError(f"it expands to more than the limit of {MAX_GATES:,} gates")
