"""The fixed ansatzes that the searches are compared with."""

from collections.abc import Sequence
from itertools import permutations

import qas_bench as qb

SIM = {
    1: "rx rz",
    2: "rx rz cx:chain",
    3: "rx rz crz:chain",
    4: "rx rz crx:chain",
    5: "rx rz crz:all rx rz",
    6: "rx rz crx:all rx rz",
    7: "rx rz crz:even rx rz crz:odd",
    8: "rx rz crx:even rx rz crx:odd",
    9: "h cz:chain rx",
    10: "ry | cz:loop ry",
    11: "ry rz cx:even ry:inner rz:inner cx:odd",
    12: "ry rz cz:even ry:inner rz:inner cz:odd",
    13: "ry crz:ring ry crz:back",
    14: "ry crx:ring ry crx:back",
    15: "ry cx:ring ry cx:back",
    16: "rx rz crz:even crz:odd",
    17: "rx rz crx:even crx:odd",
    18: "rx rz crz:ring",
    19: "rx rz crx:ring",
}
"""The circuits of Sim, Johnson and Aspuru-Guzik, as layers. What precedes | is not repeated."""

QGAN = SIM[10]
"""The usual generator of a quantum GAN: layers of RY between loops of CZ."""


def layered(layers: str, qubits: int, depth: int) -> qb.Circuit:
    """Repeat the `layers` `depth` times. A layer is `gate:pattern`, or a gate on every qubit."""
    down = range(qubits - 1, -1, -1)
    chain = [(q, q - 1) for q in down[:-1]]
    odd = [(q + 1, q) for q in range(1, qubits - 1, 2)]
    patterns: dict[str, Sequence[tuple[int, ...]]] = {
        "": [(q,) for q in range(qubits)],
        "inner": [(q,) for pair in odd for q in pair],
        "chain": chain,
        "loop": [*chain, (0, qubits - 1)] if qubits > 2 else chain,
        "all": list(permutations(down, 2)),
        "even": [(q + 1, q) for q in range(0, qubits - 1, 2)],
        "odd": odd,
        "ring": [(q, (q + 1) % qubits) for q in down],
        "back": [((q - 1) % qubits, (q - 2) % qubits) for q in range(qubits)],
    }
    once, _, repeated = layers.rpartition("|")
    builder = qb.CircuitBuilder(qubits)
    for layer in once.split() + repeated.split() * depth:
        gate, _, pattern = layer.partition(":")
        for wires in patterns[pattern]:
            builder.add(gate, *wires)
    return builder.build()


def qaoa(edges: Sequence[tuple[int, int, float]], qubits: int, depth: int) -> qb.Circuit:
    """QAOA for one weighted graph, with two angles in each of `depth` rounds."""
    heaviest = max(weight for _, _, weight in edges)
    builder = qb.CircuitBuilder(qubits)
    for qubit in range(qubits):
        builder.add("h", qubit)
    for _ in range(depth):
        cost, mixer = builder.slots(2)
        for a, b, weight in edges:
            builder.add("rzz", a, b, angles=[qb.Slot(cost.number, weight / heaviest)])
        for qubit in range(qubits):
            builder.add("rx", qubit, angles=[mixer])
    return builder.build()
