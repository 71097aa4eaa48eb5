"""A search for the cheapest sequence of whole operators that reaches an energy."""

from dataclasses import dataclass
from heapq import nsmallest

import numpy as np

from qas_strategies.field.adapt.pool import ZERO, OperatorPool, OperatorSequence

SHORTLIST = 4
"""How many operators are fitted at each of the places where one might go."""
TRIAL_STEPS, FULL_STEPS = 12, 300
PATIENCE = 40
"""The search ends after this many attempts in a row that save no CX."""


@dataclass
class Compression:
    """Ruin and recreate: drop the operators that are missed least, then add the most useful.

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
        room = pool.cost(self.best) - pool.cost(self.current)
        if self.current.loss > energy and (larger := _enlarged(pool, self.current, room, rng)):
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
            self.current = _reduced(pool, self.current, rng)


def _enlarged(
    pool: OperatorPool, ansatz: OperatorSequence, room: int, rng: np.random.Generator
) -> OperatorSequence | None:
    """`ansatz` with the operator of at most `room` CX that gains most for its cost."""
    affordable = [number for number in pool.screened if pool.costs[number] <= room]
    if not affordable:
        return None
    end, children = len(ansatz.operators), []
    for position in sorted({end, *rng.integers(end + 1, size=2).tolist()}):
        gradients = pool.gradients(ansatz, position)
        squares = np.array([gradients[n] @ gradients[n] for n in affordable])
        merits = squares / (pool.costs[affordable] + 1) * rng.lognormal(0, 0.3, len(squares))
        for index in np.argsort(-merits)[:SHORTLIST]:
            if squares[index] > ZERO**2:
                child = pool.inserted(ansatz, position, [affordable[index]])
                children.append(pool.fitted(child, TRIAL_STEPS))
    if not children:
        return None
    cost = pool.cost(ansatz) - 1
    best = max(children, key=lambda child: (ansatz.loss - child.loss) / (pool.cost(child) - cost))
    return pool.fitted(best, FULL_STEPS) if best.loss < ansatz.loss else None


def _reduced(
    pool: OperatorPool, ansatz: OperatorSequence, rng: np.random.Generator
) -> OperatorSequence:
    """`ansatz` less an operator that gains little for its cost."""
    cost = pool.cost(ansatz) + 1

    def damage(child: OperatorSequence) -> float:
        return (child.loss - ansatz.loss) / (cost - pool.cost(child)) * rng.lognormal(0, 0.7)

    children = (pool.removed(ansatz, position) for position in range(len(ansatz.operators)))
    tried = [pool.fitted(child, TRIAL_STEPS) for child in nsmallest(SHORTLIST, children, damage)]
    return pool.fitted(min(tried, key=damage), FULL_STEPS)
