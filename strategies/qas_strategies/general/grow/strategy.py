"""The strategy `grow`: choosing parents, further trainings and restarts."""

from typing import ClassVar, Literal, Protocol, runtime_checkable

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_strategies.general.grow.archive import RECENT, Archive
from qas_strategies.general.grow.assembler import Assembler
from qas_strategies.general.grow.breeding import FRESH, Breeder, KnownCircuits, MoveResult
from qas_strategies.shared.restarts import RESTART

GENOTYPE_WEIGHTS = {"extend": 4, "mutate": 3, "trim": 0.7, "kick": 0.5, FRESH: 1}
"""How often each move is made, relative to the others."""
GATE_WEIGHTS = {"insert": 6, "rewire": 3, "cut": 0.6, "dress": 0.3, "thin": 0.15, FRESH: 0.75}
"""The same in a space that is built gate by gate."""
SIZE_TRIM_WEIGHT = 3
"""The weight of `trim` where a smaller circuit is a gain in itself."""
NOISY_THIN_WEIGHT = 5
"""The weight of `thin` under noise."""
SHRINKING_MOVES = ("trim", "thin", "cut")
STARTS = 6
"""In a space that is built gate by gate, growth begins from the best of this many circuits."""
LAYERED_SHARE = 0.9
"""Under `prior=layered`, the share of fresh circuits that are layered."""
TOURNAMENT_SHARE, FRONT_SHARE = 0.4, 0.2
"""The shares of parents from a tournament of recent trials, and from anywhere on the front."""
LOSS_SHARE = 0.3
"""Where there is data, the share of parents chosen by training loss, which is less noisy."""
TOURNAMENT_SIZE = 3
WINDOW = 4 * RECENT
"""Losses, and the scores that decide on further training, are compared over this many trials."""
REDUCTION_FACTOR = 4
"""One trial in this many is trained further, as in successive halving."""
MAX_RUNG = 2
"""How often a circuit can be trained further, unless it is the best of all."""
JITTER = 0.05
"""The spread of new angles, which takes them off the saddle that zero often is."""
MAX_DRAWS = 50
"""Tries for a random circuit within the limits."""


@runtime_checkable
class LayeringSpace(Protocol):
    """A space that can draw layered circuits, whatever its own prior."""

    def draw_layered(self, rng: np.random.Generator) -> qb.Json: ...


class Grow(qb.Strategy):
    """Grows and rewires trained circuits, keeping their angles and choosing gates by gradient."""

    former_defaults: ClassVar = {"prior": "layered"}

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 2
        """How many candidates are proposed in one round. More keep more workers busy."""
        tries: PositiveInt = 4
        """How many changes are compared to choose one child. Of new blocks of gates, which are
        cheap to compare, there are 20 times as many. At 1, nothing is compared."""
        effort: float | None = Field(None, gt=0, le=1)
        """The share of `train.steps` that a child gets; by default 0.2, or 0.05 under L-BFGS. Only
        good ones are trained further."""
        patience: PositiveInt = 25
        """Trials without progress, beyond those that the progress took, before a new start."""
        inherit: bool = True
        """Whether a child starts from its parent's angles."""
        trim: bool = True
        """Whether some children are their parents less a gate."""
        archive: bool = True
        """Whether, under a tolerance or a second objective, the best of each size have children."""
        prior: Literal["space", "layered"] = "space"
        """Where fresh circuits come from. `layered` overrides `space.prior` for this strategy
        alone, which makes a comparison unfair."""

    options: Options

    def setup(self) -> None:
        problem = self.problem
        self._assembler = Assembler.of(problem)
        has_tolerance = problem.acceptable_score(0.0) is not None
        self._rewards_size = bool(problem.objective) or has_tolerance
        sign = problem.objective_sign if self._rewards_size else 0
        self._archive = Archive(problem.objective or "cx_count", sign)
        self._effort = self.options.effort or (0.05 if problem.train.optimizer == "lbfgs" else 0.2)
        self._known = KnownCircuits(problem)
        size_counts = self._rewards_size or bool(problem.limits)
        self._breeder = Breeder(
            problem, self._assembler, self._known, self._weights(), self.options.tries, size_counts
        )

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        archive = self._archive
        archive.catch_up(history)
        self._known.catch_up(history)
        until_progress = len(archive.trials) - archive.since_progress
        if not archive.front or archive.since_progress > self.options.patience + until_progress:
            restarts = [self._fresh(RESTART, rng) for _ in range(n)]
            if history.pending:
                for proposal in restarts:
                    proposal.memo["known"] = len(history)
            return restarts
        last_round = [trial for trial in archive.trials[-n:] if trial.round == history[-1].round]
        promoted = [
            self._promotion(trial)
            for trial in last_round
            if self._is_promising(trial, history) and not self._known.is_pending(trial.genotype)
        ]
        return promoted + self._children(n - len(promoted), rng)

    def _weights(self) -> dict[str, float]:
        """How often each move is made in this search."""
        weights = dict(GATE_WEIGHTS if self._assembler else GENOTYPE_WEIGHTS)
        if self._assembler and not self._assembler.plain:
            weights["mutate"] = GENOTYPE_WEIGHTS["mutate"]
        if self._assembler and self.problem.noisy:
            weights["thin"] = NOISY_THIN_WEIGHT
        if self._rewards_size:
            weights["trim"] = SIZE_TRIM_WEIGHT
        if not self.options.trim:
            for move in SHRINKING_MOVES:
                weights.pop(move, None)
        return weights

    def _steps(self, rung: int = 0) -> int:
        """The steps of a circuit's first training, or of a later one, each twice as long."""
        return max(1, round(min(1, self._effort * 2.0**rung) * self.problem.train.steps))

    def _is_promising(self, trial: qb.Trial, history: qb.History) -> bool:
        """Whether `trial` was cut short, and is among the best that were trained as it was."""
        if not trial.memo:
            return False
        steps = self._steps(trial.memo["rung"])
        if trial.steps < steps or steps >= self.problem.train.steps:
            return False
        if trial.memo["rung"] >= MAX_RUNG:
            return trial is history.best
        peers = [
            other.fitness
            for other in self._archive.trials[-WINDOW:]
            if other.memo and _training_of(other) == _training_of(trial)
        ]
        rank = sum(fitness >= trial.fitness for fitness in peers)
        return trial is self._archive.front[-1] or rank * REDUCTION_FACTOR <= len(peers)

    def _promotion(self, trial: qb.Trial) -> qb.Proposal:
        """The proposal that trains `trial` further."""
        memo = trial.memo | {"parent": trial.index, "rung": trial.memo["rung"] + 1}
        if memo["move"] == RESTART:
            memo["move"] = FRESH
        steps = self._steps(memo["rung"])
        return qb.Proposal(trial.genotype, trial.pruned, np.array(trial.angles), steps, memo)

    def _children(self, count: int, rng: np.random.Generator) -> list[qb.Proposal]:
        if self._assembler and self._archive.circuits < STARTS:
            return [self._fresh(FRESH, rng) for _ in range(count)]
        parents = [self._parent(rng) for _ in range(count)]
        results = self.problem.map(self._breeder, zip(parents, rng.spawn(count), strict=True))
        for result in results:
            self.problem.bill += result.bill
        return [self._proposal(*pair, rng) for pair in zip(parents, results, strict=True)]

    def _proposal(
        self, parent: qb.Trial, result: MoveResult, rng: np.random.Generator
    ) -> qb.Proposal:
        if (child := result.child) is None:
            return self._fresh(FRESH, rng)
        jitter = JITTER * rng.normal(size=child.angles.shape)
        angles = child.angles + np.where(child.new, jitter, 0)
        if not self.options.inherit:
            angles = rng.uniform(*self.problem.train.init, angles.shape)
        memo = {"move": result.move, "parent": parent.index, "rung": 0}
        return qb.Proposal(child.genotype, (), angles, self._steps(), memo)

    def _parent(self, rng: np.random.Generator) -> qb.Trial:
        """The best circuit, or now and then a good recent one or one from the front."""
        front, trials = self._archive.front, self._archive.trials
        has_data = self.problem.rows > 1
        uniform = rng.random()
        if has_data and rng.random() < LOSS_SHARE:
            return min(trials[-WINDOW:], key=lambda trial: trial.loss or 0.0)
        # Blocks chosen by an exact gradient do best on the best circuit alone.
        if uniform < TOURNAMENT_SHARE and (has_data or not self._assembler):
            recent = trials[-RECENT:]
            drawn = rng.integers(len(recent), size=TOURNAMENT_SIZE)
            rivals: list[qb.Trial] = [recent[i] for i in drawn]
            return max(rivals, key=lambda trial: trial.fitness)
        if uniform > 1 - FRONT_SHARE and self.options.archive:
            return front[int(rng.integers(len(front)))]
        return front[-1]

    def _fresh(self, move: str, rng: np.random.Generator) -> qb.Proposal:
        """A random circuit. It is given its angles, so that a known one is trained anew."""
        memo = {"move": move, "rung": 0}
        for _ in range(MAX_DRAWS):
            genotype = self._draw(rng)
            if self.problem.admits(genotype):
                shape = self.problem.parts, self.problem.build(genotype).parameters
                angles = rng.uniform(*self.problem.train.init, shape)
                return qb.Proposal(genotype, angles=angles, steps=self._steps(), memo=memo)
        return qb.Proposal(genotype, memo=memo)

    def _draw(self, rng: np.random.Generator) -> qb.Json:
        layered = self.options.prior == "layered" and rng.random() < LAYERED_SHARE
        if layered and self._assembler and isinstance(self.space, LayeringSpace):
            return self.space.draw_layered(rng)
        return self.space.draw(rng)


def _training_of(trial: qb.Trial) -> tuple[bool, int]:
    """Whether a trial's angles began at random, and how often it has been trained since."""
    return trial.memo["move"] in (FRESH, RESTART), trial.memo["rung"]
