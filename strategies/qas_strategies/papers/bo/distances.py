"""Distances between circuits: Duong's optimal transport, and gate counts to compare it with."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import ot
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from qas_bench import Array
from qas_strategies.papers.bo.gates import Placed, gate_distance
from qas_strategies.papers.bo.graph import Graph

STRUCTURE_WEIGHTS = np.array([0.1, 0.2, 0.4, 0.8])
"""The paper's ν."""
UNMATCHED = 2.0
"""The cost of leaving a unit of mass unmatched on both sides, and so the most a match costs."""
FEATURE_WEIGHT = 0.5
"""The extra cost of matching two gates whose angles have no feature in common."""
MAX_CACHED_GATE_PAIRS = 2**18
MIN_PAIRS_FOR_WORKERS = 1000
"""A row of fewer distances is solved sooner than it is sent to a worker."""
ROWS_AT_ONCE = 24
FITTED_PAIRS = 2000
"""The estimator's weights are fitted on about this many exact distances at most."""
MAX_SIMPLEX_ITERATIONS = 10**7

Graphs = Sequence[Graph]
Estimate = Callable[[Graphs], Array]
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
Solver = Callable[[Array, Array, Array], float]
"""A function from supply, demand and a cost matrix to the least total cost."""


class Distance(ABC):
    """A family of distances between graphs. Results have the shape (distances, rows, columns)."""

    @abstractmethod
    def among(self, graphs: Graphs) -> Array:
        """The distances between every two of `graphs`."""

    @abstractmethod
    def masses(self, graphs: Graphs) -> Array:
        """The distance of each graph from the empty one."""

    @abstractmethod
    def estimator(self, known: Graphs, exact: Array) -> Estimate:
        """A cheap estimator of distances to `known`, fitted to the `exact` ones among them."""

    def state(self) -> dict[str, Any]:
        """The cached distances, for a checkpoint."""
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:  # noqa: B027
        """Load the cache from a `state`."""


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

    The distances of the last call to `among` are cached. The cache changes no bit of a result.

    Args:
        weights: The weights of the structural cost, the paper's ν.
        on_workers: A parallel `map`, which is used for long rows of transport problems.
    """

    def __init__(self, weights: ArrayLike = STRUCTURE_WEIGHTS, on_workers: Map = map) -> None:
        self._weights = np.array(weights)
        self._on_workers = on_workers
        self._indices: dict[bytes, int] = {}
        self._solved = np.empty((len(self._weights), 0, 0))
        self._gate_costs = GateCosts()

    def among(self, graphs: Graphs) -> Array:
        # New graphs take the first rows, so that each is solved against all the rest in one go.
        distinct = {graph.key: graph for graph in graphs}
        keys = sorted(distinct, key=self._indices.__contains__)
        old = [self._indices[key] for key in keys if key in self._indices]
        new = len(keys) - len(old)
        solved = np.zeros((len(self._weights), len(keys), len(keys)))
        solved[:, new:, new:] = self._solved.take(old, axis=1).take(old, axis=2)
        for i, row in enumerate(self._rows([distinct[key] for key in keys], new)):
            solved[:, i, i + 1 :] = solved[:, i + 1 :, i] = row
        self._indices, self._solved = {key: i for i, key in enumerate(keys)}, solved
        indices = [self._indices[graph.key] for graph in graphs]
        return solved.take(indices, axis=1).take(indices, axis=2)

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

    def state(self) -> dict[str, Any]:
        return {"graphs": [key.hex() for key in self._indices], "distances": self._solved}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._indices = {bytes.fromhex(key): i for i, key in enumerate(state["graphs"])}
        self._solved = state["distances"]

    def _rows(self, graphs: Graphs, count: int) -> Iterator[Array]:
        """The distances from each of the first `count` graphs to all that come after it."""
        problems = self._problems(graphs, count)
        if len(graphs) <= MIN_PAIRS_FOR_WORKERS:
            yield from map(_solve_row, problems)
            return
        while some := list(islice(problems, ROWS_AT_ONCE)):
            yield from self._on_workers(_solve_row, some)

    def _problems(self, graphs: Graphs, count: int) -> Iterator["_Row"]:
        if not count:
            return
        # Nodes are numbered by kind in order of appearance, so the rows' kinds come first.
        kinds: dict[Placed, int] = {}
        kind = np.array([kinds.setdefault(n, len(kinds)) for g in graphs for n in g.nodes], int)
        starts = np.cumsum([0, *(len(graph.nodes) for graph in graphs)]).tolist()
        needed = kind[: starts[count]].max(initial=-1) + 1
        gate_costs = self._gate_costs.between(list(kinds)[:needed], list(kinds))
        positions = np.concatenate([graph.positions for graph in graphs])
        features = _feature_table(graphs)
        masses = [_Masses(graph.mass, graph.key, graph.masses) for graph in graphs]
        for i in range(count):
            own, later = slice(starts[i], starts[i + 1]), slice(starts[i + 1], None)
            structure = cdist(positions[own], positions[later], "cityblock") / positions.shape[1]
            costs = np.multiply.outer(self._weights, structure)
            costs += gate_costs[kind[own]].take(kind[later], axis=1)
            if features.size:
                costs += FEATURE_WEIGHT * _jaccard(features[own], features[later])
            yield _Row(masses[i], masses[i + 1 :], np.minimum(costs, UNMATCHED, out=costs))


class _Masses(NamedTuple):
    """A graph's total mass, key and node masses: all that a transport problem needs of it."""

    mass: float
    key: bytes
    masses: Array


class _Row(NamedTuple):
    """The transport problems from one graph to `others`, with their cost matrices side by side."""

    own: _Masses
    others: Sequence[_Masses]
    costs: Array


class GateCosts:
    """A cache of gate distances, keyed by the two operations and by how their qubits overlap."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._costs: dict[int, float] = {}

    def between(self, rows: Sequence[Placed], columns: Sequence[Placed]) -> Array:
        """The cost of matching each of `rows` with each of `columns`."""
        if not rows:
            return np.empty((0, len(columns)))
        if len(self._costs) > MAX_CACHED_GATE_PAIRS:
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
    """The Jaccard distance between each two sets, which are given as rows of 0 and 1."""
    common = rows @ columns.T
    union = np.add.outer(rows.sum(axis=1), columns.sum(axis=1)) - common
    return np.asarray((union - common) / np.maximum(union, 1))


def _solve_row(row: _Row) -> Array:
    """For each structure weight, the distances to the other graphs."""
    distances, start = [], 0
    for other in row.others:
        stop = start + len(other.masses)
        distances.append(_transport(row.own, other, row.costs[:, :, start:stop]))
        start = stop
    return np.reshape(distances, (-1, len(row.costs))).T


def _transport(first: _Masses, second: _Masses, costs: Array) -> list[float]:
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


@cache
def transport_solver() -> Solver:
    """POT's exact solver: the routine behind `ot.emd2` if that works, or else `ot.emd2`.

    The routine is private to POT, but on problems this small the checks around it take five times
    as long as it does.
    """
    problem = np.array([0.25, 0.75]), np.array([0.5, 0.25, 0.25]), np.arange(6.0).reshape(2, 3) ** 2
    with suppress(Exception):
        from ot.lp.emd_wrap import emd_c

        def unchecked(supply: Array, demand: Array, costs: Array) -> float:
            return float(emd_c(supply, demand, costs, MAX_SIMPLEX_ITERATIONS, 1)[1])

        if np.isclose(unchecked(*problem), _checked(*problem)):
            return unchecked
    return _checked


def _checked(supply: Array, demand: Array, costs: Array) -> float:
    return float(ot.emd2(supply, demand, costs, numItermax=MAX_SIMPLEX_ITERATIONS))
