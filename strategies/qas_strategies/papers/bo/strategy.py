"""The strategy: fit a model to the best and latest trials, evolve candidates, pick a batch."""

from __future__ import annotations

import heapq
import json
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

import qas_bench as qb

if TYPE_CHECKING:
    from qas_strategies.papers.bo.distances import Distance
    from qas_strategies.papers.bo.graph import Graph

MUTATION_COUNT_PROBABILITIES = (0.4, 0.3, 0.2, 0.1)
"""The probabilities that a child gets one, two, three or four mutations."""
GENERATIONS = 4
PARENTS = 8
RANDOM_SHARE = 0.1
"""The share of candidates that are drawn afresh and not bred."""
LONG_CIRCUIT = 32
"""Runs of gates are merged only in spaces whose circuits average more gates than this."""


class BayesianOptimisation(qb.LearningStrategy):
    """Duong et al.: a Gaussian process over circuits, with an optimal-transport distance."""

    name = "bo"
    caches_only = True
    former_defaults: ClassVar[Mapping[str, qb.Json]] = {
        "known_penalties": False,
        "shortlist": 2,
        "structure_weights": [0.1, 0.2, 0.4, 0.8],
    }

    class Options(qb.Strategy.Options):
        kernel: Literal["transport", "gate_count"] = "transport"
        """The distance between circuits: optimal transport, or how their gate counts differ."""
        effort: PositiveFloat = 12
        """A round screens this many candidates, times the root of the trials modelled."""
        shortlist: float = Field(1.5, ge=1)
        """How many of those get exact distances, for each one that is proposed."""
        structure_weights: tuple[NonNegativeFloat, ...] = Field((0.1, 0.8), min_length=1)
        """How much the places of two gates count in matching them. Each weight gives a distance,
        and takes a transport problem. The paper has `[0.1,0.2,0.4,0.8]`."""
        known_penalties: bool = True
        """Whether penalties on a circuit's size are computed for each candidate, and not left to
        the model to learn."""
        window: int = Field(200, ge=2, le=2000)
        """The most trials that are modelled: half of them the best, the rest the latest."""
        nodes: PositiveInt = 32
        """The most gates, or runs of gates, that stand for a circuit in a transport problem."""

    options: Options

    def setup(self) -> None:
        self._graphs: dict[int, Graph | None] = {}

    def state(self) -> Mapping[str, Any]:
        # Before the first model there are no distances, and their libraries are not yet imported.
        return self._distance.state() if self._graphs else {}

    def restore(self, state: Mapping[str, Any]) -> None:
        if state:
            self._distance.restore(state)

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        known = self._modelled(history)
        if len(known) < 2 or not history.ok:
            return [self.space.draw(rng) for _ in range(n)]

        from qas_strategies.papers.bo.surrogate import Surrogate, one_thread

        trials, graphs = zip(*known, strict=True)
        scores = [trial.fitness for trial in trials]
        pending = list(filter(None, map(self._graph, history.pending[-self.options.window :])))
        wanted = math.ceil(self.options.shortlist * n)
        with one_thread():
            model = Surrogate(self._distance, graphs, scores, pending, self._penalty)
            bred = self._evolve(trials, model.screen(), wanted, rng)
            shortlist: dict[str, tuple[qb.Json, Graph]] = {}
            for genotype, graph in bred:
                if len(shortlist) < wanted and history.is_new(genotype):
                    shortlist.setdefault(graph.circuit.hash, (genotype, graph))
            if not shortlist:
                return [self.space.draw(rng) for _ in range(n)]
            genotypes, candidates = zip(*shortlist.values(), strict=True)
            return [genotypes[i] for i in model.choose(candidates, n)]

    def _modelled(self, history: qb.History) -> list[tuple[qb.Trial, Graph]]:
        """The trials in the window that have a circuit, in order. Failed ones rank last."""
        window = self.options.window
        best = heapq.nlargest(window // 2, history.ok, key=lambda trial: trial.fitness)
        chosen = {trial.index: trial for trial in best}
        for trial in reversed(history[-window:]):
            if len(chosen) < window:
                chosen[trial.index] = trial
        self._graphs = {
            i: self._graphs.get(i) or self._graph(chosen[i].genotype) for i in sorted(chosen)
        }
        return [(chosen[i], graph) for i, graph in self._graphs.items() if graph]

    def _evolve(
        self,
        trials: Sequence[qb.Trial],
        acquisition: Callable[[list[Graph]], qb.Array],
        at_least: int,
        rng: np.random.Generator,
    ) -> list[tuple[qb.Json, Graph]]:
        """Candidates bred from the best trials and then from each other, most promising first."""
        total = max(self.options.effort * math.sqrt(len(trials)), at_least)
        elite = [t.genotype for t in heapq.nlargest(PARENTS, trials, key=lambda t: t.fitness)]
        seen = {json.dumps(trial.genotype) for trial in trials}
        pool: list[tuple[float, qb.Json, Graph]] = []
        for _ in range(GENERATIONS):
            parents = elite + [genotype for _, genotype, _ in pool[:PARENTS]]
            children = []
            for _ in range(math.ceil(total / GENERATIONS)):
                child = self._child(parents, rng)
                if (text := json.dumps(child)) not in seen:
                    seen.add(text)
                    if self.problem.admits(child) and (graph := self._graph(child)):
                        children.append((child, graph))
            if children:
                values = acquisition([graph for _, graph in children])
                pool += [(value, *child) for value, child in zip(values, children, strict=True)]
                pool.sort(key=lambda entry: -entry[0])
        return [(genotype, graph) for _, genotype, graph in pool]

    def _child(self, parents: Sequence[qb.Json], rng: np.random.Generator) -> qb.Json:
        if rng.random() < RANDOM_SHARE:
            return self.space.draw(rng)
        child = parents[int(rng.integers(len(parents)))]
        mutations = 1 + rng.choice(4, p=MUTATION_COUNT_PROBABILITIES)
        for _ in range(mutations):
            child = self.space.mutate(child, rng)
        return child

    def _penalty(self, graph: Graph) -> float:
        return self.problem.penalty(graph.circuit) if self.options.known_penalties else 0.0

    def _graph(self, genotype: qb.Json) -> Graph | None:
        """The graph of the unpruned circuit, or None if the genotype cannot be built."""
        from qas_strategies.papers.bo.graph import Graph

        circuit = self._circuit(genotype)
        return Graph(circuit, self._merge, self.options.nodes) if circuit else None

    def _circuit(self, genotype: qb.Json) -> qb.Circuit | None:
        try:
            return self.problem.build(genotype)
        except qb.InputError:
            return None

    @cached_property
    def _merge(self) -> bool:
        """Whether runs of gates become nodes, as they do if that halves a space's long circuits.

        This is decided once for the space, since merging moves a circuit far from itself.
        """
        from qas_strategies.papers.bo.graph import runs

        rng = np.random.default_rng(0)
        circuits = [c for _ in range(16) if (c := self._circuit(self.space.draw(rng)))]
        gates = sum(len(circuit.gates) for circuit in circuits)
        nodes = sum(len(runs(circuit.gates)) for circuit in circuits)
        return gates > LONG_CIRCUIT * len(circuits) and gates >= 2 * nodes

    @cached_property
    def _distance(self) -> Distance:
        from qas_strategies.papers.bo.distances import GateCountDistance, Transport

        if self.options.kernel == "gate_count":
            return GateCountDistance()
        return Transport(self.options.structure_weights, self.problem.map)
