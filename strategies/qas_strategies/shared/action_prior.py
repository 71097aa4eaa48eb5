"""The space's prior over circuits, as probabilities of one action after another."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

import qas_bench as qb
from qas_strategies.shared.actions import ActionTable
from qas_strategies.shared.offspring import admitted_draws

DRAWS = 200
"""The number of random circuits to which the model is fitted. None of them is run."""
MEMORY = 3
"""An action depends on this many before it, enough to follow two qubits' rotations with a CX."""
START = -1
"""Stands for the start of the circuit in a context."""

Context = tuple[int, ...]


class ActionPrior:
    """A Markov model of the space's own draws, for strategies that build circuits step by step.

    An action depends on the last few, and near the end on how many are left. Rare contexts lean on
    shorter ones (Witten-Bell smoothing), so every action keeps some probability.

    Attributes:
        lengths: The probability of each number of actions, from 0.
    """

    def __init__(self, problem: qb.Problem, table: ActionTable) -> None:
        drawn = admitted_draws(problem, DRAWS, np.random.default_rng(problem.seed))
        # A circuit that is drawn again counts once, since random search would not train it again.
        distinct = {problem.identity(genotype): genotype for genotype in drawn}.values()
        sequences = [each for each in map(table.numbers_of, distinct) if each is not None]
        lengths = [min(len(each), table.max_length) for each in sequences]
        lengths = lengths or list(range(table.max_length + 1))
        # Lengths between those that were drawn share the weight of one draw, and others have none.
        counts = np.bincount(lengths).astype(float)
        counts[min(lengths) :] += 1 / len(counts[min(lengths) :])
        self.lengths = counts / counts.sum()
        self._ending = 2 * problem.space.qubits + 1
        self._uniform = np.full(len(table.actions), 1 / max(1, len(table.actions)))
        self._followers = defaultdict[Context, Counter[int]](Counter)
        for sequence in sequences:
            for step, action in enumerate(sequence):
                context = self._context(sequence[:step], len(sequence) - step)
                for size in range(len(context) + 1):
                    self._followers[context[:size]][action] += 1
        self._smoothed = lru_cache(maxsize=1 << 12)(self._smooth)

    def following(self, taken: Sequence[int], left: int) -> qb.Array:
        """The probability of each action after `taken`, if `left` more are to come."""
        context = self._context(taken, left)
        while context and context not in self._followers:
            context = context[:-1]
        return self._smoothed(context)

    def _context(self, taken: Sequence[int], left: int) -> Context:
        """What an action depends on: how many are left, then the last ones, newest first."""
        latest = (*reversed(taken[-MEMORY:]), START)[:MEMORY]
        return min(left, self._ending), *latest

    def _smooth(self, context: Context) -> qb.Array:
        """The probability of each action in `context`, mixed with that in the shorter context."""
        shorter = self._smoothed(context[:-1]) if context else self._uniform
        if not (followers := self._followers.get(context)):
            return shorter
        weights = len(followers) * shorter
        weights[list(followers)] += list(followers.values())
        return np.asarray(weights / weights.sum())


def draw_option(weights: qb.Array, rng: np.random.Generator) -> int:
    """The number of one option, drawn in proportion to `weights`."""
    cumulative = weights.cumsum()
    return int(cumulative.searchsorted(rng.random() * cumulative[-1], "right"))
