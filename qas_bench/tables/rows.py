"""Training the rows of a table. This is what a worker runs."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.noise.calibration import fake_calibration
from qas_bench.engines.noise.simulator import DeviceSimulator
from qas_bench.errors import InputError, located
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.model import Executor, Model
from qas_bench.learning.training import Training
from qas_bench.loop.setup import Setup
from qas_bench.plugins.metric import Subject
from qas_bench.plugins.scorer import circuit_rng, sizes
from qas_bench.tables.format import SIZES, Recipe
from qas_bench.types import Array


class RowTrainer:
    """Turns genotypes into rows. A row depends on its circuit and the recipe alone.

    Start k draws the random numbers that a search with the seed `seed + k` would use on the
    circuit, so start 0 is the very training that a search at the table's seed runs.
    """

    def __init__(self, setup: Setup, recipe: Recipe) -> None:
        self._space = setup.space
        self._evaluator = evaluator = setup.evaluator
        self._recipe = recipe
        self._devices = [DeviceSimulator(fake_calibration(name)) for name in recipe.devices]
        rng = np.random.default_rng(0)
        self._metrics = {n: m for n, m in evaluator.scorer.metrics.items() if n not in SIZES}
        empty = Subject(Circuit(setup.task.qubits), evaluator.objectives[0], None, rng)
        for name, metric in self._metrics.items():
            if metric.evaluations(empty) is None:
                raise InputError(f"the metric {name} needs trained angles, which a table lacks")

    def __call__(self, genotypes: Sequence[bytes]) -> dict[str, Array] | str:
        """The arrays for the rows of `genotypes`, or what went wrong with one of them."""
        rows = []
        for text in genotypes:
            try:
                rows.append(self._row(self._space.build(json.loads(text))))
            except (Exception, SystemExit) as error:
                return f"the genotype {text.decode():.200} failed: {located(error)}"
        arrays = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return {
            name: array.astype(np.float32) if array.dtype.kind == "f" else array
            for name, array in arrays.items()
        }

    def _row(self, built: Circuit) -> dict[str, Any]:
        circuit, task, recipe = built.canonical[0], self._evaluator.task, self._recipe
        starts = [self._trained(circuit, start) for start in range(recipe.starts)]
        row: dict[str, Any] = {
            "score": [start.scores for start in starts],
            "loss": [start.losses for start in starts],
            "cost": [start.costs for start in starts],
            "scoring_cost": starts[0].scoring_cost,
            **sizes(built),
        }
        if recipe.test_metric:
            models = [Model(circuit, start.angles, self._evaluator.engine) for start in starts]
            row["test_score"] = [float(task.report(model)[recipe.test_metric]) for model in models]

        devices = self._devices
        if devices:
            angles = max(starts, key=lambda start: start.scores[-1]).angles
            row["device_score"] = [float(task.score(Model(circuit, angles, on))) for on in devices]
        noisy = devices[0].measure if devices else None
        rng = self._evaluator.rng(circuit, "metrics")
        subject = Subject(circuit, self._evaluator.objectives[0], None, rng, noisy)
        for name, metric in self._metrics.items():
            row[f"metric_{name}"] = float(metric.measure(subject))
        return row

    def _trained(self, circuit: Circuit, start: int) -> "_Start":
        evaluator = self._evaluator
        rng = circuit_rng(evaluator.seed + start, circuit, "")
        load = evaluator.engine.loss_function
        training = Training(load, circuit, evaluator.objectives, evaluator.train, rng)
        scores, losses, costs, training_cost = [], [], [], 0
        for steps in self._recipe.steps:
            before = training.evaluations
            training.advance(steps)
            training_cost += training.evaluations - before

            # A training that stops here is not charged for looking at the earlier checkpoints.
            before, executor = training.evaluations, _CountingExecutor(evaluator.engine)
            angles = training.angles()
            score = float(evaluator.task.score(Model(circuit, angles, executor)))
            loss = training.loss(angles)
            scores.append(score if np.isfinite([score, loss]).all() else np.nan)
            losses.append(loss)
            costs.append(training_cost + training.evaluations - before + executor.evaluations)
        return _Start(scores, losses, costs, executor.evaluations, angles)


@dataclass(frozen=True)
class _Start:
    """One training: its figures at each checkpoint, and its final angles."""

    scores: list[float]
    losses: list[float]
    costs: list[int]
    scoring_cost: int
    angles: Array


@dataclass
class _CountingExecutor:
    """An `Executor` that counts the inputs that it runs."""

    executor: Executor
    evaluations: int = 0

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        self.evaluations += len(inputs)
        return self.executor.measure(circuit, angles, inputs, measurement)
