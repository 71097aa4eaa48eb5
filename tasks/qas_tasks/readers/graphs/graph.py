"""The edges that a source lists, and the numbered graph that they make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb

MAX_NODES = 10_000
MAX_EDGES = 1_000_000

Edge = tuple[int, int, float]


class NumberedGraph(NamedTuple):
    """An undirected graph. An edge has two positions in `nodes`, and a weight."""

    nodes: list[str]
    edges: list[Edge]
    notes: list[str]


@dataclass
class EdgeList:
    """Edges between named nodes, in the order in which a source gives them.

    Attributes:
        edges: For each, its place in the source, its two nodes and its weight.
        nodes: The nodes that the source declares, which may have no edge.
        strict: Whether a loop or a repeated edge is an error. In a bare list it is a sign that
            the columns mean something else, whereas the named formats allow both.
    """

    edges: list[tuple[str, str, str, float]] = field(default_factory=list)
    nodes: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    strict: bool = False

    def add(self, place: str, first: object, second: object, weight: Any = 1) -> None:
        """Adds an edge whose weight may be text, with a decimal point or comma."""
        try:
            value = float(weight.replace(",", ".") if isinstance(weight, str) else weight)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if not math.isfinite(value):
            raise qb.InputError(f"{place}: the weight {weight!r:.60} is not a finite number")
        require_graph(0, len(self.edges) + 1)
        self.edges.append((place, str(first), str(second), value))

    def graph(self) -> NumberedGraph:
        """The graph, with its nodes in numerical order, or else in the order of first mention."""
        weights, notes = self._weights()
        if not weights:
            raise qb.InputError("it has no edges")
        nodes = list(dict.fromkeys([*self.nodes, *(n for e in self.edges for n in e[1:3])]))
        require_graph(len(nodes), len(weights))
        if all(node.isdecimal() and len(node) < 100 for node in nodes):
            nodes.sort(key=int)
        if nodes != [str(qubit) for qubit in range(len(nodes))]:
            shown = ", ".join(nodes if len(nodes) <= 40 else [*nodes[:40], "..."])
            notes.append(f"Qubits 0 to {len(nodes) - 1} are the nodes {shown}.")
        position = {node: index for index, node in enumerate(nodes)}
        edges = sorted((position[a], position[b], weight) for (a, b), weight in weights.items())
        return NumberedGraph(nodes, edges, notes)

    def _weights(self) -> tuple[dict[tuple[str, str], float], list[str]]:
        """The weight of each distinct edge, and the notes."""
        listed = {(first, second) for _, first, second, _ in self.edges}
        both_ways = len(listed) == len(self.edges) > 2 and all((b, a) in listed for a, b in listed)
        weights: dict[tuple[str, str], float] = {}
        loops = repeats = 0
        for place, first, second, weight in self.edges:
            known = weights.get((first, second), weights.get((second, first)))
            if first == second and self.strict:
                raise qb.InputError(f"{place}: the edge {first} {second} is a loop")
            if known is not None and (known != weight or (self.strict and not both_ways)):
                how = "" if known == weight else ", with different weights"
                raise qb.InputError(f"{place}: the edge {first} {second} is there twice{how}")
            loops += first == second
            repeats += known is not None
            if first != second and known is None:
                weights[first, second] = weight
        notes = list(self.notes)
        if loops:
            notes.append(f"{loops} loops were left out, since no cut has them.")
        if repeats:
            notes.append(f"{repeats} edges are listed twice, and count once.")
        return weights, notes


def require_graph(nodes: int, edges: int = 0) -> None:
    """Refuses a graph beyond the limits, before it is built."""
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise qb.InputError(
            f"the graph is beyond the limit of {MAX_NODES:,} nodes and {MAX_EDGES:,} edges"
        )


def is_adjacency(matrix: qb.Array) -> bool:
    """Whether a square array has no diagonal, and is symmetric or triangular."""
    upper, lower = np.triu(matrix, 1), np.tril(matrix, -1).T
    mirrored = np.allclose(upper, lower, rtol=1e-9, atol=0)
    return not matrix.diagonal().any() and (mirrored or not upper.any() or not lower.any())


def matrix_edges(matrix: qb.Array, names: Sequence[str] = ()) -> EdgeList:
    """The edges of an adjacency matrix, whose nodes are numbered from 0 unless they have names."""
    if matrix.ndim != 2 or len(matrix) != len(matrix.T) or matrix.dtype.kind not in "biuf":
        raise qb.InputError(f"an adjacency matrix must be square and real, not {matrix.shape}")
    require_graph(len(matrix), int(np.count_nonzero(matrix)) // 2)
    if not is_adjacency(matrix := matrix.astype(float)):
        row, column = np.argwhere((matrix != matrix.T) | np.diag(matrix.diagonal() != 0))[0]
        raise qb.InputError(
            f"row {row}, column {column} holds {matrix[row, column]:g}, but an adjacency matrix "
            "is symmetric or triangular, with zeros on its diagonal"
        )
    found = EdgeList(nodes=list(names or map(str, range(len(matrix)))))
    if len(set(found.nodes)) < len(matrix):
        raise qb.InputError("the names of the matrix's nodes are not all different")
    found.notes.append("The graph was read as an adjacency matrix.")
    upper = np.triu(matrix) if np.triu(matrix).any() else matrix.T
    for row, column in np.argwhere(upper):
        found.add(f"row {row}", found.nodes[row], found.nodes[column], upper[row, column])
    return found
