"""Searching for one circuit whose angles can be trained to cut each of several graphs."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_tasks.ground_states.basis_states import lowest_basis_energy
from qas_tasks.readers.graphs import GraphSource, read_graph
from qas_tasks.readers.graphs.graph import Edge
from qas_tasks.readers.legacy import note_old_reading

MAX_WEIGHT = 9
MAX_NODES = 500


class MaxCut(qb.Task):
    """Cut weighted graphs, a node to a qubit. The score is the expected cut over the best cut.

    Circuits start from |0...0> and get angles for each graph. `best.qasm` has the first graph's.
    """

    smallest_difference = 0.005

    class Options(GraphSource):
        qubits: int | None = Field(None, ge=2)
        """The nodes of the random graphs, by default 9."""
        graphs: PositiveInt | None = None
        """How many complete graphs to draw, with whole weights from 0 to 9; by default 10."""

    options: Options

    def setup(self) -> None:
        given = self.options.path or self.options.graph
        graphs = [self._read_graph()] if given else self._random_graphs()
        self.facts["graphs"] = [[list(edge) for edge in edges] for edges in graphs]
        # A random cut has half of the total weight, on average.
        self._random_cuts = np.array([sum(weight for *_, weight in edges) / 2 for edges in graphs])
        self._objectives = [qb.Energy(_ising(edges, self.qubits)) for edges in graphs]
        lowest = [lowest_basis_energy(objective.measurement) for objective in self._objectives]
        self._best_cuts = self._random_cuts - [energy for energy, _ in lowest]
        if (self._best_cuts <= 1e-12 * np.abs(self._random_cuts)).any():
            raise qb.InputError("the graph has no cut of positive weight")
        if not all(certain for _, certain in lowest):
            self.notes.append("best_cut comes from simulated annealing: a better cut may exist")

    def objectives(self) -> Sequence[qb.Objective]:
        return self._objectives

    def training(self) -> Mapping[str, Any]:
        return {"optimizer": "lbfgs", "steps": 100}

    def score(self, model: qb.Model) -> float:
        return self.report(model)["cut_ratio"]

    def report(self, model: qb.Model) -> Mapping[str, float]:
        energies = [
            model.measure(objective.inputs, objective.measurement, part)[0, 0]
            for part, objective in enumerate(self._objectives)
        ]
        return self._metrics(self._random_cuts - energies) | {"best_cut": float(self._best_cuts[0])}

    def baseline(self) -> qb.Baseline:
        metrics = self._metrics(self._random_cuts)
        return qb.Baseline("random cut", metrics["cut_ratio"], metrics)

    def _metrics(self, cuts: qb.Array) -> dict[str, float]:
        """The mean ratio over all graphs, and the cut of the first."""
        return {"cut_ratio": float(np.mean(cuts / self._best_cuts)), "cut": float(cuts[0])}

    def _random_graphs(self) -> list[list[Edge]]:
        self.qubits = self.reads = self.options.qubits or 9
        count = self.options.graphs or 10
        qb.require_memory(self.qubits, states=8 + count)
        pairs, rng = list(combinations(range(self.qubits), 2)), np.random.default_rng(self.seed)
        graphs: list[list[Edge]] = []
        while len(graphs) < count:
            weights = rng.integers(MAX_WEIGHT + 1, size=len(pairs)).tolist()
            if any(weights):
                graphs.append([(a, b, w) for (a, b), w in zip(pairs, weights, strict=True) if w])
        return graphs

    def _read_graph(self) -> list[Edge]:
        if self.options.qubits or self.options.graphs:
            raise qb.InputError("task.qubits and task.graphs describe random graphs, not your own")
        nodes, edges, notes = read_graph(self.options)
        self.qubits = self.reads = len(nodes)
        if self.qubits > MAX_NODES:
            raise qb.InputError(f"the graph has {self.qubits} nodes, and the most is {MAX_NODES}")
        self.notes += notes
        self.facts["nodes"] = nodes
        # The edges imply the number of nodes, unless the last ones have none.
        idle = len(nodes) - 1 - max(max(a, b) for a, b, _ in edges)
        identity = json.dumps([edges, idle] if idle else edges)
        self.data_hash = hashlib.sha256(identity.encode()).hexdigest()[:16]
        note_old_reading(self, self.options)
        return edges


def _ising(edges: Sequence[Edge], qubits: int) -> qb.PauliSum:
    """Σ w ZZ / 2, which is half the total weight less the cut."""
    terms = []
    for a, b, weight in edges:
        string = "".join("Z" if qubit in (a, b) else "I" for qubit in range(qubits))
        terms.append((string, weight / 2))
    return qb.PauliSum(terms)
