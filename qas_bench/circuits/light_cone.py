"""Finding the gates that matter to a measurement."""

from collections.abc import Iterable, Sequence

from qas_bench.circuits.operations import Gate


def light_cone(gates: Sequence[Gate], read: Iterable[int]) -> list[Gate]:
    """The gates that can influence what is measured on the qubits `read`, in their order."""
    reached, kept = set(read), []
    for gate in reversed(gates):
        if not reached.isdisjoint(gate.qubits):
            reached.update(gate.wires)
            kept.append(gate)
    return kept[::-1]
