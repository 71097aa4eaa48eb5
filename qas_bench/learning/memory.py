"""Refusing a problem that would not fit in memory, before any of it is allocated."""

import psutil

from qas_bench.errors import InputError

_STATES = 8
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")


def fits_in_memory(qubits: int) -> bool:
    """Whether state vectors of `qubits` qubits can be simulated on this machine."""
    return bool(16 * _STATES << qubits <= psutil.virtual_memory().total)


def require_memory(qubits: int, states: int = _STATES, what: str = "simulating") -> None:
    """Refuse a problem that would not fit in memory, before any of it is allocated.

    Args:
        qubits: The qubits of a state.
        states: How many states are held at once, in double precision.
        what: The start of the message, such as `diagonalising`.

    Raises:
        InputError: If they need more memory than the machine has.

    Examples:
        >>> qb.require_memory(100)
        Traceback (most recent call last):
        qas_bench.errors.InputError: simulating 100 qubits needs 2^104 bytes for a single state
    """
    have = psutil.virtual_memory().total
    if qubits > 64:
        raise InputError(f"{what} {qubits} qubits needs 2^{qubits + 4} bytes for a single state")
    need = 16 * states << qubits
    if need > have:
        raise InputError(
            f"{what} {qubits} qubits needs {_readable(need)} of memory "
            f"({states} states of {_readable(16 << qubits)}); this machine has {_readable(have)}"
        )


def _readable(size: int) -> str:
    power = min((size.bit_length() - 1) // 10, len(_UNITS) - 1)
    return f"{size / 1024**power:.4g} {_UNITS[power]}"
