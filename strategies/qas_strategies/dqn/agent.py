"""A double deep Q-network with a replay memory, and the curriculum that sets its goal."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import qas_bench as qb
from qas_strategies.network import Perceptron

MEMORY = 20_000
RETURN_STEPS = 6
"""How many rewards a target adds up before it relies on the network."""
FINAL_DISCOUNT = 0.005
"""The discount over a whole episode."""
SYNC_EVERY = 100
"""Updates between two copies to the target network."""
SLACK_STEPS = 10


class DoubleDqn:
    """Learns the value of each action in a state, which is a list of the inputs that are 1."""

    def __init__(self, sizes: Sequence[int], longest: int, rng: np.random.Generator) -> None:
        self._online = Perceptron.random(sizes, rng)
        self._target = Perceptron(self._online.layers)
        self._discount = FINAL_DISCOUNT ** (1 / longest)
        self._memory = deque[Any](maxlen=MEMORY)

    def act(self, state: list[int], allowed: qb.Array) -> int:
        """The allowed action of the highest value."""
        return int(np.where(allowed, self._online([state])[0], -np.inf).argmax())

    def remember(self, inputs: list[int], actions: list[int], rewards: list[float]) -> None:
        """Store a finished episode, whose state before step t is `inputs[:t]`."""
        for step, action in enumerate(actions):
            later = step + RETURN_STEPS
            gain = sum(r * self._discount**k for k, r in enumerate(rewards[step:later]))
            weight = self._discount**RETURN_STEPS if later < len(actions) else 0.0
            self._memory.append([inputs[:later], step, action, gain, weight])

    def learn(self, size: int, rate: float, rng: np.random.Generator) -> None:
        """Update the network on `size` remembered steps."""
        if not self._memory:
            return
        batch = [self._memory[i] for i in rng.integers(len(self._memory), size=size)]
        after, steps, actions, gains, weights = zip(*batch, strict=True)
        values = self._target(after)[np.arange(size), self._online(after).argmax(axis=1)]
        before = [inputs[:step] for inputs, step in zip(after, steps, strict=True)]
        self._online.update(before, np.array(actions), gains + weights * values, rate)
        if self._online.steps % SYNC_EVERY == 0:
            self._target = Perceptron(self._online.layers)

    def state(self) -> Mapping[str, Any]:
        """Both networks and the memory, as `restore` takes them."""
        return {
            "online": [self._online.layers, self._online.steps],
            "target": self._target.layers,
            "memory": list(self._memory),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take back what `state` gave."""
        self._online, self._target = Perceptron(*state["online"]), Perceptron(state["target"])
        self._memory = deque(state["memory"], MEMORY)


@dataclass
class Curriculum:
    """The score that an episode must beat: the best one at the last move, less a slack.

    Attributes:
        period: Episodes between two moves.
        slack: The slack after a move. Successes use it up in ten steps.
    """

    period: int
    slack: float
    anchor: float
    episodes: int = 0
    successes: int = 0

    def passed(self, score: float) -> bool:
        """Whether `score` ends an episode with success."""
        used = min(1, self.successes // max(1, self.period // 40) / SLACK_STEPS)
        return score > self.anchor - (1 - used) * self.slack + 1e-9

    def record(self, success: bool, best: float) -> None:
        """Count an episode. `best` is the best score so far."""
        self.episodes += 1
        self.successes += success
        if self.episodes % self.period == 0:
            self.anchor, self.successes = best, 0
