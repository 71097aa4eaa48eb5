"""The noise of a run: what circuits are scored on, and what they are trained under."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.noise import NoiseOptions
from qas_bench.config.training import TrainOptions
from qas_bench.engines.base import Engine
from qas_bench.engines.noise.calibration import Calibration, fake_calibration
from qas_bench.engines.noise.executor import NoisyEngine
from qas_bench.engines.noise.placement import Layout
from qas_bench.engines.noise.simulator import BeyondSimulator, DeviceSimulator, layouts
from qas_bench.errors import InputError, Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement, Probabilities
from qas_bench.learning.model import Executor, Model
from qas_bench.learning.objectives import Objective
from qas_bench.learning.shots import for_shots
from qas_bench.learning.training import Training
from qas_bench.plugins.task import Task
from qas_bench.storage.files import read_json, write_json
from qas_bench.types import Array

CALIBRATION = "calibration.json"
MAX_LAYOUTS_COMPARED = 4
MAX_ROWS_COMPARED = 128


class CalibratedNoise(Executor, Protocol):
    """Simulates the fake device of `noise.calibration` on Aer. The `devices` layer has one."""

    def __init__(
        self, noise: NoiseOptions, rng: np.random.Generator, layout: Layout = ()
    ) -> None: ...

    def check(self, task: Task) -> None:
        """Raise `Unsuitable` if `task` cannot be scored on the device."""


def read_calibration(source: str) -> Calibration:
    """The calibration of `fake:NAME`, or that in a file."""
    if source.startswith("fake:"):
        return fake_calibration(source)
    if source.startswith("ibm:"):
        raise InputError(
            f"noise.calibration={source} changes from hour to hour, so only `run` and `evaluate` "
            "read it. Give the calibration.json that such a run has stored"
        )
    return Calibration.from_json(read_json(Path(source)), source)


def store_calibration(noise: "RunNoise", folder: Path) -> None:
    """Keep a calibration in the run folder, unless it is a fake device's, which does not change."""
    if noise.calibration and not str(noise.options.calibration).startswith("fake:"):
        write_json(folder / CALIBRATION, noise.calibration.to_json())


def stored_calibration(folder: Path) -> Calibration | None:
    """The calibration that the run in `folder` was started with, if it has kept one."""
    path = folder / CALIBRATION
    return read_calibration(str(path)) if path.exists() else None


@dataclass(frozen=True)
class RunNoise:
    """A run's `noise.*` settings, ready for use.

    Attributes:
        objective: The task's first, for whose measurement layouts are chosen.
        calibration: The one that the settings name, unless Aer is to simulate it.
        aer: The executor for circuits that the built-in device simulator cannot take.
    """

    options: NoiseOptions
    engine: Engine
    objective: Objective
    calibration: Calibration | None = None
    aer: type[CalibratedNoise] | None = None

    def check(self, task: Task) -> None:
        """Raise `Unsuitable` if not even the empty circuit can be scored for `task`."""
        rng, empty = np.random.default_rng(0), Circuit(task.qubits)
        if self.calibration:
            self.layouts(empty)
        if self.calibration and self.options.train:
            angles = np.empty((len(task.objectives()), 0))
            task.score(Model(empty, angles, self.executor(empty, rng)))
        elif self.options.simulator == "aer":
            assert self.aer, "the caller must provide Aer"
            self.aer(self.options, rng).check(task)

    def layouts(self, circuit: Circuit, count: int = 1) -> list[Layout]:
        """The layouts of least estimated error; without a calibration, only the empty one."""
        if self.calibration is None:
            return [()]
        objective = self.objective
        return layouts(self.calibration, circuit, objective.inputs, objective.measurement, count)

    def best_layout(self, circuit: Circuit, angles: Array) -> tuple[Layout, int]:
        """The layout with the lowest loss at `angles`, and the evaluations that finding it took.

        A few of least estimated error are compared. The estimate weighs all errors alike, while
        the loss shows which qubits matter to this circuit.
        """
        candidates = self.layouts(circuit, MAX_LAYOUTS_COMPARED)
        if len(candidates) == 1:
            return candidates[0], 0
        objective = self.objective.fresh(np.random.default_rng(0))
        rows = objective.probe[:: math.ceil(len(objective.probe) / MAX_ROWS_COMPARED)]
        functions = [self._loss_function(circuit, objective, layout) for layout in candidates]
        # Rounded, so that the last bits do not decide between layouts that are as good.
        losses = [round(function.value(angles, rows), 9) for function in functions]
        return candidates[np.argmin(losses)], sum(each.evaluations for each in functions)

    def training(
        self,
        circuit: Circuit,
        objectives: Sequence[Objective],
        start: Array,
        layout: Layout,
        options: TrainOptions,
        rng: np.random.Generator,
    ) -> Training:
        """A training under the noise from the angles `start`, with a cosine learning rate."""

        def load(circuit: Circuit, objective: Objective) -> LossFunction:
            return self._loss_function(circuit, objective, layout)

        annealed = options.model_copy(update={"schedule": "cosine"})
        return Training(load, circuit, objectives, annealed, rng, start)

    def executor(self, circuit: Circuit, rng: np.random.Generator, layout: Layout = ()) -> Executor:
        """The executor that scores `circuit`, by default on the layout of least estimated error."""
        if self.calibration:
            return _CalibratedExecutor(self, layout or self.layouts(circuit)[0], rng)
        if self.options.calibration:
            assert self.aer, "the caller must provide Aer"
            return self.aer(self.options, rng)
        return NoisyEngine(self.engine, self.options, rng) if self.options.active else self.engine

    def _loss_function(self, circuit: Circuit, exact: Objective, layout: Layout) -> LossFunction:
        shots = self.options.shots_taken
        objective = for_shots(exact, shots) if shots else exact
        if self.calibration is None:
            return self.engine.loss_function(circuit, objective)
        return DeviceSimulator(self.calibration, layout).loss_function(circuit, objective)


@dataclass(frozen=True)
class _CalibratedExecutor:
    """Measures on our own simulator of a device, and on Aer what is beyond it."""

    noise: RunNoise
    layout: Layout
    rng: np.random.Generator

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        options, calibration, aer = self.noise.options, self.noise.calibration, self.noise.aer
        assert calibration
        simulator = DeviceSimulator(calibration, self.layout)
        # An energy or a fidelity has the same expectation at any number of shots. Drawing them
        # would only let shot noise choose the winner.
        if isinstance(measurement, Probabilities) or not options.train:
            simulator = replace(simulator, shots=options.shots_taken, rng=self.rng)
        try:
            return simulator.measure(circuit, angles, inputs, measurement)
        except BeyondSimulator as error:
            if options.train:
                raise Unsuitable(f"noise.train=true cannot take this: {error}") from None
            if not (aer and str(options.calibration).startswith("fake:")):
                raise
        # Aer runs a unitary's whole test circuit, whose reference qubits the layout lacks.
        layout = self.layout if len(self.layout) == inputs.qubits + circuit.ancillas else ()
        return aer(options, self.rng, layout).measure(circuit, angles, inputs, measurement)
