"""The interface of a metric: a named measure of a circuit."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.objectives import Objective
from qas_bench.plugins.base import Plugin
from qas_bench.types import Array


@dataclass(frozen=True)
class Subject:
    """The input of a metric: a circuit, and what it was trained on.

    Attributes:
        circuit: The candidate.
        objective: The task's first training objective, with its inputs.
        angles: The trained angles; None if the circuit is measured before training.
        rng: Seeded by the run and the circuit.
        noisy: Like `Engine.measure`, but under the run's noise. None if the run has no noise.
    """

    circuit: Circuit
    objective: Objective
    angles: Array | None
    rng: np.random.Generator
    noisy: Callable[[Circuit, Array, Inputs, Measurement], Array] | None = None


class Metric(Plugin, ABC):
    """A measure of a circuit, to be recorded, penalised, limited or optimised. Write `measure`.

    Examples:
        >>> class Hadamards(qb.Metric):
        ...     structural = True
        ...
        ...     def measure(self, subject):
        ...         return sum(gate.name == "h" for gate in subject.circuit.gates)
        >>> small = {"task": "iris", "space": "genes", "budget": 4, "runner": "local", "out": False}
        >>> qb.search(plugins=[Hadamards], limit={"hadamards": 0}, **small).metrics["hadamards"]
        0
    """

    kind = "metric"

    structural: ClassVar[bool] = False
    """Whether it only reads the gates. A limit on it then rejects candidates before training."""

    higher_is_better: ClassVar[bool] = False
    """Its direction as an objective or penalty. If true, a limit is a minimum."""

    @abstractmethod
    def measure(self, subject: Subject) -> float:
        """The metric's value."""

    def evaluations(self, subject: Subject) -> int | None:
        """How many circuit evaluations `measure` makes, or None if that is not known.

        Write this if the metric needs no trained angles. A strategy can then use it as a
        `Problem.proxy`, and is charged this many.
        """
        return 0 if self.structural else None
