"""Qubit order: whether qubit 0 is the first or the last letter of a string, or bit of an index."""

from typing import Literal

import qas_bench as qb

QubitOrder = Literal["big", "little"]
"""With `big`, qubit 0 is the leftmost letter and the highest bit. Qiskit writes `little`."""


def order_note(source: object, position: str) -> str:
    """The note for a source that does not show its order. `position` is where qubit 0 was put."""
    return (
        f"{source} does not show its qubit order, so qubit 0 was taken to be {position} "
        "(big-endian, as in Cirq and PennyLane). If it comes from Qiskit, say "
        "task.qubit_order=little"
    )


def mirrored(values: qb.Array) -> qb.Array:
    """A vector or matrix with its qubits in reverse order. Its sides are powers of two."""
    axes: list[int] = []
    for side in values.shape:
        axes += reversed(range(len(axes), len(axes) + side.bit_length() - 1))
    return values.reshape([2] * len(axes)).transpose(axes).reshape(values.shape)
