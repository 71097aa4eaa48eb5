"""Quantum states of two classes, with a circuit's accuracy on them."""

from typing import NamedTuple

import numpy as np

import qas_bench as qb


class LabelledStates(NamedTuple):
    """Input states, each with the outcome that the readout qubit should give."""

    inputs: qb.Inputs
    labels: qb.Array

    def accuracy(self, model: qb.Model) -> float:
        """The share of states whose likelier outcome is their label."""
        outputs = model.measure(self.inputs, qb.Probabilities())
        return float(np.mean(outputs.argmax(axis=1) == self.labels))

    def correctness(self, model: qb.Model) -> float:
        """One minus the mean absolute error of P(1): the probability that one shot is right."""
        outputs = model.measure(self.inputs, qb.Probabilities())
        return float(outputs[np.arange(len(self.labels)), self.labels].mean())
