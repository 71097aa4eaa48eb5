"""Trainability: how much the loss's gradient varies over random angles."""

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_metrics.sampling import evenly_spaced_rows, random_angles


class GradientVariance(qb.Metric):
    """Variance of the training loss's gradient at random angles; near 0 on a barren plateau.

    It is the mean over the parameters, and 0 for a circuit that has none.
    """

    higher_is_better = True

    class Options(qb.Metric.Options):
        samples: int = Field(32, ge=2)
        """At how many random angles the gradient is taken."""
        inputs: PositiveInt = 32
        """How many training inputs, evenly spread, make up the loss."""

    options: Options

    def measure(self, subject: qb.Subject) -> float:
        circuit, objective, rng = subject.circuit, subject.objective, subject.rng
        if not circuit.parameters:
            return 0.0
        rows = evenly_spaced_rows(len(objective.inputs), self.options.inputs)
        gradients = [
            qb.loss_and_gradient(circuit, angles, objective.fresh(rng), rows)[1]
            for angles in random_angles(circuit, rng, self.options.samples)
        ]
        return float(np.var(gradients, axis=0, ddof=1).mean())

    def evaluations(self, subject: qb.Subject) -> int:
        rows = min(len(subject.objective.inputs), self.options.inputs)
        return 3 * rows * self.options.samples if subject.circuit.parameters else 0
