"""Representational capacity, after Anagolum et al., "Élivágar: efficient quantum circuit search
for classification"."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_metrics.sampling import evenly_spaced_rows, random_angles


class RepresentationalCapacity(qb.Metric):
    """How well an untrained classifier keeps each class together and apart from others, up to 1.

    Two inputs are as similar as 1 less the total variation between their outcomes, averaged over
    random angles and random bases of the read qubits. The value is the share of all pairs for
    which a similarity above the mean agrees with being of one class.
    """

    higher_is_better = True

    class Options(qb.Metric.Options):
        inputs: PositiveInt = 16
        """Training inputs of each class, evenly spread."""
        samples: PositiveInt = 32
        """How many random angles and bases the similarities are averaged over."""

    options: Options

    def measure(self, subject: qb.Subject) -> float:
        rows, labels = self._examples(subject.objective)
        circuit, objective = subject.circuit, subject.objective
        assert isinstance(objective.measurement, qb.Probabilities)
        read = [q for q in objective.measurement.qubits(circuit) if q not in circuit.measured]
        rotations = [(axis, (qubit,)) for qubit in read for axis in ("rz", "ry")]
        slots = enumerate(rotations, circuit.parameters)
        gates = tuple(qb.Gate(axis, on, (qb.Slot(slot),)) for slot, (axis, on) in slots)
        rotated = replace(circuit, gates=circuit.gates + gates)
        inputs, distance = objective.inputs.take(rows), np.zeros((len(rows), len(rows)))
        for angles in random_angles(rotated, subject.rng, self.options.samples):
            outcomes = qb.exact_model(rotated, angles).measure(inputs, objective.measurement)
            distance += np.abs(outcomes[:, np.newaxis] - outcomes).sum(axis=2)
        similar = distance <= distance.mean() + 1e-6
        return float(np.mean(similar == (labels[:, np.newaxis] == labels)))

    def evaluations(self, subject: qb.Subject) -> int:
        return self.options.samples * len(self._examples(subject.objective)[0])

    def _examples(self, objective: qb.Objective) -> tuple[qb.Array, qb.Array]:
        """Some rows of each class, and their classes."""
        if not isinstance(objective, qb.Classification):
            raise qb.Unsuitable("representational_capacity needs a classification task")
        labels = objective.targets.argmax(axis=1)
        classes = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        rows = np.concatenate(
            [own[evenly_spaced_rows(len(own), self.options.inputs)] for own in classes]
        )
        return rows, labels[rows]
