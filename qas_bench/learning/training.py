"""Training one circuit on a task's objectives, with restarts."""

from collections.abc import Callable, Sequence

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.training import TrainOptions
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.objectives import Objective
from qas_bench.learning.optimizers import OPTIMIZERS, Optimizer
from qas_bench.learning.parameter_shift import extra_gradient_runs
from qas_bench.types import Array


class Training:
    """Trains all restarts on all objectives in step, so that they can be scored part-way.

    With `start`, a row of angles per objective, there is one run from there and no restart.
    """

    def __init__(
        self,
        load: Callable[[Circuit, Objective], LossFunction],
        circuit: Circuit,
        objectives: Sequence[Objective],
        options: TrainOptions,
        rng: np.random.Generator,
        start: Array | None = None,
    ) -> None:
        self.circuit = circuit
        self.position = 0
        self._loss_functions: list[LossFunction] = []
        self._optimizers: list[list[Optimizer]] = []
        count = options.restarts if start is None and circuit.parameters else 1
        kind = OPTIMIZERS[options.optimizer]
        for part, objective in enumerate(objectives):
            restarts = []
            for restart in range(count):
                fresh = objective.fresh(rng)
                # Restarts share one loss function, unless each has an objective of its own.
                if restart == 0 or fresh is not objective:
                    self._loss_functions.append(load(circuit, fresh))
                if start is None:
                    angles = rng.uniform(*options.init, circuit.parameters)
                else:
                    angles = start[part]
                restarts.append(kind(self._loss_functions[-1], angles, options, rng))
            self._optimizers.append(restarts)

    @property
    def evaluations(self) -> int:
        """The circuit evaluations so far."""
        return sum(loss.evaluations for loss in self._loss_functions)

    @property
    def device_runs(self) -> int:
        """The circuit runs that a device would have needed so far, by parameter shift."""
        gradients = sum(loss.differentiated_inputs for loss in self._loss_functions)
        return self.evaluations + gradients * extra_gradient_runs(self.circuit)

    @property
    def steps(self) -> int:
        """The optimiser steps so far, over all objectives and restarts."""
        return sum(optimizer.steps for restarts in self._optimizers for optimizer in restarts)

    def advance(self, position: int) -> None:
        """Continue every restart until it has had `position` steps."""
        if self.circuit.parameters:
            for restarts in self._optimizers:
                for optimizer in restarts:
                    optimizer.run(position - self.position)
        self.position = position

    def angles(self) -> Array:
        """For each objective, the angles of the restart with the lowest training loss."""
        best = [
            restarts[0] if len(restarts) == 1 else min(restarts, key=_loss)
            for restarts in self._optimizers
        ]
        return np.array([optimizer.angles for optimizer in best])

    def loss(self, angles: Array) -> float:
        """The training loss at `angles`, averaged over the objectives."""
        functions = [restarts[0].loss for restarts in self._optimizers]
        losses = [
            loss.value(row, loss.objective.probe)
            for loss, row in zip(functions, angles, strict=True)
        ]
        return sum(losses) / len(losses)


def _loss(optimizer: Optimizer) -> float:
    value = optimizer.loss.value(optimizer.angles, optimizer.loss.objective.probe)
    return value if np.isfinite(value) else np.inf
