"""A double deep Q-network with a replay memory, and the curriculum that sets its goal."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.shared.network import Perceptron

REPLAY_SIZE = 20_000
RETURN_STEPS = 6
"""How many rewards a target adds up before it relies on the network."""
FINAL_DISCOUNT = 0.005
"""The discount over a whole episode."""
SYNC_EVERY = 100
"""Updates between two copies to the target network."""
SLACK_STEPS = 10


class EpisodeStep(NamedTuple):
    """One step of an episode, as JSON values.

    Attributes:
        score_input: The network's input that stands for the score before the step.
        allowed: The actions that were legal, as `packed` writes them.
        action: The one that was taken.
        gate_input: The input that stands for it in all later states.
    """

    score_input: int
    allowed: str
    action: int
    gate_input: int


def packed(mask: qb.Array) -> str:
    """A mask as text, which keeps the memory small."""
    return np.packbits(mask).tobytes().hex()


class DoubleDqn:
    """Learns the value of each action in a state, which is a list of the inputs that are 1."""

    def __init__(self, sizes: Sequence[int], max_length: int, rng: np.random.Generator) -> None:
        self._online = Perceptron.random(sizes, rng)
        self._target = Perceptron(self._online.layers)
        self._discount = FINAL_DISCOUNT ** (1 / max_length)
        self._memory = deque[Any](maxlen=REPLAY_SIZE)

    def act(self, state: list[int], allowed: qb.Array) -> int:
        """The allowed action of the highest value."""
        return int(np.where(allowed, self._online([state])[0], -np.inf).argmax())

    def remember(self, steps: Sequence[EpisodeStep], rewards: Sequence[float]) -> None:
        """Store a finished episode."""
        gates = [step.gate_input for step in steps]
        for at, step in enumerate(steps):
            later = at + RETURN_STEPS
            gain = sum(reward * self._discount**k for k, reward in enumerate(rewards[at:later]))
            weight = self._discount**RETURN_STEPS if later < len(steps) else 0.0
            later_step = steps[min(later, len(steps) - 1)]
            before = [*gates[:at], step.score_input]
            after = [*gates[:later], later_step.score_input]
            self._memory.append([before, step.action, gain, weight, after, later_step.allowed])

    def learn(self, size: int, rate: float, rng: np.random.Generator) -> None:
        """Update the network on `size` remembered steps."""
        if not self._memory:
            return
        batch = [self._memory[i] for i in rng.integers(len(self._memory), size=size)]
        before, actions, gains, weights, after, masks = zip(*batch, strict=True)
        q_values = self._online(after)
        bits = np.frombuffer(bytes.fromhex("".join(masks)), np.uint8).reshape(size, -1)
        allowed = np.unpackbits(bits, axis=1, count=q_values.shape[1])
        best = np.where(allowed, q_values, -np.inf).argmax(axis=1)
        values = self._target(after)[np.arange(size), best]
        self._online.update(before, np.array(actions), gains + weights * values, rate)
        if self._online.steps % SYNC_EVERY == 0:
            self._target = Perceptron(self._online.layers)

    def state(self) -> Mapping[str, Any]:
        """Both networks and the memory, as `restore` takes them."""
        return {
            "online": [self._online.layers, self._online.steps],
            "target": self._target.layers,
            "replay": list(self._memory),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take back what `state` gave.

        In older runs the networks have no inputs for the score. Those are added, and the replay
        memory starts empty.
        """
        inputs = self._online.layers[0].shape[1]
        layers, steps = state["online"]
        self._online = Perceptron(_widened(layers, inputs), steps)
        self._target = Perceptron(_widened(state["target"], inputs))
        self._memory = deque(state.get("replay", ()), REPLAY_SIZE)


def _widened(layers: Sequence[qb.Array], rows: int) -> list[qb.Array]:
    """`layers` with inputs of weight zero added before the bias, up to `rows` rows."""
    first, *rest = layers
    return [np.insert(first, np.full(rows - first.shape[1], -1), 0, axis=1), *rest]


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
