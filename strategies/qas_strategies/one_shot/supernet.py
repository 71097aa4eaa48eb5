"""A supernet as in Du et al., "Quantum circuit architecture search for variational quantum
algorithms", searched by the evolution of Wang et al., "QuantumNAS"."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.losses import draw_rows, mean_loss, require_fixed_loss
from qas_strategies.one_shot.sharing import SharedAngles, Subcircuit, untried

WARM_UP_STEPS = 200
"""Steps that go to a random table, before each goes to the table with the lowest loss."""
DRAWS = 20
"""Tries for a circuit within the limits."""


class Supernet(qb.LearningStrategy):
    """Trains angles that all circuits share, then evolves circuits that inherit them.

    A round takes more training steps, each on one random circuit, and then evolves a new random
    population. That ranks by the task's score under the run's noise. The best are fine-tuned.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 4
        """How many circuits are fine-tuned in one round."""
        steps: PositiveInt = 32
        """Training steps of the shared angles in a round. Du et al. take 400."""
        tables: PositiveInt = 1
        """Tables of shared angles, of which a circuit takes its best. Du et al. take 5."""
        population: int = Field(16, ge=4)
        """A quarter are parents, half mutants and the rest crossovers. QuantumNAS takes 40."""
        generations: PositiveInt = 2
        """Generations in a round. QuantumNAS takes 40."""
        learning_rate: PositiveFloat = 0.1
        """Adam's step size for the shared angles."""

    options: Options

    def setup(self) -> None:
        require_fixed_loss(self.problem, self.name)
        init = self.problem.train.init
        self._tables = [SharedAngles(self.problem, init) for _ in range(self.options.tables)]
        self._steps = 0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        for _ in range(self.options.steps):
            self._train_step(rng)
        scored = self._evolve(rng)
        ranked = sorted(scored, key=lambda each: -scored[each][0])
        chosen = untried(ranked, history, n) or ranked[:1]
        return [qb.Proposal(each.genotype, angles=scored[each][1]) for each in chosen]

    def state(self) -> Mapping[str, Any]:
        return {"steps": self._steps, "tables": [table.state() for table in self._tables]}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._steps = state["steps"]
        for table, stored in zip(self._tables, state["tables"], strict=True):
            table.restore(stored)

    def _train_step(self, rng: np.random.Generator) -> None:
        if not (drawn := self._offspring([], rng)):
            return
        rows, table = draw_rows(self.problem, rng), self._tables[rng.integers(len(self._tables))]
        if self._steps >= WARM_UP_STEPS and len(self._tables) > 1:
            table = min(
                self._tables,
                key=lambda each: mean_loss(self.problem, drawn.circuit, each.of(drawn, rng), rows),
            )
        table.train([drawn], rows, self.options.learning_rate, rng)
        self._steps += 1

    def _evolve(self, rng: np.random.Generator) -> dict[Subcircuit, tuple[float, qb.Array]]:
        """The score of every circuit that an evolution meets, and the angles behind it."""
        size, scored, known = self.options.population, {}, set[str]()
        parents: list[qb.Json] = []
        for _ in range(self.options.generations):
            for member in [self._offspring(parents, rng) for _ in range(size - len(parents))]:
                if member and member.circuit.hash not in known:
                    known.add(member.circuit.hash)
                    inherited = [table.of(member, rng) for table in self._tables]
                    scores = [self.problem.score(member.circuit, angles) for angles in inherited]
                    scored[member] = max(scores), inherited[int(np.argmax(scores))]
            best = sorted(scored, key=lambda each: -scored[each][0])[: size // 4]
            parents = [member.genotype for member in best]
        return scored

    def _offspring(self, parents: list[qb.Json], rng: np.random.Generator) -> Subcircuit | None:
        """A mutant or a crossover of `parents`, or a random circuit if there are none."""
        for _ in range(DRAWS):
            if not parents:
                genotype = self.space.draw(rng)
            else:
                first, second = (parents[i] for i in rng.integers(len(parents), size=2))
                if rng.random() < 1 / 3:
                    genotype = self.space.crossover(first, second, rng)
                else:
                    genotype = self.space.mutate(first, rng)
                    while rng.random() < 0.5:
                        genotype = self.space.mutate(genotype, rng)
            if child := Subcircuit.of(self.problem, genotype):
                return child
        return None
