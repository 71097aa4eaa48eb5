"""Zhang, Hsieh, Zhang and Yao, "Differentiable quantum architecture search"."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_strategies.shared.action_prior import draw_option
from qas_strategies.shared.losses import draw_rows, ranking_loss, require_fixed_loss
from qas_strategies.shared.network import with_moments
from qas_strategies.shared.weight_sharing import Decisions, SharedAngles, Subcircuit, untried

LOGIT_BETAS = (0.8, 0.99)
MIN_LOGIT = -300
"""No option's probability is rounded to zero, since the limits may leave no other."""
FIRST_SAMPLES, MAX_SAMPLES = 16, 300
SAMPLES_PER_ROUND = 64

Sampled = tuple[int, int, qb.Array]
"""One use of a decision: the sample's number, the option taken, and the weights of all options."""


class Dqas(qb.LearningStrategy):
    """Differentiable search: learns a softmax over each decision, together with shared angles.

    The softmax reweighs the space's prior. An epoch samples circuits, averages their gradients by
    the angles, and moves the logits by REINFORCE against the last epoch's mean loss, or under noise
    its mean score. Each round fine-tunes the likeliest circuit and the best samples, if they are
    new. The last trial before a new start has the memo `final`.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 3
        """How many circuits are fine-tuned in one round."""
        samples: int | None = Field(None, ge=2)
        """Circuits in an epoch. By default 16, doubled at each new start up to the authors' 300."""
        epochs: PositiveInt = 100
        """Epochs before a new start."""
        learning_rate: PositiveFloat = 0.3
        """Adam's step size, for the logits and for the angles. The authors take 0.1."""

    options: Options
    _baseline: float | None
    _logits: dict[str, qb.Array]

    def setup(self) -> None:
        require_fixed_loss(self.problem, self.name)
        self._decisions = Decisions(self.problem, self.name)
        self._start(self.options.samples or FIRST_SAMPLES)

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        left = self.options.epochs - self._epoch
        for _ in range(min(left, max(1, SAMPLES_PER_ROUND // self._samples))):
            ranked = self._train_epoch(rng)
        if likeliest := self._decisions.make(self._likeliest):
            ranked.insert(0, likeliest)
        chosen = untried(ranked, history, n)
        finished = self._epoch == self.options.epochs or (ranked and not chosen)
        if not finished:
            return [self._proposal(each, rng) for each in chosen]
        final = [self._proposal(each, rng, memo="final") for each in ranked[:1]]
        self._start(self.options.samples or min(2 * self._samples, MAX_SAMPLES))
        return final

    def state(self) -> Mapping[str, Any]:
        return {
            "progress": [self._samples, self._epoch, self._baseline],
            "logits": self._logits,
            "angles": self._angles.state(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._samples, self._epoch, self._baseline = state["progress"]
        self._logits = {name: np.array(stack) for name, stack in state["logits"].items()}
        self._angles.restore(state["angles"])

    def _proposal(
        self, subcircuit: Subcircuit, rng: np.random.Generator, memo: str | None = None
    ) -> qb.Proposal:
        return qb.Proposal(subcircuit.genotype, angles=self._angles.of(subcircuit, rng), memo=memo)

    def _start(self, samples: int) -> None:
        """Forget the logits and the angles, and go on with `samples` circuits in an epoch."""
        self._samples = samples
        self._epoch = 0
        self._baseline = None
        self._logits = {}
        self._angles = SharedAngles(self.problem, (0, 1))

    def _likeliest(self, name: str, prior: qb.Array) -> int:
        """The most probable option of a decision."""
        weights = _softmax(self._logits[name][0]) if name in self._logits else 1
        return int((prior * weights).argmax())

    def _train_epoch(self, rng: np.random.Generator) -> list[Subcircuit]:
        """Update the angles and the logits on one batch, and return its circuits, best first."""
        softmaxes: dict[str, qb.Array] = {}
        picks = defaultdict[str, list[Sampled]](list)
        drawn: list[Subcircuit | None] = []

        def pick(name: str, prior: qb.Array) -> int:
            if name not in softmaxes:
                stack = self._logits.setdefault(name, with_moments(np.zeros(len(prior))))
                softmaxes[name] = _softmax(stack[0])
            weights = prior * softmaxes[name]
            option = draw_option(weights, rng)
            picks[name].append((len(drawn), option, weights))
            return option

        while len(drawn) < self._samples:
            drawn.append(self._decisions.make(pick))
        self._epoch += 1
        if not (batch := [each for each in drawn if each]):
            return []
        measured = self._train_angles(batch, rng)
        # A circuit beyond the limits is not run, and counts as a little worse than the worst.
        losses = np.full(len(drawn), measured.max() + measured.std())
        losses[[each is not None for each in drawn]] = measured
        self._reinforce(picks, losses)
        return [batch[i] for i in np.argsort(measured, kind="stable")]

    def _train_angles(self, batch: list[Subcircuit], rng: np.random.Generator) -> qb.Array:
        """Take one step on the shared angles, and return the loss that ranks each circuit."""
        rows = draw_rows(self.problem, rng)
        losses = self._angles.train(batch, rows, self.options.learning_rate, rng)
        if self.problem.noisy:
            for i, each in enumerate(batch):
                angles = self._angles.of(each, rng)
                losses[i] = ranking_loss(self.problem, each.circuit, angles, rows)
        return losses

    def _reinforce(self, picks: Mapping[str, list[Sampled]], losses: qb.Array) -> None:
        """Take one step on the logits, given the picks of each decision and each sample's loss."""
        baseline = losses.mean() if self._baseline is None else self._baseline
        self._baseline = float(losses.mean())
        for name, made in picks.items():
            samples, options, weights = map(np.array, zip(*made, strict=True))
            stack = self._logits[name]
            excess = (losses[samples] - baseline) / len(losses)
            gradient = np.bincount(options, excess, stack.shape[1])
            gradient -= (excess / weights.sum(axis=1)) @ weights
            rate = self.options.learning_rate
            qb.adam_step(stack[0], stack[1:], gradient, self._epoch, rate, betas=LOGIT_BETAS)


def _softmax(logits: qb.Array) -> qb.Array:
    weights = np.exp(np.maximum(logits - logits.max(), MIN_LOGIT))
    return np.asarray(weights / weights.sum())
