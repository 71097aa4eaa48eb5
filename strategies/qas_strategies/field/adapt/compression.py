"""A search for the cheapest sequence of whole operators that reaches an energy."""

from dataclasses import dataclass
from heapq import nsmallest

import numpy as np

from qas_strategies.field.adapt.pool import MIN_GRADIENT, OperatorPool, OperatorSequence

SHORTLIST = 4
"""How many operators are fitted at each of the places where one might go."""
SCREENING_STEPS, FULL_STEPS = 12, 300
"""The BFGS steps for each shortlisted sequence, and for the one that is chosen."""
PATIENCE = 40
"""The search ends after this many attempts in a row that save no CX."""


@dataclass
class Compression:
    """Ruin and recreate: drop the least useful operators, then add the most useful ones.

    Operators are ranked by the energy that they gain for each CX, and can go anywhere.

    Attributes:
        best: The cheapest ansatz that reaches the energy.
        current: The one that is being rebuilt.
        failures: The attempts since a CX was last saved.
    """

    best: OperatorSequence
    current: OperatorSequence
    failures: int = 0

    @property
    def finished(self) -> bool:
        """Whether further attempts are unlikely to help."""
        return self.failures >= PATIENCE or not self.best.operators

    def step(self, pool: OperatorPool, energy: float, rng: np.random.Generator) -> None:
        """Add one operator or, if that ends an attempt, begin the next."""
        max_cost = pool.cost(self.best) - pool.cost(self.current)
        if self.current.loss > energy and (
            larger := _add_operator(pool, self.current, max_cost, rng)
        ):
            self.current = larger
            if larger.loss > energy:
                return
        self.failures += 1
        if self.current.loss <= energy:
            if pool.cost(self.current) < pool.cost(self.best):
                self.failures = 0
            self.best = self.current
        self.current = self.best
        dropped = 1 + int(rng.integers(1 + self.failures // 4))
        for _ in range(min(dropped, len(self.best.operators))):
            self.current = _drop_operator(pool, self.current, rng)


def _add_operator(
    pool: OperatorPool, ansatz: OperatorSequence, max_cost: int, rng: np.random.Generator
) -> OperatorSequence | None:
    """`ansatz` with the operator of at most `max_cost` CX that gains most for its cost."""
    affordable = [number for number in pool.screened if pool.costs[number] <= max_cost]
    if not affordable:
        return None
    end = len(ansatz.operators)
    children = []
    for position in sorted({end, *rng.integers(end + 1, size=2).tolist()}):
        gradients = pool.gradients(ansatz, position)
        squares = np.array([gradients[n] @ gradients[n] for n in affordable])
        merits = squares / (pool.costs[affordable] + 1) * rng.lognormal(0, 0.3, len(squares))
        for index in np.argsort(-merits)[:SHORTLIST]:
            if squares[index] > MIN_GRADIENT**2:
                child = pool.inserted(ansatz, position, [affordable[index]])
                children.append(pool.fitted(child, SCREENING_STEPS))
    if not children:
        return None

    def gain_per_cx(child: OperatorSequence) -> float:
        return (ansatz.loss - child.loss) / (pool.cost(child) - pool.cost(ansatz) + 1)

    best = max(children, key=gain_per_cx)
    return pool.fitted(best, FULL_STEPS) if best.loss < ansatz.loss else None


def _drop_operator(
    pool: OperatorPool, ansatz: OperatorSequence, rng: np.random.Generator
) -> OperatorSequence:
    """`ansatz` without an operator that gains little for its cost."""

    def noisy_loss_per_cx(child: OperatorSequence) -> float:
        saved = pool.cost(ansatz) - pool.cost(child)
        return (child.loss - ansatz.loss) / (saved + 1) * rng.lognormal(0, 0.7)

    children = (pool.removed(ansatz, position) for position in range(len(ansatz.operators)))
    shortlist = nsmallest(SHORTLIST, children, key=noisy_loss_per_cx)
    tried = [pool.fitted(child, SCREENING_STEPS) for child in shortlist]
    return pool.fitted(min(tried, key=noisy_loss_per_cx), FULL_STEPS)
