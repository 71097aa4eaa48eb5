"""Distances between circuits: Duong's optimal transport, and gate counts to compare it with."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from qas_bench import Array
from qas_strategies.papers.bo.gates import Placed, gate_distance
from qas_strategies.papers.bo.graph import Graph
from qas_strategies.papers.bo.solver import transport_solver

STRUCTURE_WEIGHTS = np.array([0.1, 0.2, 0.4, 0.8])
"""The paper's ν."""
UNMATCHED = 2.0
"""The cost of leaving a unit of mass unmatched on both sides, and so the most a match costs."""
FEATURE_WEIGHT = 0.5
"""What a match costs more if the angles of the two gates have no feature in common."""
REMEMBERED_GATE_PAIRS = 2**18
MIN_PAIRS_FOR_WORKERS = 1000
"""A row of fewer distances is solved sooner than it is sent to a worker."""
ROWS_AT_ONCE = 24
FITTED_PAIRS = 2000
"""The estimator's weights are fitted on about this many exact distances at most."""

Graphs = Sequence[Graph]
Estimate = Callable[[Graphs], Array]
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Distance(ABC):
    """One or more distances. Their arrays have an axis for which, then one per list of graphs."""

    @abstractmethod
    def among(self, graphs: Graphs) -> Array:
        """The distances between every two of `graphs`."""

    @abstractmethod
    def masses(self, graphs: Graphs) -> Array:
        """The distance of each graph from the empty one."""

    @abstractmethod
    def estimator(self, known: Graphs, exact: Array) -> Estimate:
        """A cheap way to the distances from other graphs to `known`, given those among `known`."""

    def remembered(self) -> dict[str, Any]:
        """What `remember` needs to spare a new instance the work that this one has done."""
        return {}

    def remember(self, remembered: Mapping[str, Any]) -> None:  # noqa: B027
        """Take over what an instance has `remembered`."""


class GateCountDistance(Distance):
    """How many gates must be added or removed to match the count of each kind of gate."""

    def among(self, graphs: Graphs) -> Array:
        return self._between(graphs, graphs)

    def masses(self, graphs: Graphs) -> Array:
        return np.array([len(graph.circuit.gates) for graph in graphs], dtype=float)

    def estimator(self, known: Graphs, exact: Array) -> Estimate:
        return lambda graphs: self._between(graphs, known)

    def _between(self, rows: Graphs, columns: Graphs) -> Array:
        counts = [Counter(gate.name for gate in g.circuit.gates) for g in (*rows, *columns)]
        names = sorted(set().union(*counts))
        table = np.array([[count[name] for name in names] for count in counts], dtype=float)
        return np.asarray(cdist(table[: len(rows)], table[len(rows) :], "cityblock")[np.newaxis])


class Transport(Distance):
    """The least cost of moving one circuit's mass onto the other's, for each structure weight.

    It remembers what it has solved, and gives the same bits whether it remembers or not.

    Args:
        weights: The weights of the structural cost, the paper's ν.
        on_workers: What applies a function to long rows of transport problems.
    """

    def __init__(self, weights: ArrayLike = STRUCTURE_WEIGHTS, on_workers: Map = map) -> None:
        self._weights = np.array(weights)
        self._on_workers = on_workers
        self._places: dict[bytes, int] = {}
        self._solved = np.empty((len(self._weights), 0, 0))
        self._gate_costs = GateCosts()

    def among(self, graphs: Graphs) -> Array:
        # New graphs take the first rows, so that each is solved against all the rest in one go.
        distinct = {graph.key: graph for graph in graphs}
        keys = sorted(distinct, key=self._places.__contains__)
        old = [self._places[key] for key in keys if key in self._places]
        new = len(keys) - len(old)
        solved = np.zeros((len(self._weights), len(keys), len(keys)))
        solved[:, new:, new:] = self._solved.take(old, axis=1).take(old, axis=2)
        for i, row in enumerate(self._rows([distinct[key] for key in keys], new)):
            solved[:, i, i + 1 :] = solved[:, i + 1 :, i] = row
        self._places, self._solved = {key: i for i, key in enumerate(keys)}, solved
        places = [self._places[graph.key] for graph in graphs]
        return solved.take(places, axis=1).take(places, axis=2)

    def masses(self, graphs: Graphs) -> Array:
        return np.array([graph.mass for graph in graphs])

    def estimator(self, known: Graphs, exact: Array) -> Estimate:
        """Differences between histograms, weighted to fit the exact distances."""
        theirs = np.stack([graph.histograms for graph in known], axis=1)
        used = [histograms.any(axis=0) for histograms in theirs]

        def differences(graphs: Graphs) -> Array:
            ours = np.stack([graph.histograms for graph in graphs], axis=1)
            # Most bins are empty in all known graphs, and add the same to each distance.
            return np.array(
                [
                    cdist(a[:, bins], b[:, bins], "cityblock") + a[:, ~bins].sum(1, keepdims=True)
                    for a, b, bins in zip(ours, theirs, used, strict=True)
                ]
            )

        # Relative errors are fitted, or the heaviest circuits would decide alone.
        some = slice(None, None, math.ceil(len(known) ** 2 / FITTED_PAIRS))
        masses = self.masses(known)
        scale = 1 / np.maximum(np.add.outer(masses[some], masses), 1e-9)
        features = (differences(known[some]) * scale).reshape(len(theirs), -1).T
        weights = np.array([nnls(features, (each[some] * scale).ravel())[0] for each in exact])
        return lambda graphs: np.tensordot(weights, differences(graphs), axes=1)

    def remembered(self) -> dict[str, Any]:
        return {"graphs": [key.hex() for key in self._places], "distances": self._solved}

    def remember(self, remembered: Mapping[str, Any]) -> None:
        self._places = {bytes.fromhex(key): i for i, key in enumerate(remembered["graphs"])}
        self._solved = remembered["distances"]

    def _rows(self, graphs: Graphs, count: int) -> Iterator[Array]:
        """The distances from each of the first `count` graphs to all that come after it."""
        problems = self._problems(graphs, count)
        if len(graphs) <= MIN_PAIRS_FOR_WORKERS:
            yield from map(_solve_row, problems)
        while some := list(islice(problems, ROWS_AT_ONCE)):
            yield from self._on_workers(_solve_row, some)

    def _problems(self, graphs: Graphs, count: int) -> Iterator["_CircuitRow"]:
        if not count:
            return
        kinds: dict[Placed, int] = {}
        kind = np.array([kinds.setdefault(n, len(kinds)) for g in graphs for n in g.nodes], int)
        starts = np.cumsum([0, *(len(graph.nodes) for graph in graphs)]).tolist()
        needed = kind[: starts[count]].max(initial=-1) + 1
        gate_costs = self._gate_costs.between(list(kinds)[:needed], list(kinds))
        positions = np.concatenate([graph.positions for graph in graphs])
        reads = _feature_table(graphs)
        heaps = [_Heap(graph.mass, graph.key, graph.masses) for graph in graphs]
        for i in range(count):
            own, later = slice(starts[i], starts[i + 1]), slice(starts[i + 1], None)
            structure = cdist(positions[own], positions[later], "cityblock") / positions.shape[1]
            costs = np.multiply.outer(self._weights, structure)
            costs += gate_costs[kind[own]].take(kind[later], axis=1)
            if reads.size:
                costs += FEATURE_WEIGHT * _jaccard(reads[own], reads[later])
            yield _CircuitRow(heaps[i], heaps[i + 1 :], np.minimum(costs, UNMATCHED, out=costs))


class _Heap(NamedTuple):
    """What a transport problem needs of a graph."""

    mass: float
    key: bytes
    masses: Array


class _CircuitRow(NamedTuple):
    """The problems from one graph to `others`, whose nodes follow each other in `costs`."""

    own: _Heap
    others: Sequence[_Heap]
    costs: Array


class GateCosts:
    """Gate distances in bulk: one is computed per two operations and way that they overlap."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._costs: dict[int, float] = {}

    def between(self, rows: Sequence[Placed], columns: Sequence[Placed]) -> Array:
        """The cost of matching each of `rows` with each of `columns`."""
        if not rows:
            return np.empty((0, len(columns)))
        if len(self._costs) > REMEMBERED_GATE_PAIRS:
            self._numbers, self._costs = {}, {}
        # A pair's code holds both operations' numbers, then in 3 bits for each qubit of the
        # second which qubit of the first it is, if any.
        width = 1 + max(q for _, qubits in (*rows, *columns) for q in qubits)
        rank = np.zeros((len(rows), width), dtype=np.int64)
        for i, (_, qubits) in enumerate(rows):
            rank[i, qubits] = range(1, len(qubits) + 1)
        digit = np.zeros((width, len(columns)), dtype=np.int64)
        for j, (_, qubits) in enumerate(columns):
            digit[qubits, j] = [8**place for place in range(len(qubits))]
        codes = np.add.outer(self._numbered(rows) << 39, self._numbered(columns) << 15)
        codes += rank @ digit
        distinct, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
        for code, place in zip(distinct.tolist(), first.tolist(), strict=True):
            if code not in self._costs:
                i, j = divmod(place, len(columns))
                self._costs[code] = gate_distance(rows[i], columns[j])
        costs = np.array([self._costs[code] for code in distinct.tolist()])
        return np.asarray(costs[inverse].reshape(codes.shape))

    def _numbered(self, nodes: Sequence[Placed]) -> Array:
        numbers = self._numbers
        return np.array([numbers.setdefault(op.label, len(numbers)) for op, _ in nodes], np.int64)


def _feature_table(graphs: Graphs) -> Array:
    """A row for each node of `graphs`, with 1 for each feature that its angles depend on."""
    nodes = [features for graph in graphs for features in graph.features]
    table = np.zeros((len(nodes), max(graph.circuit.features for graph in graphs)))
    for node, features in enumerate(nodes):
        if features:
            table[node, features] = 1
    return table


def _jaccard(rows: Array, columns: Array) -> Array:
    """For each two sets of features, the share of their union that only one of them has."""
    common = rows @ columns.T
    union = np.add.outer(rows.sum(axis=1), columns.sum(axis=1)) - common
    return np.asarray((union - common) / np.maximum(union, 1))


def _solve_row(row: _CircuitRow) -> Array:
    """For each structure weight, the distances to the other graphs."""
    distances, start = [], 0
    for other in row.others:
        stop = start + len(other.masses)
        distances.append(_transport(row.own, other, row.costs[:, :, start:stop]))
        start = stop
    return np.reshape(distances, (-1, len(row.costs))).T


def _transport(first: _Heap, second: _Heap, costs: Array) -> list[float]:
    """The optimal transport for each cost matrix, where unmatched mass costs 1.

    The paper gives each graph a null gate. One, for the surplus of the heavier graph, gives the
    same optimum sooner if no match costs more than leaving both masses unmatched.
    """
    # One order for both ways round, which also makes it symmetric to the last bit.
    if (first.mass, first.key) < (second.mass, second.key):
        first, second, costs = second, first, costs.transpose(0, 2, 1)
    if not costs.size:
        return [first.mass] * len(costs)
    # The solver's test that supply meets demand is absolute, so both are scaled to sum to 1.
    supply = first.masses / first.mass
    demand = np.empty(len(second.masses) + 1)
    demand[:-1], demand[-1] = second.masses, first.mass - second.mass
    demand /= first.mass
    padded = np.empty((len(costs), len(supply), len(demand)))
    padded[:, :, :-1], padded[:, :, -1] = costs, 1.0
    solve = transport_solver()
    return [first.mass * solve(supply, demand, cost) for cost in padded]
