"""One iteration of ADAPT-VQE, and the tolerance that a search aims at."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.field.adapt.pool import OperatorPool, OperatorSequence

RECENT = 8
"""Convergence is read from the gain of this many iterations."""
SETTLED = {True: 0.05, False: 0.003}
"""The energy has settled once that gain is below this share of its distance to the target, with
a reference and without."""


def grown(
    pool: OperatorPool, ansatz: OperatorSequence, tetris: bool, threshold: float
) -> OperatorSequence | None:
    """`ansatz` with the operators of the largest gradients, at angle zero; None if it is final.

    Args:
        tetris: Whether to go on down the ranking, with operators whose qubits are still free.
        threshold: The gradient below which an operator is not added.
    """
    gradients = pool.gradients(ansatz, len(ansatz.operators))
    ranked = [n for n in pool.screened if pool.sizes[n] == 1] or pool.screened
    sizes = np.array([np.sqrt(gradients[n] @ gradients[n]) for n in ranked])
    chosen, busy = list[int](), set[int]()
    # Gradients that symmetry makes equal keep the pool's order, whatever their rounding.
    for index in np.argsort(-sizes.round(9), kind="stable"):
        if sizes[index] < threshold or (chosen and not tetris):
            break
        if busy.isdisjoint(pool.supports[ranked[index]]):
            number = pool.widest(ranked[index], gradients)
            if pool.allows([*ansatz.operators, *chosen], number):
                chosen.append(number)
                busy |= pool.supports[number]
    return pool.inserted(ansatz, len(ansatz.operators), chosen) if chosen else None


class Target(NamedTuple):
    """The highest energy that is within the task's tolerance.

    Attributes:
        given: Whether it is measured from a reference, and not from the search's lowest energy.
        settled: Whether the search's energy is below it, and has all but stopped falling.
    """

    energy: float
    given: bool
    settled: bool


def target(problem: qb.Problem, energies: Sequence[float]) -> Target | None:
    """The target after iterations that reached `energies`; None if the task has no tolerance."""
    lowest = min(energies)
    if (score := problem.acceptable_score(-lowest)) is None:
        return None
    given, slack = score == problem.acceptable_score(1 - lowest), -score - lowest
    recent = energies[-1 - RECENT] - lowest if len(energies) > RECENT else np.inf
    # Without a reference, leave room for what further iterations would have gained.
    margin = slack * (1e-4 if given else 0.02)
    return Target(-score - abs(margin), given, recent < SETTLED[given] * slack)
