"""Making a circuit keep to a coupling map, in the plainest way. The search improves on it."""

from collections.abc import Sequence
from itertools import pairwise

import qas_bench as qb
from qas_strategies.synthesis.moves import Pair


def routed(circuit: qb.Circuit, pairs: Sequence[Pair]) -> qb.Circuit:
    """`circuit` with swaps around each gate on uncoupled qubits, along a shortest path."""
    gates = []
    for gate in circuit.decomposed().gates:
        if len(gate.qubits) == 1:
            gates.append(gate)
            continue
        path = _path(gate.qubits[0], gate.qubits[1], pairs)
        swaps = [qb.Gate("swap", pair) for pair in pairwise(path[:-1])]
        gates += [*swaps, gate._replace(qubits=path[-2:]), *reversed(swaps)]
    return qb.Circuit(circuit.qubits, tuple(gates))


def _path(start: int, end: int, pairs: Sequence[Pair]) -> tuple[int, ...]:
    paths: dict[int, tuple[int, ...]] = {start: (start,)}
    while end not in paths:
        for here, path in list(paths.items()):
            for there in (a + b - here for a, b in pairs if here in (a, b)):
                paths.setdefault(there, (*path, there))
    return paths[end]
