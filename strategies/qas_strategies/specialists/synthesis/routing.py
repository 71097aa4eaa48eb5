"""Making a circuit keep to a coupling map, in the plainest way. The search improves on it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.synthesis.moves import Pair

Step = tuple[tuple[int, ...], qb.Array]
"""A gate's qubits and its matrix, as `qb.Fitter.adopt` takes them."""

_SWAP = np.eye(4)[[0, 2, 1, 3]]


def routed(circuit: qb.Circuit, pairs: Sequence[Pair]) -> list[Step]:
    """The gates of `circuit`, with swaps along a shortest path around any on uncoupled qubits."""
    steps: list[Step] = []
    for gate in circuit.decomposed().gates:
        path = _path(gate.qubits[0], gate.qubits[-1], pairs)
        swaps = [(pair, _SWAP) for pair in pairwise(path[:-1])]
        steps += [*swaps, (path[-2:], gate.matrix(np.empty(0))), *reversed(swaps)]
    return steps


def _path(start: int, end: int, pairs: Sequence[Pair]) -> tuple[int, ...]:
    paths: dict[int, tuple[int, ...]] = {start: (start,)}
    while end not in paths:
        for here, path in list(paths.items()):
            for there in (a + b - here for a, b in pairs if here in (a, b)):
                paths.setdefault(there, (*path, there))
    return paths[end]
