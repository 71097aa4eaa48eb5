"""Training on the device by SPSA, from the angles that simulation found."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from functools import partial

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.devices.costs import CostEstimate
from qas_bench.devices.device import Device, Work
from qas_bench.devices.faults import JobFailed
from qas_bench.errors import Unsuitable
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.model import Executor
from qas_bench.learning.objectives import Objective
from qas_bench.learning.optimizers import Spsa
from qas_bench.plugins.problem import Problem
from qas_bench.plugins.scorer import circuit_rng
from qas_bench.types import Array


class Tuning:
    """`device.spsa_steps` steps for each objective. A step of all of them is one job.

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
        self._wanted = device.options.spsa_steps if circuit.parameters else 0
        options = problem.train.model_copy(update={"learning_rate": device.options.spsa_rate})
        rng = circuit_rng(problem.seed, circuit, "spsa")
        self._descents = [
            Spsa(_MeasuredLoss(circuit, objective.fresh(rng)), row, options, rng)
            for objective, row in zip(problem.objectives, angles, strict=True)
            if self._wanted
        ]
        while not self.finished and device.jobs.stored(device.rehearse(*self.next_step())):
            self.step()

    @property
    def finished(self) -> bool:
        """Whether the last step has been taken."""
        return self.steps == self._wanted

    def estimate(self) -> CostEstimate:
        """What the remaining steps send. The next one may be at the service already."""
        if self.finished:
            return CostEstimate()
        work, purpose = self.next_step()
        later = self._device.estimate(work, "a later step") * (self._wanted - self.steps - 1)
        return self._device.estimate(work, purpose) + later

    def next_step(self) -> tuple[Work[list[Spsa]], str]:
        """The work of the next step, and its purpose."""
        return partial(_stepped, self._descents), f"SPSA step {self.steps} of {self._purpose}"

    def step(self) -> None:
        """Take the next step."""
        self._descents = self._device.run(*self.next_step())
        self.angles = np.array([descent.angles for descent in self._descents])
        self.steps += 1


def tune_together(device: Device, tunings: Iterable[Tuning]) -> dict[Tuning, Exception]:
    """Finish `tunings` side by side, each step of all in one batch. Returns why any have failed."""
    failures: dict[Tuning, Exception] = {}
    going = list(tunings)
    while going := [each for each in going if not each.finished and each not in failures]:
        device.send_together({purpose: work for work, purpose in map(Tuning.next_step, going)})
        for tuning in going:
            try:
                tuning.step()
            except (JobFailed, Unsuitable) as error:
                failures[tuning] = error
    return failures


class _MeasuredLoss(LossFunction):
    executor: Executor

    def __init__(self, circuit: Circuit, objective: Objective) -> None:
        super().__init__(objective)
        self._circuit = circuit

    def _value(self, angles: Array, rows: Array) -> float:
        inputs, measurement = self.objective.inputs.take(rows), self.objective.measurement
        outputs = self.executor.measure(self._circuit, angles, inputs, measurement)
        return self.objective.loss(outputs, rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        raise NotImplementedError("a device gives no gradients")


def _stepped(descents: list[Spsa], executor: Executor) -> list[Spsa]:
    """Copies of `descents` one step on. The originals stay, because a step is rehearsed first."""
    copies = deepcopy(descents, {id(part): part for part in _unchanging(descents)})
    for descent in copies:
        assert isinstance(descent.loss, _MeasuredLoss)
        descent.loss.executor = executor
        descent.run(1)
        del descent.loss.executor
    return copies


def _unchanging(descents: list[Spsa]) -> Iterator[object]:
    for descent in descents:
        yield descent.loss.objective.inputs
        yield descent.loss.objective.measurement
