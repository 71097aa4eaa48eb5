"""A supernet as in Du et al., "Quantum circuit architecture search for variational quantum
algorithms", searched by the evolution of Wang et al., "QuantumNAS"."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.shared.losses import draw_rows, mean_loss, require_fixed_loss
from qas_strategies.shared.weight_sharing import SharedAngles, Subcircuit, untried

RANDOM_TABLE_STEPS = 200
"""Steps that go to a random table, before each goes to the table with the lowest loss."""
MAX_GENERATIONS = 40
"""The length of QuantumNAS's evolution. Ours ends sooner if no child beats the best parent."""
CROSSOVER_SHARE = 1 / 3
MAX_DRAWS = 20
"""Tries for a circuit within the limits."""


class Supernet(qb.LearningStrategy):
    """Trains angles that all circuits share, then evolves circuits that inherit them.

    Each training step takes one random circuit. After the first steps, a round takes a few more and
    goes on with the evolution, which ranks by the task's score under the run's noise. The best new
    circuits are fine-tuned. Once an evolution has converged, a new one starts from random circuits.
    The method is made for a space of fixed layers, such as `layers`.
    """

    former_defaults: ClassVar = {"warm_up": 0}

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 6
        """How many circuits are fine-tuned in one round."""
        warm_up: NonNegativeInt = 400
        """Training steps of the shared angles before the first round, as many as Du et al. take."""
        steps: NonNegativeInt = 4
        """Further training steps in each round."""
        tables: PositiveInt = 1
        """Tables of shared angles, of which a circuit takes its best. Du et al. take 5."""
        population: int = Field(16, ge=4)
        """A quarter are parents, half mutants and the rest crossovers. QuantumNAS takes 40."""
        generations: PositiveInt = 1
        """Generations in a round."""
        learning_rate: PositiveFloat = 0.1
        """Adam's step size for the shared angles."""

    options: Options

    def setup(self) -> None:
        require_fixed_loss(self.problem, self.name)
        init = self.problem.train.init
        self._tables = [SharedAngles(self.problem, init) for _ in range(self.options.tables)]
        self._steps = 0
        self._parents: list[qb.Json] = []
        self._generation = 0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        for _ in range(max(0, self.options.warm_up - self._steps) + self.options.steps):
            self._train_step(rng)
        scored = self._evolve(rng)
        ranked = sorted(scored, key=lambda each: -scored[each][0])
        chosen = untried(ranked, history, n) or ranked[:1]
        return [qb.Proposal(each.genotype, angles=scored[each][1]) for each in chosen]

    def state(self) -> Mapping[str, Any]:
        return {
            "steps": self._steps,
            "tables": [table.state() for table in self._tables],
            "evolution": [self._parents, self._generation],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._steps = state["steps"]
        self._parents, self._generation = state.get("evolution", ([], 0))
        for table, stored in zip(self._tables, state["tables"], strict=True):
            table.restore(stored)

    def _train_step(self, rng: np.random.Generator) -> None:
        """Train the shared angles of one random circuit for one step."""
        if not (drawn := self._offspring([], rng)):
            return
        rows = draw_rows(self.problem, rng)
        table = self._tables[rng.integers(len(self._tables))]
        if self._steps >= RANDOM_TABLE_STEPS and len(self._tables) > 1:
            table = min(
                self._tables,
                key=lambda each: mean_loss(self.problem, drawn.circuit, each.of(drawn, rng), rows),
            )
        table.train([drawn], rows, self.options.learning_rate, rng)
        self._steps += 1

    def _evolve(self, rng: np.random.Generator) -> dict[Subcircuit, tuple[float, qb.Array]]:
        """Run this round's generations, and return each circuit's score and inherited angles."""
        size = self.options.population
        scored: dict[Subcircuit, tuple[float, qb.Array]] = {}
        known: set[str] = set()
        old_parents = self._parents
        for _ in range(self.options.generations):
            # The parents are scored anew in each round, since the shared angles have moved.
            members = [Subcircuit.of(self.problem, parent) for parent in self._parents]
            members += [self._offspring(self._parents, rng) for _ in range(size - len(members))]
            for member in members:
                if member and member.circuit.hash not in known:
                    known.add(member.circuit.hash)
                    scored[member] = self._shared_score(member, rng)
            best = sorted(scored, key=lambda each: -scored[each][0])[: size // 4]
            self._parents = [member.genotype for member in best]
            self._generation += 1
        # Shared scores are rough, so further variants of their optimum are not worth fine-tuning.
        converged = bool(self._parents) and self._parents[0] in old_parents
        if converged or self._generation >= MAX_GENERATIONS:
            self._parents, self._generation = [], 0
        return scored

    def _shared_score(self, member: Subcircuit, rng: np.random.Generator) -> tuple[float, qb.Array]:
        """The best score of `member` over the tables, and the angles that give it."""
        inherited = [table.of(member, rng) for table in self._tables]
        scores = [self.problem.score(member.circuit, angles) for angles in inherited]
        return max(scores), inherited[int(np.argmax(scores))]

    def _offspring(self, parents: list[qb.Json], rng: np.random.Generator) -> Subcircuit | None:
        """A mutant or a crossover of `parents`, or a random circuit if there are none."""
        for _ in range(MAX_DRAWS):
            if not parents:
                genotype = self.space.draw(rng)
            else:
                first, second = (parents[i] for i in rng.integers(len(parents), size=2))
                if rng.random() < CROSSOVER_SHARE:
                    genotype = self.space.crossover(first, second, rng)
                else:
                    genotype = self.space.mutate(first, rng)
                    while rng.random() < 0.5:
                        genotype = self.space.mutate(genotype, rng)
            if child := Subcircuit.of(self.problem, genotype):
                return child
        return None
