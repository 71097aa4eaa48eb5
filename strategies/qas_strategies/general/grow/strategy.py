"""Which circuit to change next, and how."""

from typing import ClassVar, Literal, Protocol, runtime_checkable

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_strategies.general.grow.archive import RECENT, RESTART, Archive
from qas_strategies.general.grow.breeding import WIRING_MOVES, Birth, Breeding, KnownCircuits
from qas_strategies.general.grow.wiring import Wiring

MOVES = {"extend": 4, "mutate": 3, "trim": 0.7, "kick": 0.5, "fresh": 1}
"""How often each move is made, relative to the others."""
SHRINKING = ("trim", "thin", "cut")
FRUGAL_TRIM, NOISY_THIN = 3, 5
"""The weights of `trim` where a smaller circuit is a gain in itself, and of `thin` under noise."""
STARTS = 6
"""In a space that is built gate by gate, growth begins from the best of so many circuits."""
LAYERED_SHARE = 0.9
"""Under `prior=layered`, the share of fresh circuits that are layered."""
FROM_RECENT, FROM_FRONT = 0.4, 0.2
"""The chances of a parent from a tournament of recent trials, and from anywhere on the front."""
BY_LOSS = 0.3
"""The chance, where there is data, of a parent chosen by training loss, which is less noisy."""
TOURNAMENT = 3
PROMOTED, RUNGS = 4, 2
"""One trial in so many is trained further, and at most so often unless it is the best of all."""
JITTER = 0.05
"""The spread of new angles, which takes them off the saddle that zero often is."""
DRAWS = 50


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
        self._wiring = Wiring.of(problem)
        self._frugal = bool(problem.objective) or problem.acceptable_score(0.0) is not None
        sign = problem.objective_sign if self._frugal else 0
        self._archive = Archive(problem.objective or "cx_count", sign)
        self._effort = self.options.effort or (0.05 if problem.train.optimizer == "lbfgs" else 0.2)
        self._known = KnownCircuits(problem)
        size_counts = self._frugal or bool(problem.limits)
        self._breeding = Breeding(
            problem, self._wiring, self._known, self._weights(), self.options.tries, size_counts
        )

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        archive = self._archive
        archive.catch_up(history)
        self._known.catch_up(history)
        progress = len(archive.trials) - archive.stale
        if not archive.front or archive.stale > self.options.patience + progress:
            restarts = [self._fresh(RESTART, rng) for _ in range(n)]
            if history.pending:
                for proposal in restarts:
                    proposal.memo["known"] = len(history)
            return restarts
        last = [trial for trial in archive.trials[-n:] if trial.round == history[-1].round]
        promoted = [
            self._trained_on(trial)
            for trial in last
            if self._deserves_more(trial, history) and not self._known.is_pending(trial.genotype)
        ]
        return promoted + self._children(n - len(promoted), rng)

    def _weights(self) -> dict[str, float]:
        """How often each move is made in this search."""
        weights = dict(WIRING_MOVES if self._wiring else MOVES)
        if self._wiring and not self._wiring.plain:
            weights["mutate"] = MOVES["mutate"]
        if self._wiring and self.problem.noisy:
            weights["thin"] = NOISY_THIN
        if self._frugal:
            weights["trim"] = FRUGAL_TRIM
        return {m: w for m, w in weights.items() if self.options.trim or m not in SHRINKING}

    def _steps(self, rung: int = 0) -> int:
        """The steps of a circuit's first training, or of a later one, each twice as long."""
        return max(1, round(min(1, self._effort * 2.0**rung) * self.problem.train.steps))

    def _deserves_more(self, trial: qb.Trial, history: qb.History) -> bool:
        """Whether `trial` was cut short, and is among the best that were treated as it was."""
        if not trial.memo or trial.steps < self._steps(trial.memo["rung"]):
            return False
        if self._steps(trial.memo["rung"]) >= self.problem.train.steps:
            return False
        if trial.memo["rung"] >= RUNGS:
            return trial is history.best
        peers = [
            other.fitness
            for other in self._archive.trials[-4 * RECENT :]
            if other.memo and _treatment(other) == _treatment(trial)
        ]
        ahead = sum(fitness >= trial.fitness for fitness in peers)
        return trial is self._archive.front[-1] or ahead * PROMOTED <= len(peers)

    def _trained_on(self, trial: qb.Trial) -> qb.Proposal:
        memo = trial.memo | {"parent": trial.index, "rung": trial.memo["rung"] + 1}
        memo["move"] = "fresh" if memo["move"] == RESTART else memo["move"]
        steps = self._steps(memo["rung"])
        return qb.Proposal(trial.genotype, trial.pruned, np.array(trial.angles), steps, memo)

    def _children(self, count: int, rng: np.random.Generator) -> list[qb.Proposal]:
        if self._wiring and self._archive.circuits < STARTS:
            return [self._fresh("fresh", rng) for _ in range(count)]
        parents = [self._parent(rng) for _ in range(count)]
        births = self.problem.map(self._breeding, zip(parents, rng.spawn(count), strict=True))
        for birth in births:
            self.problem.bill += birth.bill
        return [self._proposal(*pair, rng) for pair in zip(parents, births, strict=True)]

    def _proposal(self, parent: qb.Trial, birth: Birth, rng: np.random.Generator) -> qb.Proposal:
        if (child := birth.child) is None:
            return self._fresh("fresh", rng)
        angles = child.angles + JITTER * child.new * rng.normal(size=child.angles.shape)
        if not self.options.inherit:
            angles = rng.uniform(*self.problem.train.init, angles.shape)
        memo = {"move": birth.move, "parent": parent.index, "rung": 0}
        return qb.Proposal(child.genotype, (), angles, self._steps(), memo)

    def _parent(self, rng: np.random.Generator) -> qb.Trial:
        front, recent, luck = self._archive.front, self._archive.trials[-RECENT:], rng.random()
        if self.problem.rows > 1 and rng.random() < BY_LOSS:
            return min(self._archive.trials[-4 * RECENT :], key=lambda trial: trial.loss or 0.0)
        # Blocks chosen by an exact gradient do best on the best circuit alone.
        if luck < FROM_RECENT and not (self._wiring and self.problem.rows == 1):
            rivals: list[qb.Trial] = [recent[i] for i in rng.integers(len(recent), size=TOURNAMENT)]
            return max(rivals, key=lambda trial: trial.fitness)
        if luck > 1 - FROM_FRONT and self.options.archive:
            return front[int(rng.integers(len(front)))]
        return front[-1]

    def _fresh(self, move: str, rng: np.random.Generator) -> qb.Proposal:
        """A random circuit. It is given its angles, so that a known one is trained anew."""
        memo = {"move": move, "rung": 0}
        for _ in range(DRAWS):
            genotype = self._draw(rng)
            if self.problem.admits(genotype):
                shape = self.problem.parts, self.problem.build(genotype).parameters
                angles = rng.uniform(*self.problem.train.init, shape)
                return qb.Proposal(genotype, angles=angles, steps=self._steps(), memo=memo)
        return qb.Proposal(genotype, memo=memo)

    def _draw(self, rng: np.random.Generator) -> qb.Json:
        layered = self.options.prior == "layered" and rng.random() < LAYERED_SHARE
        if layered and self._wiring and isinstance(self.space, LayeringSpace):
            return self.space.draw_layered(rng)
        return self.space.draw(rng)


def _treatment(trial: qb.Trial) -> tuple[bool, int]:
    """Whether a trial's angles began at random, and how often it has been trained since."""
    return trial.memo["move"] in ("fresh", RESTART), trial.memo["rung"]
