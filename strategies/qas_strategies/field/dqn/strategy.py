"""The strategy `dqn`. An episode builds a circuit gate by gate, and every step is a trial."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.field.dqn.agent import Curriculum, DoubleDqn, EpisodeStep, packed
from qas_strategies.shared.action_prior import ActionPrior, draw_option
from qas_strategies.shared.actions import ActionTable
from qas_strategies.shared.losses import all_angles
from qas_strategies.shared.offspring import pending_circuits

FINAL_REWARD = 5.0
MIN_EPSILON = 0.05
JITTER = 0.1
"""The spread of a new angle, which takes it off the saddle that zero often is."""
SCORE_LEVELS = 32
"""The agent sees the score in this many levels, from the empty circuit's up to a bound."""
MAX_KNOWN_STEPS = 200
"""Steps through known circuits in a row, after which a round gives up looking for a new one."""


@dataclass
class Episode:
    """A circuit under construction.

    Attributes:
        genotype: The circuit after the last action.
        steps: The actions taken, with what the agent saw.
        rewards: For each action whose circuit has been trained.
        score: That of the last trained circuit.
        gap: How far its loss is above a bound that needs no exact answer.
    """

    genotype: qb.Json
    steps: list[EpisodeStep] = field(default_factory=list)
    rewards: list[float] = field(default_factory=list)
    score: float = 0.0
    gap: float = 1.0


class Dqn(qb.LearningStrategy):
    """Reinforcement learning: a double DQN appends gates, and the angles are refitted after each.

    The reward is 5 for beating a moving threshold, -5 for a circuit that is full before then, and
    otherwise the share of the remaining gap that the step closed. The agent sees the score and
    which gate is at which moment. It may not break a limit or repeat the last gate on its qubits,
    and it explores by the space's prior. A step to a known circuit reuses that trial.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 1
        """How many episodes take a step in a round. Under `parallel=`, more run side by side."""
        effort: float = Field(0.5, gt=0, le=1)
        """The share of `train.steps` for refitting the angles after a step."""
        hidden: list[PositiveInt] = Field([64, 64], min_length=1)
        """The widths of the hidden layers. The authors take five of 1,000 or 2,000."""
        replay_batch: PositiveInt = 32
        """Remembered steps in each update. The authors take 1,000."""
        learning_rate: PositiveFloat = 1e-3
        """Adam's step size for the network. The authors take 1e-4."""
        epsilon_decay: float = Field(0.998, gt=0, le=1)
        """The factor, at each step, on the share of random actions. The authors take 0.99995."""
        period: PositiveInt = 20
        """Episodes between two moves of the threshold. The authors take 2,000."""
        slack: NonNegativeFloat = 1e-3
        """How far below the best score the threshold is put."""

    options: Options

    def setup(self) -> None:
        self._table = table = ActionTable(self.problem, self.name)
        if not table.max_length or not self.problem.admits(table.space.empty()):
            raise qb.Unsuitable("dqn starts from the empty circuit, which the limits rule out")
        self._prior = ActionPrior(self.problem, table)
        self._gate_inputs = table.max_length * len(table.actions)
        sizes = [self._gate_inputs + SCORE_LEVELS, *self.options.hidden, len(table.actions)]
        self._agent = DoubleDqn(sizes, table.max_length, np.random.default_rng(self.problem.seed))
        self._min_loss = float(np.mean([_lower_bound(each) for each in self.problem.objectives]))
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
        # An episode waits while its circuit is in training. If too few are free, more are begun.
        running = pending_circuits(self.problem, history)
        free = [
            i
            for i, episode in enumerate(self._episodes)
            if self.problem.identity(episode.genotype) not in running
        ]
        while len(free) < n:
            free.append(len(self._episodes))
            self._episodes.append(Episode(empty))
        proposals = (self._advance(i, history, running, rng) for i in free)
        return list(islice(filter(None, proposals), n))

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
        self._episodes = [
            Episode(**episode | {"steps": [EpisodeStep(*step) for step in episode["steps"]]})
            for episode in state["episodes"]
            if "steps" in episode  # Older runs stored episodes in another form, which begin anew.
        ]
        self._curriculum = state["curriculum"] and Curriculum(**state["curriculum"])

    def _advance(
        self, i: int, history: qb.History, running: set[str], rng: np.random.Generator
    ) -> qb.Proposal | None:
        """Play episode `i`, and those after it, up to a circuit that has not been trained."""
        assert self._curriculum
        assert history.best
        for _ in range(MAX_KNOWN_STEPS):
            episode = self._episodes[i]
            trial = history.find(episode.genotype)
            success = False
            if trial and trial.loss is not None:
                success = bool(episode.steps) and self._curriculum.passed(trial.fitness)
                allowed, moments = self._legal_actions(episode, trial)
                if not success and allowed.any():
                    self._reward(episode, trial.fitness, trial.loss)
                    self._act(episode, trial, self._level(trial, history), allowed, moments, rng)
                    if history.is_new(episode.genotype):
                        return self._refit(episode.genotype, trial, rng)
                    if running and self.problem.identity(episode.genotype) in running:
                        return None
                    continue
            episode.rewards.append(FINAL_REWARD if success else -FINAL_REWARD)
            self._agent.remember(episode.steps, episode.rewards)
            self._curriculum.record(success, history.best.fitness)
            self._episodes[i] = Episode(self._table.space.empty())
        return None

    def _reward(self, episode: Episode, score: float, loss: float) -> None:
        """Reward the last step, which has led to a circuit with this score and loss."""
        if episode.steps:
            episode.rewards.append(float(np.clip((score - episode.score) / episode.gap, -1, 1)))
        episode.score = score
        episode.gap = self._gap(loss)

    def _gap(self, loss: float) -> float:
        return max(abs(loss - self._min_loss), 1e-12)

    def _level(self, trial: qb.Trial, history: qb.History) -> int:
        """The share of the empty circuit's gap that `trial` has closed, as one of a few levels."""
        empty = history.find(self._table.space.empty())
        assert empty
        share = (trial.fitness - empty.fitness) / self._gap(empty.loss or 0.0)
        return int(np.clip(share * SCORE_LEVELS, 0, SCORE_LEVELS - 1))

    def _legal_actions(self, episode: Episode, trial: qb.Trial) -> tuple[qb.Array, dict[int, int]]:
        """Which actions are legal, and the first free moment of each qubit that has been used."""
        table = self._table
        room = table.room([step.action for step in episode.steps])
        allowed = table.offered(trial.genotype) & room.allowed()
        moments, last = dict[int, int](), dict[int, int]()
        for step in episode.steps:
            moments |= dict.fromkeys(table.wires[step.action], step.gate_input // len(allowed) + 1)
            last |= dict.fromkeys(table.wires[step.action], step.action)
        for action in set(last.values()):
            if all(last[qubit] == action for qubit in table.wires[action]):
                allowed[action] = False
        return allowed & (len(episode.steps) < table.max_length), moments

    def _act(
        self,
        episode: Episode,
        trial: qb.Trial,
        level: int,
        allowed: qb.Array,
        moments: Mapping[int, int],
        rng: np.random.Generator,
    ) -> None:
        """Train the agent once, and extend the episode by an ε-greedy action."""
        table, options = self._table, self.options
        self._agent.learn(options.replay_batch, options.learning_rate, rng)
        score_input = self._gate_inputs + level
        if rng.random() < self._epsilon:
            taken = [step.action for step in episode.steps]
            prior = self._prior.following(taken, table.max_length - len(taken))
            action = draw_option(np.where(allowed, prior, 0), rng)
        else:
            state = [*(step.gate_input for step in episode.steps), score_input]
            action = self._agent.act(state, allowed)
        self._epsilon = max(MIN_EPSILON, self._epsilon * options.epsilon_decay)
        moment = max((moments.get(qubit, 0) for qubit in table.wires[action]), default=0)
        # The trial's own genotype may list the same gates in another order, as do its angles.
        episode.genotype = table.space.apply(trial.genotype, table.actions[action])
        gate_input = moment * len(allowed) + action
        episode.steps.append(EpisodeStep(score_input, packed(allowed), action, gate_input))

    def _refit(self, genotype: qb.Json, parent: qb.Trial, rng: np.random.Generator) -> qb.Proposal:
        """The proposal that trains `genotype` from the angles of the step before."""
        old = all_angles(parent)
        new = rng.normal(0, JITTER, (len(old), self.problem.build(genotype).parameters))
        new[:, : old.shape[1]] = old
        steps = max(1, round(self.options.effort * self.problem.train.steps))
        return qb.Proposal(genotype, angles=new, steps=steps)


def _lower_bound(objective: qb.Objective) -> float:
    """A lower bound on the loss: for an energy, by its coefficients, and otherwise zero."""
    if not isinstance(objective, qb.Energy):
        return 0.0
    terms = objective.measurement.terms.items()
    return sum(-abs(weight) if string.strip("I") else weight for string, weight in terms)
