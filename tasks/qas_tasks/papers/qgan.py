"""Searching for the generator of a quantum GAN, as in Duong et al."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

import qas_bench as qb
from qas_tasks.papers.discriminator import HIDDEN, Discriminator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_VALUE = 7
"""The outcomes stand for evenly spaced values from 0 to this."""
MIN_PROBABILITY = 1e-10
"""Stands in for a probability of zero in a relative entropy, as in the authors' experiments."""


class Qgan(qb.Task):
    """Generate a mixture of normal distributions, trained against a neural discriminator.

    The score is minus the relative entropy of the circuit's distribution to the samples'.
    """

    smallest_difference = 0.0001

    class Options(qb.Task.Options):
        qubits: PositiveInt = 3
        """The outcomes of so many qubits stand for evenly spaced values from 0 to 7."""
        modes: tuple[tuple[float, PositiveFloat], ...] = Field(
            ((0.5, 1.0), (3.5, 0.5)), min_length=1
        )
        """The mean and standard deviation of each of the mixture's equally likely parts."""
        samples: PositiveInt = 1000
        """How many training samples are drawn."""
        batch: PositiveInt = 100
        """How many of them the discriminator sees in a step."""
        loss: Literal["adversarial", "relative_entropy"] = "adversarial"
        """`relative_entropy` needs no discriminator, and is a fixed loss, as `lbfgs` requires."""

    options: Options

    def setup(self) -> None:
        from scipy.special import ndtr

        options = self.options
        self.qubits = self.reads = options.qubits
        qb.require_memory(self.qubits, states=4 * sum(HIDDEN))
        # Samples outside the range are dropped, and the others rounded to the nearest outcome.
        self._values = np.linspace(0, MAX_VALUE, 2**self.qubits)
        edges = np.concatenate([[0], (self._values[1:] + self._values[:-1]) / 2, [MAX_VALUE]])
        cumulative = [ndtr((edges - mean) / deviation) for mean, deviation in options.modes]
        mass = np.diff(cumulative).sum(axis=0)
        if not mass.sum() > MIN_PROBABILITY:
            raise qb.InputError(f"task.modes gives no samples between 0 and {MAX_VALUE}")
        self._exact = mass / mass.sum()
        counts = np.random.default_rng(self.seed).multinomial(options.samples, self._exact)
        self._sampled = counts / options.samples
        batch = options.batch if options.loss == "adversarial" else None
        self._objective = RelativeEntropy(self.qubits, self._sampled, batch)

    def objectives(self) -> Sequence[qb.Objective]:
        return [self._objective]

    def training(self) -> Mapping[str, Any]:
        if self.options.loss != "adversarial":
            return {"precision": "double", "optimizer": "lbfgs", "steps": 200}
        return {
            "precision": "double",
            "optimizer": "amsgrad",
            "steps": 2000,
            "learning_rate": 1e-3,
            "init": (-0.1, 0.1),
        }

    def score(self, model: qb.Model) -> float:
        return -relative_entropy(self._generated(model), self._sampled)

    def report(self, model: qb.Model) -> Mapping[str, float]:
        return self._metrics(self._generated(model))

    def baseline(self) -> qb.Baseline:
        metrics = self._metrics(np.full(len(self._exact), 1 / len(self._exact)))
        return qb.Baseline("uniform distribution", -metrics["relative_entropy"], metrics)

    def figures(self, model: qb.Model) -> Mapping[str, "Figure"]:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6, 3.5))
        axes = figure.subplots()
        shown = {"circuit": self._generated(model), "training samples": self._sampled}
        edges = np.append(self._values, MAX_VALUE + self._values[1]) - self._values[1] / 2
        for (label, heights), colour in zip(shown.items(), ("#9db4cf", "#c2571a"), strict=True):
            axes.stairs(heights, edges, fill=label == "circuit", color=colour, label=label)
        axes.set(xlabel="value", ylabel="probability")
        axes.legend()
        return {"distribution": figure}

    def _generated(self, model: qb.Model) -> qb.Array:
        return np.asarray(model.measure(self._objective.inputs, self._objective.measurement)[0])

    def _metrics(self, generated: qb.Array) -> dict[str, float]:
        return {
            "relative_entropy": relative_entropy(generated, self._sampled),
            "test_relative_entropy": relative_entropy(generated, self._exact),
        }


def relative_entropy(generated: qb.Array, real: qb.Array) -> float:
    """Σ generated log(generated / real), in nats."""
    return float(generated @ _log_ratio(generated, real))


def _log_ratio(generated: qb.Array, real: qb.Array) -> qb.Array:
    return np.asarray(
        np.log(np.maximum(generated, MIN_PROBABILITY) / np.maximum(real, MIN_PROBABILITY))
    )


class RelativeEntropy(qb.Objective):
    """The relative entropy to `real`. With a `batch`, each training uses `AdversarialLoss`."""

    def __init__(self, qubits: int, real: qb.Array, batch: int | None) -> None:
        super().__init__(qb.Inputs.zero(qubits), qb.Probabilities(tuple(range(qubits))))
        self.real = real
        self.batch = batch

    def loss(self, outputs: qb.Array, rows: qb.Array) -> tuple[float, qb.Array]:
        return relative_entropy(outputs[0], self.real), _log_ratio(outputs, self.real) + 1

    def fresh(self, rng: np.random.Generator) -> qb.Objective:
        return self if self.batch is None else AdversarialLoss(self, self.batch, rng)


class AdversarialLoss(qb.Objective):
    """The generator's loss, -Σ p log D. Before each evaluation, D takes a step of its own."""

    def __init__(self, objective: RelativeEntropy, batch: int, rng: np.random.Generator) -> None:
        super().__init__(objective.inputs, objective.measurement)
        self._real, self._batch, self._rng = objective.real, batch, rng
        self._discriminator = Discriminator(len(self._real), rng)

    def loss(self, outputs: qb.Array, rows: qb.Array) -> tuple[float, qb.Array]:
        shown = self._rng.multinomial(self._batch, self._real) / self._batch
        self._discriminator.learn(shown, outputs[0])
        losses = np.logaddexp(0, -self._discriminator.logits)
        return float(outputs[0] @ losses), losses[np.newaxis]
