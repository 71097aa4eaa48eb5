"""The interface of a strategy: what to try next."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import PositiveInt

from qas_bench.plugins.base import Plugin
from qas_bench.plugins.history import History
from qas_bench.plugins.problem import Problem
from qas_bench.plugins.trial import Trial
from qas_bench.types import Array, Json

Pruning = Literal["none", "qfim", "random"]


@dataclass(frozen=True, eq=False)
class Proposal:
    """A genotype plus optional training settings, such as starting angles.

    Attributes:
        genotype: What the space builds.
        pruned: Slots of the built circuit to remove, as `Circuit.without` does.
        angles: Where training starts, once, instead of at random: an angle for each slot that
            stays, or a row of them for each objective. From a new start, a circuit is trained
            again even if it has been before.
        steps: Fewer training steps than `train.steps`.
        memo: JSON that comes back as `Trial.memo`, also after a resume.
    """

    genotype: Json
    pruned: Sequence[int] = ()
    angles: Array | None = None
    steps: int | None = None
    memo: Json = None


class Strategy(Plugin, ABC):
    """Chooses candidates round by round. Write `propose`.

    The search opens with random candidates that are the same for every strategy, then trains a
    whole round before it asks for the next. Under `parallel=` it asks sooner, and the last rounds
    are in `history.pending`. `propose` must depend on its arguments alone: a resumed search starts
    with a new instance, so attributes may only cache what the history says. A strategy that must
    remember more is a `LearningStrategy`.

    Attributes:
        problem: The space, and metered access to the task's training loss.
        space: Short for `problem.space`.
    """

    kind = "strategy"

    class Options(Plugin.Options):
        batch: PositiveInt = 8
        """How many candidates are proposed in one round."""

    options: Options

    adaptive: ClassVar[bool] = True
    """If false, the strategy is shown no history, and its rounds may overlap."""

    prune: ClassVar[Pruning] = "none"
    """The pruning that is part of the method. A run's `prune=` overrides it, unless `auto`."""

    def __init__(self, problem: Problem, /, **options: Any) -> None:
        self.problem = problem
        self.space = problem.space
        super().__init__(**options)

    @abstractmethod
    def propose(self, history: History, n: int, rng: np.random.Generator) -> Sequence[Json]:
        """Up to `n` genotypes or `Proposal`s. `history.ok` can be empty.

        Known circuits and those over a structural limit are skipped at no cost. If that
        leaves none five times in a row, the search waits for any pending trials and asks again.
        With none pending, it fills the round at random and marks those trials as `filled`.
        Raise `StopSearch` to end the search early.
        """


class LearningStrategy(Strategy):
    """A strategy with state of its own, such as a network or a tree. Write `state` and `restore`.

    `observe` and `propose` may change the state, with randomness from their `rng` alone. It is
    saved in the run folder between rounds, and a resumed search goes on from there.
    """

    caches_only: ClassVar[bool] = False
    """Whether the state only saves time, so that a resume without it need replay no rounds."""

    def observe(self, trials: Sequence[Trial], rng: np.random.Generator) -> None:
        """Learn from the trials of a round. Each round comes once, before `propose` sees it."""

    @abstractmethod
    def state(self) -> Mapping[str, Any]:
        """The strategy's whole state, as JSON values and NumPy arrays, nested at will."""

    @abstractmethod
    def restore(self, state: Mapping[str, Any]) -> None:
        """Restore what `state` returned, just after `setup`. Tuples have become lists."""
