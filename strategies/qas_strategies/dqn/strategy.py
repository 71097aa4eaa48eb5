"""Episodes that build a circuit gate by gate, in which every step is a trial."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.actions import ActionTable
from qas_strategies.dqn.agent import Curriculum, DoubleDqn
from qas_strategies.losses import all_angles

FINAL_REWARD = 5.0
LEAST_EPSILON = 0.05
JITTER = 0.1
"""The spread of a new angle, which takes it off the saddle that zero often is."""
FREE_STEPS = 200
"""Steps through known circuits in a row, after which a round gives up looking for a new one."""


@dataclass
class Episode:
    """A circuit under construction.

    Attributes:
        genotype: The circuit after the last action.
        actions: The numbers of the actions taken.
        inputs: For each action, the network's input that stands for it at its moment.
        rewards: For each action whose circuit has been trained.
        score: That of the last trained circuit.
        gap: How far its loss is above a bound that needs no exact answer.
    """

    genotype: qb.Json
    actions: list[int] = field(default_factory=list)
    inputs: list[int] = field(default_factory=list)
    rewards: list[float] = field(default_factory=list)
    score: float = 0.0
    gap: float = 1.0


class Dqn(qb.LearningStrategy):
    """Reinforcement learning: a double DQN appends gates, and the angles are refitted after each.

    The reward is 5 for beating a moving threshold, -5 for a circuit that is full before then, and
    otherwise the share of the remaining gap that the step closed. The agent sees which gate is at
    which moment, and may not repeat the last gate on its qubits. A step to a known circuit reuses
    that trial.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 1
        """How many episodes run side by side."""
        effort: float = Field(0.05, gt=0, le=1)
        """The share of `train.steps` for refitting the angles after a step."""
        hidden: list[PositiveInt] = Field([64, 64], min_length=1)
        """The widths of the hidden layers. The authors take five of 1,000 or 2,000."""
        replay_batch: PositiveInt = 32
        """Remembered steps in each update. The authors take 1,000."""
        learning_rate: PositiveFloat = 1e-3
        """Adam's step size for the network. The authors take 1e-4."""
        epsilon_decay: float = Field(0.998, gt=0, le=1)
        """The factor, at each step, on the chance of a random action. The authors take 0.99995."""
        period: PositiveInt = 20
        """Episodes between two moves of the threshold. The authors take 2,000."""
        slack: NonNegativeFloat = 1e-3
        """How far below the best score the threshold is put."""

    options: Options

    def setup(self) -> None:
        self._table = table = ActionTable(self.problem, self.name)
        if not table.longest or not self.problem.admits(table.space.empty()):
            raise qb.Unsuitable("dqn starts from the empty circuit, which the limits rule out")
        self._wires = [{q for gate in gates for q in gate.wires} for gates in table.gates]
        sizes = [table.longest * len(table.actions), *self.options.hidden, len(table.actions)]
        self._agent = DoubleDqn(sizes, table.longest, np.random.default_rng(self.problem.seed))
        self._floor = float(np.mean([_lower_bound(each) for each in self.problem.objectives]))
        self._episodes: list[Episode] = []
        self._curriculum: Curriculum | None = None
        self._epsilon = 1.0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        empty = self._table.space.empty()
        if not history.find(empty) or not history.best:
            return [empty]
        if not self._curriculum:
            options = self.options
            self._curriculum = Curriculum(options.period, options.slack, history.best.fitness)
            self._episodes = [Episode(empty) for _ in range(n)]
        return [*filter(None, (self._advance(i, history, rng) for i in range(n)))]

    def state(self) -> Mapping[str, Any]:
        return {
            "agent": self._agent.state(),
            "epsilon": self._epsilon,
            "episodes": [asdict(episode) for episode in self._episodes],
            "curriculum": self._curriculum and asdict(self._curriculum),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._agent.restore(state["agent"])
        self._epsilon = state["epsilon"]
        self._episodes = [Episode(**episode) for episode in state["episodes"]]
        self._curriculum = state["curriculum"] and Curriculum(**state["curriculum"])

    def _advance(self, i: int, history: qb.History, rng: np.random.Generator) -> qb.Proposal | None:
        """Play episode `i`, and those after it, up to a circuit that has not been trained."""
        assert self._curriculum
        assert history.best
        for _ in range(FREE_STEPS):
            episode = self._episodes[i]
            trial, success = history.find(episode.genotype), False
            if trial and trial.loss is not None:
                success = bool(episode.actions) and self._curriculum.passed(trial.fitness)
                allowed, moments = self._options(episode)
                if not success and allowed.any():
                    self._reward(episode, trial.fitness, trial.loss)
                    self._act(episode, trial, allowed, moments, rng)
                    if history.is_new(episode.genotype):
                        return self._refit(episode.genotype, trial, rng)
                    continue
            episode.rewards.append(FINAL_REWARD if success else -FINAL_REWARD)
            self._agent.remember(episode.inputs, episode.actions, episode.rewards)
            self._curriculum.record(success, history.best.fitness)
            self._episodes[i] = Episode(self._table.space.empty())
        return None

    def _reward(self, episode: Episode, score: float, loss: float) -> None:
        if episode.actions:
            episode.rewards.append(float(np.clip((score - episode.score) / episode.gap, -1, 1)))
        episode.score, episode.gap = score, max(abs(loss - self._floor), 1e-12)

    def _options(self, episode: Episode) -> tuple[qb.Array, dict[int, int]]:
        """Which actions are legal, and the first free moment of each qubit that has been used."""
        allowed = self._table.allowed(episode.genotype, episode.actions)
        moments, last = dict[int, int](), dict[int, int]()
        for action, entry in zip(episode.actions, episode.inputs, strict=True):
            moments |= dict.fromkeys(self._wires[action], entry // len(allowed) + 1)
            last |= dict.fromkeys(self._wires[action], action)
        for action in set(last.values()):
            allowed[action] &= any(last[qubit] != action for qubit in self._wires[action])
        return allowed & (len(episode.actions) < self._table.longest), moments

    def _act(
        self,
        episode: Episode,
        trial: qb.Trial,
        allowed: qb.Array,
        moments: Mapping[int, int],
        rng: np.random.Generator,
    ) -> None:
        table, options = self._table, self.options
        self._agent.learn(options.replay_batch, options.learning_rate, rng)
        if rng.random() < self._epsilon:
            action = int(rng.choice(np.flatnonzero(allowed)))
        else:
            action = self._agent.act(episode.inputs, allowed)
        self._epsilon = max(LEAST_EPSILON, self._epsilon * options.epsilon_decay)
        moment = max((moments.get(qubit, 0) for qubit in self._wires[action]), default=0)
        # The trial's own genotype may list the same gates in another order, as do its angles.
        episode.genotype = table.space.apply(trial.genotype, table.actions[action])
        episode.actions.append(action)
        episode.inputs.append(moment * len(allowed) + action)

    def _refit(self, genotype: qb.Json, parent: qb.Trial, rng: np.random.Generator) -> qb.Proposal:
        old = all_angles(parent)
        new = rng.normal(0, JITTER, (len(old), self.problem.build(genotype).parameters))
        new[:, : old.shape[1]] = old
        steps = max(1, round(self.options.effort * self.problem.train.steps))
        return qb.Proposal(genotype, angles=new, steps=steps)


def _lower_bound(objective: qb.Objective) -> float:
    """For an energy, its constant less the size of all other coefficients. Otherwise zero."""
    if not isinstance(objective, qb.Energy):
        return 0.0
    terms = objective.measurement.terms.items()
    return sum(-abs(weight) if string.strip("I") else weight for string, weight in terms)
