"""The connectivity of a device: which pairs of qubits a two-qubit gate may join."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.fake_backends import fake_backend
from qas_bench.errors import InputError, unknown

Pair = tuple[int, int]
SHAPES = ("all", "line", "ring", "star")


@dataclass(frozen=True)
class Coupling:
    """A coupling map. Gates may run in either direction along a pair.

    Attributes:
        qubits: How many qubits it covers, numbered from 0.
        pairs: The coupled qubits, each pair once and in rising order.

    Examples:
        >>> Coupling.of("star", 3).pairs
        ((0, 1), (0, 2))
    """

    qubits: int
    pairs: tuple[Pair, ...]

    def __post_init__(self) -> None:
        for a, b in self.pairs:
            if a == b or min(a, b) < 0 or max(a, b) >= self.qubits:
                raise InputError(
                    f"coupling: [{a},{b}] must join two different qubits "
                    f"from 0 to {self.qubits - 1}"
                )
        ordered = {(min(pair), max(pair)) for pair in self.pairs}
        object.__setattr__(self, "pairs", tuple(sorted(ordered)))

    @classmethod
    def of(cls, description: str | Sequence[Sequence[int]], qubits: int) -> Coupling:
        """Build the map that a `coupling=` setting describes for `qubits` qubits.

        Args:
            description: `all`, `line`, `ring`, `star` (around qubit 0), a list of pairs, or
                `fake:NAME`. That takes the device's first qubits if they are connected, and else
                those nearest to its qubit 0, renumbered in order.
            qubits: How many qubits the task has.

        Raises:
            InputError: If the description is unknown, or does not fit that many qubits.
        """
        if not isinstance(description, str):
            return cls(qubits, tuple((a, b) for a, b in description))
        if description.startswith("fake:"):
            return _part_of_device(description, qubits)
        if description not in SHAPES:
            raise unknown("coupling", description, [*SHAPES, "fake:NAME"])
        if description == "all":
            return cls(qubits, tuple(combinations(range(qubits), 2)))
        if description == "star":
            return cls(qubits, tuple((0, q) for q in range(1, qubits)))
        pairs = [(q, q + 1) for q in range(qubits - 1)]
        if description == "ring" and qubits > 2:
            pairs.append((0, qubits - 1))
        return cls(qubits, tuple(pairs))

    @property
    def connected(self) -> bool:
        """Whether every qubit can be reached from every other."""
        return len(self.from_first()) == self.qubits

    def violation(self, circuit: Circuit) -> str | None:
        """Describe the first gate that joins uncoupled qubits; None if there is no such gate."""
        allowed = set(self.pairs)
        for gate in circuit.decomposed().gates:
            for a, b in combinations(sorted(gate.qubits), 2):
                if (a, b) not in allowed:
                    return f"{gate.name} joins qubits {a} and {b}, which are not coupled"
        return None

    def from_first(self) -> list[int]:
        """The qubits that can be reached from qubit 0, nearest first."""
        return list(shortest_paths(qubit_graph(range(self.qubits), self.pairs), 0))

    def _subgraph(self, qubits: Iterable[int]) -> Coupling:
        """The coupling among `qubits` alone, renumbered from 0 in rising order."""
        number = {old: new for new, old in enumerate(sorted(qubits))}
        kept = [(number[a], number[b]) for a, b in self.pairs if a in number and b in number]
        return Coupling(len(number), tuple(kept))


def qubit_graph(qubits: Iterable[int], pairs: Iterable[Pair]) -> Any:
    """A NetworkX graph whose neighbours are in rising order, so that ties always break alike."""
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(qubits)
    graph.add_edges_from(sorted((min(pair), max(pair)) for pair in pairs))
    return graph


def shortest_paths(graph: Any, start: int) -> dict[int, list[int]]:
    """A shortest path from `start` to each qubit that it can reach, in breadth-first order."""
    import networkx

    paths = {start: [start]}
    for parent, qubit in networkx.bfs_edges(graph, start):
        paths[qubit] = [*paths[parent], qubit]
    return paths


def _part_of_device(name: str, qubits: int) -> Coupling:
    backend = fake_backend(name.removeprefix("fake:"))
    device = Coupling(backend.num_qubits, tuple(backend.coupling_map or ()))
    nearest = device.from_first()
    if qubits > len(nearest):
        raise InputError(f"the task has {qubits} qubits, and coupling={name} has {len(nearest)}")
    first = device._subgraph(range(qubits))
    return first if first.connected else device._subgraph(nearest[:qubits])
