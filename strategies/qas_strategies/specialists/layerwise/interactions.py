"""What a Hamiltonian says before any circuit is run: who interacts, and a good product state."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import prod

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.layerwise.draft import Pair

SWEEPS = 10
"""The passes over all qubits that `Interactions.mean_field` makes."""


class Interactions:
    """The terms of a Hamiltonian, by the qubits that they act on.

    Attributes:
        real: Whether the Hamiltonian is a real matrix, and so has a real ground state.
        flat: Whether it has no Y at all, so that a real product state is as good as any.
        pairs: The pairs of qubits that are next to each other in some term.
    """

    def __init__(self, hamiltonian: qb.PauliSum) -> None:
        self.real = not any(string.count("Y") % 2 for string in hamiltonian.terms)
        self.flat = not any("Y" in string for string in hamiltonian.terms)
        self._terms: list[list[tuple[int, float, list[tuple[int, int]]]]] = [
            [] for _ in range(hamiltonian.qubits)
        ]
        pairs: set[Pair] = set()
        for string, coefficient in hamiltonian.terms.items():
            axes = [(q, "XYZ".index(letter)) for q, letter in enumerate(string) if letter != "I"]
            pairs.update(pairwise(qubit for qubit, _ in axes))
            for index, (qubit, axis) in enumerate(axes):
                self._terms[qubit].append((axis, coefficient, axes[:index] + axes[index + 1 :]))
        self.pairs = sorted(pairs)

    def mean_field(self, real: bool, rng: np.random.Generator) -> qb.Array:
        """A Bloch vector for each qubit, each pointing against the field that the others make.

        Qubits join one neighbour after another, so that the first sets the direction for all, and
        no domain walls form. With `real`, the vectors stay in the plane of X and Z.
        """
        count = len(self._terms)
        order = breadth_first(self.pairs, [int(rng.integers(count)), *range(count)])
        plane = np.array([1, not real, 1])
        vectors = np.zeros((count, 3)).tolist()
        for step, qubit in enumerate(order * SWEEPS):
            field = np.zeros(3)
            for axis, coefficient, others in self._terms[qubit]:
                field[axis] -= coefficient * prod([vectors[q][a] for q, a in others])
            if step == 0 or (step < count and not (field * plane).any()):
                field = rng.normal(size=3)
            if length := np.linalg.norm(field * plane):
                vectors[qubit] = (field * plane / length).tolist()
        return np.array(vectors)


def breadth_first(pairs: Iterable[Pair], roots: Iterable[int]) -> list[int]:
    """The qubits that `pairs` connect to each of `roots` in turn, nearest first."""
    near: dict[int, list[int]] = {}
    for a, b in pairs:
        near.setdefault(a, []).append(b)
        near.setdefault(b, []).append(a)
    seen: dict[int, None] = {}
    for root in roots:
        queue = [root]
        for qubit in queue:
            if qubit not in seen:
                seen[qubit] = None
                queue += near.get(qubit, [])
    return list(seen)


def staircase(pairs: Sequence[Pair], qubits: int) -> list[Pair]:
    """`pairs` in the order in which a wave from one end of their graph reaches them."""
    end = breadth_first(pairs, [max(pairs)[1]])[-1] if pairs else 0
    turn = {qubit: i for i, qubit in enumerate(breadth_first(pairs, [end, *range(qubits)]))}
    return sorted(pairs, key=lambda pair: sorted(map(turn.__getitem__, pair), reverse=True))


def matchings(pairs: Iterable[Pair]) -> list[list[Pair]]:
    """`pairs` in a few groups, within each of which no two share a qubit."""
    groups: list[tuple[set[int], list[Pair]]] = []
    for pair in pairs:
        if not (group := next((g for g in groups if g[0].isdisjoint(pair)), None)):
            groups.append(group := (set(), []))
        group[0].update(pair)
        group[1].append(pair)
    return [members for _, members in groups]
