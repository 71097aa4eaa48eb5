"""Effective dimension: the rank of the quantum Fisher information matrix."""

from pydantic import NonNegativeInt

import qas_bench as qb
from qas_metrics.sampling import evenly_spaced_rows, random_angles


class QfimRank(qb.Metric):
    """Effective dimension: the rank of the quantum Fisher information at random angles."""

    higher_is_better = True

    class Options(qb.Metric.Options):
        inputs: NonNegativeInt = 4
        """How many training inputs the matrix is averaged over; 0 takes |0...0> instead."""

    options: Options

    def measure(self, subject: qb.Subject) -> float:
        circuit, training = subject.circuit, subject.objective.inputs
        rows = evenly_spaced_rows(len(training), self.options.inputs)
        (angles,) = random_angles(circuit, subject.rng, 1)
        fisher = qb.fisher_information(circuit, angles, training.take(rows) if len(rows) else None)
        return circuit.parameters - len(qb.redundant_slots(fisher))

    def evaluations(self, subject: qb.Subject) -> int:
        rows = max(1, min(len(subject.objective.inputs), self.options.inputs))
        return rows * (2 * subject.circuit.parameters + 1)
