"""The strategy: it grows an ansatz until that converges, and may then compress it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from pydantic import PositiveFloat

import qas_bench as qb
from qas_strategies.field.adapt.compression import Compression
from qas_strategies.field.adapt.pool import OperatorPool, OperatorSequence

BFGS_STEPS = 1000
COMPRESSION_STEPS = 4
"""The operators that are added or dropped in one round of compression."""
RECENT = 8
"""Convergence is judged by how far the energy fell in this many iterations."""
SETTLED_WITH_REFERENCE, SETTLED_WITHOUT_REFERENCE = 0.05, 0.003
"""The energy has settled once that fall is below this share of its distance to the target."""


class Target(NamedTuple):
    """The highest energy that is within the task's tolerance.

    Attributes:
        has_reference: Whether it is measured from a reference, not from the lowest energy found.
        settled: Whether the search's energy is below it, and has nearly stopped falling.
    """

    energy: float
    has_reference: bool
    settled: bool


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

    _heeds_limits = True
    """Whether the ansatz is kept within the search's limits while it grows."""

    def setup(self) -> None:
        problem, objective = self.problem, self.problem.objectives[0]
        self._pool = OperatorPool(problem, self._heeds_limits)
        is_energy = isinstance(objective, qb.Energy) and objective.is_expectation
        self._uses_bfgs = problem.parts == 1 and is_energy
        has_tolerance = problem.acceptable_score(0.0) is not None
        if self.options.compress and not (self._uses_bfgs and has_tolerance):
            raise qb.Unsuitable("strategy.compress needs an energy with task.tolerance=")
        # Gradients say nothing about fixed gates, and can all vanish far from a minimum.
        has_fixed_gates = len(self._pool.screened) < len(self._pool.sizes)
        may_get_stuck = has_fixed_gates or self.space.particles is None
        self._restarts = may_get_stuck and not self._compresses
        self._ansatz = self._pool.empty()
        self._complete = False
        self._energies: list[float] = []
        self._compression: Compression | None = None

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        if not self._complete and (larger := self._grow(rng)):
            self._ansatz = self._train(larger) if self._uses_bfgs else larger
            return [self._proposal(self._ansatz)]
        self._complete = True
        target = self._target()
        if not (self._compresses and target and self._ansatz.loss <= target.energy):
            raise qb.StopSearch
        return self._compress(target, n, rng)

    def observe(self, trials: Sequence[qb.Trial], rng: np.random.Generator) -> None:
        for trial in trials:
            if trial.memo == "trained" and trial.angles and not trial.pruned:
                self._ansatz = self._ansatz._replace(angles=np.array(trial.angles))

    def state(self) -> Mapping[str, Any]:
        return {
            "ansatz": self._ansatz,
            "complete": self._complete,
            "energies": self._energies,
            "compression": asdict(self._compression) if self._compression else None,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._ansatz = OperatorSequence(*state["ansatz"])
        self._energies = list(state["energies"])
        self._complete = state["complete"]
        if saved := state["compression"]:
            best, current = OperatorSequence(*saved["best"]), OperatorSequence(*saved["current"])
            self._compression = Compression(best, current, saved["failures"])

    @property
    def _compresses(self) -> bool:
        return self.options.compress

    def _target(self) -> Target | None:
        """The target, given the energies so far; None without any, or without a tolerance."""
        energies = self._energies
        if not energies:
            return None
        lowest = min(energies)
        score = self.problem.acceptable_score(-lowest)
        if score is None:
            return None
        slack = -score - lowest
        recent_fall = energies[-1 - RECENT] - lowest if len(energies) > RECENT else np.inf
        has_reference = self.problem.target_score is not None
        if has_reference:
            margin, settled = 1e-4 * slack, SETTLED_WITH_REFERENCE * slack
        else:  # The wider margin leaves room for what further iterations would have gained.
            margin, settled = 0.02 * slack, SETTLED_WITHOUT_REFERENCE * slack
        return Target(-score - abs(margin), has_reference, recent_fall < settled)

    def _has_converged(self, target: Target) -> bool:
        """Whether there is no need to grow the ansatz further."""
        if target.has_reference:
            return self._ansatz.loss <= target.energy
        return target.settled and not self._restarts

    def _grow(self, rng: np.random.Generator) -> OperatorSequence | None:
        """The next ansatz, before its training; None if growing has ended."""
        if self._uses_bfgs and not self._energies:  # The first trial is the empty ansatz.
            return self._ansatz
        if (target := self._target()) and self._has_converged(target):
            return None
        if operators := self._steepest_operators():
            return self._pool.inserted(self._ansatz, len(self._ansatz.operators), operators)
        return self._random_start(rng) if self._restarts else None

    def _steepest_operators(self) -> list[int]:
        """The operator with the largest gradient and, with `tetris`, more on other qubits."""
        pool, ansatz = self._pool, self._ansatz
        gradients = pool.gradients(ansatz, len(ansatz.operators))
        candidates = [n for n in pool.screened if pool.sizes[n] == 1] or pool.screened
        norms = np.array([np.sqrt(gradients[n] @ gradients[n]) for n in candidates])
        chosen: list[int] = []
        used_qubits: set[int] = set()
        # Gradients that symmetry makes equal keep the pool's order, whatever their rounding.
        for index in np.argsort(-norms.round(9), kind="stable"):
            if norms[index] < self.options.threshold or (chosen and not self.options.tetris):
                break
            if used_qubits.isdisjoint(pool.supports[candidates[index]]):
                number = pool.widest(candidates[index], gradients)
                if pool.allows([*ansatz.operators, *chosen], number):
                    chosen.append(number)
                    used_qubits |= pool.supports[number]
        return chosen

    def _random_start(self, rng: np.random.Generator) -> OperatorSequence:
        """An ansatz of up to as many random operators as there are qubits, at random angles."""
        pool = self._pool
        chosen: list[int] = []
        for number in rng.integers(len(pool.sizes), size=self.space.qubits).tolist():
            if pool.allows(chosen, number):
                chosen.append(number)
        ansatz = pool.inserted(pool.empty(), 0, chosen)
        return ansatz._replace(angles=rng.uniform(-np.pi, np.pi, ansatz.angles.shape))

    def _train(self, ansatz: OperatorSequence) -> OperatorSequence:
        """Minimise the energy of `ansatz` by BFGS, and record it."""
        if not self.options.recycle_hessian:
            ansatz = ansatz._replace(inverse_hessian=np.eye(ansatz.angles.shape[1]))
        ansatz = self._pool.fitted(ansatz, BFGS_STEPS, self.options.threshold / 10)
        self._energies.append(ansatz.loss)
        return ansatz

    def _compress(self, target: Target, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        """Run a round of the search for a circuit that reaches `target` with fewer CX."""
        if not self._compression:
            empty = self._pool.fitted(self._pool.empty(), steps=0)
            self._compression = Compression(best=self._ansatz, current=empty)
        search = self._compression
        if search.finished:
            raise qb.StopSearch
        previous_best = search.best
        for _ in range(COMPRESSION_STEPS):
            search.step(self._pool, target.energy, rng)
        return [self._proposal(search.current if search.best is previous_best else search.best)]

    def _proposal(self, ansatz: OperatorSequence) -> qb.Proposal:
        genotype = self._pool.genotype(ansatz.operators)
        if self._uses_bfgs:
            return qb.Proposal(genotype, angles=ansatz.angles, steps=0)
        return qb.Proposal(genotype, angles=ansatz.angles, memo="trained")
