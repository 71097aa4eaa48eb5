"""ADAPT-VQE: growing a circuit by the operators along which the loss falls fastest.

With `space=excitations` and its defaults, this is CEO-ADAPT-VQE* of Ramôa et al., "Reducing the
resources required by ADAPT-VQE using coupled exchange operators and improved subroutines".
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import PositiveFloat

import qas_bench as qb
from qas_strategies.field.adapt.compression import Compression
from qas_strategies.field.adapt.growth import Target, grown, target
from qas_strategies.field.adapt.pool import OperatorPool, OperatorSequence

BFGS_STEPS = 1000
COMPRESSION_STEPS = 4
"""The operators that are added or dropped in one round of compression."""


class Adapt(qb.LearningStrategy):
    """Appends the operators with the largest gradients, then trains all angles again.

    A round has one candidate. An energy is minimised by BFGS within the strategy, and any other
    loss by the trainer. Except among the excitations of a task with electrons, it starts again
    from a few random gates whenever it can go no further.
    """

    class Options(qb.Strategy.Options):
        tetris: bool = True
        """Add several operators in a round, as long as they act on different qubits."""
        recycle_hessian: bool = True
        """Start each round's BFGS from the inverse Hessian with which the last one ended."""
        threshold: PositiveFloat = 1e-8
        """Operators with a smaller gradient are not added. BFGS goes on to a tenth of it."""
        compress: bool = False
        """Once within an energy's tolerance, look for a cheaper sequence of the same pool. This is
        not part of ADAPT-VQE."""

    options: Options

    def setup(self) -> None:
        self._pool = OperatorPool(self.problem)
        self._fits = self.problem.parts == 1 and type(self.problem.objectives[0]) is qb.Energy
        if self.options.compress and (not self._fits or target(self.problem, [0.0]) is None):
            raise qb.Unsuitable("strategy.compress needs an energy with task.tolerance=")
        blind = len(self._pool.screened) < len(self._pool.sizes)
        self._restarts = (blind or self.space.particles is None) and not self._compresses
        self._ansatz = self._pool.empty()
        self._complete = False
        self._energies: list[float] = []
        self._compression: Compression | None = None

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        if not self._complete and (larger := self._grown(rng)):
            self._ansatz = self._trained(larger) if self._fits else larger
            return [self._proposal(self._ansatz)]
        self._complete, goal = True, self._target()
        if not (self._compresses and goal and self._ansatz.loss <= goal.energy):
            raise qb.StopSearch
        return self._cheaper(goal, n, rng)

    def observe(self, trials: Sequence[qb.Trial], rng: np.random.Generator) -> None:
        for trial in trials:
            if trial.memo == "trained" and trial.angles and not trial.pruned:
                self._ansatz = self._ansatz._replace(angles=np.array(trial.angles))

    def state(self) -> Mapping[str, Any]:
        return {
            "ansatz": self._ansatz,
            "complete": self._complete,
            "energies": self._energies,
            "compression": self._compression and asdict(self._compression),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._ansatz, self._energies = OperatorSequence(*state["ansatz"]), list(state["energies"])
        self._complete = state["complete"]
        if saved := state["compression"]:
            best, current = OperatorSequence(*saved["best"]), OperatorSequence(*saved["current"])
            self._compression = Compression(best, current, saved["failures"])

    @property
    def _compresses(self) -> bool:
        return self.options.compress

    def _target(self) -> Target | None:
        return target(self.problem, self._energies) if self._energies else None

    def _has_arrived(self, goal: Target) -> bool:
        """Whether there is no need to grow the ansatz further."""
        if goal.given:
            return self._ansatz.loss <= goal.energy
        return goal.settled and not self._restarts

    def _grown(self, rng: np.random.Generator) -> OperatorSequence | None:
        """The next ansatz, before its training; None if growing has come to its end."""
        if self._fits and not self._energies:
            return self._ansatz
        if (goal := self._target()) and self._has_arrived(goal):
            return None
        larger = grown(self._pool, self._ansatz, self.options.tetris, self.options.threshold)
        return self._random_start(rng) if self._restarts and not larger else larger

    def _random_start(self, rng: np.random.Generator) -> OperatorSequence:
        pool, chosen = self._pool, list[int]()
        for number in rng.integers(len(pool.sizes), size=self.space.qubits).tolist():
            chosen += [number] * pool.allows(chosen, number)
        ansatz = pool.inserted(pool.empty(), 0, chosen)
        return ansatz._replace(angles=rng.uniform(-np.pi, np.pi, ansatz.angles.shape))

    def _trained(self, ansatz: OperatorSequence) -> OperatorSequence:
        if not self.options.recycle_hessian:
            ansatz = ansatz._replace(inverse_hessian=np.eye(ansatz.angles.shape[1]))
        ansatz = self._pool.fitted(ansatz, BFGS_STEPS, self.options.threshold / 10)
        self._energies.append(ansatz.loss)
        return ansatz

    def _cheaper(self, goal: Target, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        """A round of the search for a circuit that reaches `goal` with fewer CX."""
        if not self._compression:
            self._compression = Compression(self._ansatz, self._pool.fitted(self._pool.empty(), 0))
        search, before = self._compression, self._compression.best
        if search.finished:
            raise qb.StopSearch
        for _ in range(COMPRESSION_STEPS):
            search.step(self._pool, goal.energy, rng)
        return [self._proposal(search.current if search.best is before else search.best)]

    def _proposal(self, ansatz: OperatorSequence) -> qb.Proposal:
        steps, memo = (0, None) if self._fits else (None, "trained")
        genotype = self._pool.genotype(ansatz.operators)
        return qb.Proposal(genotype, angles=ansatz.angles, steps=steps, memo=memo)
