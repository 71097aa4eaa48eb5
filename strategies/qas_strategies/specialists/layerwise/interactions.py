"""A Hamiltonian's interaction graph and mean-field state, and orders of gates on that graph."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import prod

import numpy as np

import qas_bench as qb

Pair = tuple[int, int]

SWEEPS = 10
"""The passes over all qubits that `Interactions.mean_field` makes."""


class Interactions:
    """The terms of a Hamiltonian, by the qubits that they act on.

    Attributes:
        real: Whether the Hamiltonian is a real matrix, and so has a real ground state.
        has_no_y: Whether no term has a Y, so that a real product state is as good as any.
        pairs: The pairs of qubits that are next to each other in some term.
    """

    def __init__(self, hamiltonian: qb.PauliSum) -> None:
        self.real = not any(string.count("Y") % 2 for string in hamiltonian.terms)
        self.has_no_y = not any("Y" in string for string in hamiltonian.terms)
        # For each qubit, its terms: its own axis, the coefficient, and the other qubits' axes.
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
        order = _breadth_first(self.pairs, [int(rng.integers(count)), *range(count)])
        plane = np.array([1, 0, 1] if real else [1, 1, 1])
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


def _breadth_first(pairs: Iterable[Pair], roots: Iterable[int]) -> list[int]:
    """The qubits that `pairs` connect to each of `roots` in turn, nearest first."""
    import networkx

    graph = networkx.from_edgelist(pairs)
    order: dict[int, None] = {}
    for root in roots:
        if root not in order:
            graph.add_node(root)
            order |= dict.fromkeys(networkx.bfs_tree(graph, root))
    return list(order)


def staircase(pairs: Sequence[Pair], qubits: int) -> list[Pair]:
    """`pairs` in breadth-first order from one end of their graph."""
    end = _breadth_first(pairs, [max(pairs)[1]])[-1] if pairs else 0
    rank = {qubit: i for i, qubit in enumerate(_breadth_first(pairs, [end, *range(qubits)]))}
    return sorted(pairs, key=lambda pair: sorted(map(rank.__getitem__, pair), reverse=True))


def matchings(pairs: Iterable[Pair]) -> list[list[Pair]]:
    """`pairs` in a few groups, within each of which no two share a qubit."""
    groups: list[tuple[set[int], list[Pair]]] = []
    for pair in pairs:
        for used, members in groups:
            if used.isdisjoint(pair):
                used.update(pair)
                members.append(pair)
                break
        else:
            groups.append((set(pair), [pair]))
    return [members for _, members in groups]
