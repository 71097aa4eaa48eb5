"""A first circuit for a state from which the qubits come off one by one, such as GHZ or W.

If two qubits share only one qubit's worth of entanglement with the rest, a gate on the two turns
one of them into |0>. Fitting can be blind to this: a GHZ state has fidelity 1/2 with every circuit
that is a gate short.
"""

from collections.abc import Sequence

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.synthesis.moves import Pair
from qas_strategies.specialists.synthesis.routing import Step


def disentangled_circuit(state: qb.Array, pairs: Sequence[Pair]) -> list[Step] | None:
    """Gates on `pairs` that prepare `state` from |0...0>, or None if it is not of this kind."""
    left = list(range(len(state).bit_length() - 1))
    tensor, steps = state.reshape([2] * len(left)), []
    while len(left) > 1:
        for freed, partner in _candidates(left, pairs):
            axes = left.index(freed), left.index(partner)
            matrix = np.moveaxis(tensor, axes, (0, 1)).reshape(4, -1)
            weights, vectors = np.linalg.eigh(matrix @ matrix.conj().T)
            if weights[1] < 1e-14:
                break
        else:
            return None
        gate = vectors[:, ::-1]
        steps.append(((freed, partner), gate))
        left.remove(freed)
        rest = (gate[:, :2].conj().T @ matrix).reshape([2] * len(left))
        tensor = np.moveaxis(rest, 0, left.index(partner))
    up, down = tensor
    return [((left[0],), np.array([[up, -down.conj()], [down, up.conj()]])), *reversed(steps)]


def _candidates(left: Sequence[int], pairs: Sequence[Pair]) -> list[Pair]:
    """A qubit whose loss leaves the others connected, and a neighbour of it."""
    inside = [pair for pair in pairs if set(pair).issubset(left)]

    def dispensable(qubit: int) -> bool:
        others = [other for other in left if other != qubit]
        links = [(others.index(a), others.index(b)) for a, b in inside if qubit not in (a, b)]
        return qb.Coupling(len(others), tuple(links)).connected

    free = set(filter(dispensable, left))
    return [way for pair in inside for way in (pair, pair[::-1]) if way[0] in free]
