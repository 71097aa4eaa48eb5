"""Training on the device by SPSA, from the angles that simulation found."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.devices.costs import CostEstimate
from qas_bench.devices.device import Device, Work
from qas_bench.devices.faults import JobFailed
from qas_bench.errors import Unsuitable
from qas_bench.learning.model import Executor
from qas_bench.learning.objectives import Objective
from qas_bench.learning.optimizers import SpsaUpdate
from qas_bench.plugins.problem import Problem
from qas_bench.plugins.scorer import circuit_rng
from qas_bench.types import Array


@dataclass(frozen=True)
class _Part:
    """One objective, with its angles and the optimiser's state."""

    objective: Objective
    angles: Array
    update: SpsaUpdate

    def step(self, circuit: Circuit, executor: Executor, batch_size: int) -> None:
        """Take one step, with the losses measured on `executor`."""
        objective = self.objective
        (rows,) = objective.batches(self.update.rng, 1, batch_size)
        inputs = objective.inputs.take(rows)

        def loss(angles: Array) -> float:
            outputs = executor.measure(circuit, angles, inputs, objective.measurement)
            return objective.loss(outputs, rows)[0]

        self.update.step(self.angles, loss)


class Tuning:
    """Fine-tunes one circuit by `device.spsa_steps` steps. A step on all objectives is one job.

    It starts after the steps that the log already holds for `purpose`.
    """

    def __init__(
        self, device: Device, problem: Problem, circuit: Circuit, angles: Array, purpose: str
    ) -> None:
        self.circuit = circuit
        self.angles = angles
        self.steps = 0
        self._device = device
        self._purpose = purpose
        self._total_steps = device.options.spsa_steps if circuit.parameters else 0
        self._batch_size = problem.train.batch_size
        self._parts: list[_Part] = []
        if self._total_steps:
            rng = circuit_rng(problem.seed, circuit, "spsa")
            for objective, row in zip(problem.objectives, angles, strict=True):
                update = SpsaUpdate(device.options.spsa_rate, rng)
                self._parts.append(_Part(objective.fresh(rng), np.array(row, dtype=float), update))
        while not self.finished and device.jobs.stored(device.rehearse(*self.next_step())):
            self.step()

    @property
    def finished(self) -> bool:
        """Whether the last step has been taken."""
        return self.steps == self._total_steps

    def estimate(self) -> CostEstimate:
        """The cost of the remaining steps. The next one may be at the service already."""
        if self.finished:
            return CostEstimate()
        work, purpose = self.next_step()
        later = self._device.estimate(work, "a later step") * (self._total_steps - self.steps - 1)
        return self._device.estimate(work, purpose) + later

    def next_step(self) -> tuple[Work[list[_Part]], str]:
        """The work of the next step, and its purpose."""
        return self._stepped, f"SPSA step {self.steps} of {self._purpose}"

    def step(self) -> None:
        """Take the next step."""
        self._parts = self._device.run(*self.next_step())
        self.angles = np.array([part.angles for part in self._parts])
        self.steps += 1

    def _stepped(self, executor: Executor) -> list[_Part]:
        """Copies of the parts, one step on. The originals stay, since a step is rehearsed first."""
        shared: dict[int, object] = {}  # What never changes, and is not worth copying.
        for part in self._parts:
            inputs, measurement = part.objective.inputs, part.objective.measurement
            shared |= {id(inputs): inputs, id(measurement): measurement}
        parts = deepcopy(self._parts, shared)
        for part in parts:
            part.step(self.circuit, executor, self._batch_size)
        return parts


def tune_together(device: Device, tunings: Iterable[Tuning]) -> dict[Tuning, Exception]:
    """Finish `tunings` side by side, each step of all in one batch. Returns why any have failed."""
    failures: dict[Tuning, Exception] = {}
    running = list(tunings)
    while running := [each for each in running if not each.finished and each not in failures]:
        device.send_together({purpose: work for work, purpose in map(Tuning.next_step, running)})
        for tuning in running:
            try:
                tuning.step()
            except (JobFailed, Unsuitable) as error:
                failures[tuning] = error
    return failures
