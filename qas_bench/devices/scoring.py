"""A search with `backend=`: trials are trained in simulation, and scored on the device.

This runs in the search's own process. Workers never see the device or its credentials.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.run import RunConfig
from qas_bench.devices.batching import CostEstimate, DryRun
from qas_bench.devices.connection import JobFailed
from qas_bench.devices.device import Device
from qas_bench.devices.spsa import Tuning
from qas_bench.errors import Unsuitable
from qas_bench.learning.model import Executor, Model
from qas_bench.plugins.problem import Problem
from qas_bench.plugins.scorer import Scorer
from qas_bench.plugins.task import Task
from qas_bench.plugins.trial import Trial

SAMPLES = 64
"""Circuits drawn from the space to see whether the device can run it, and at what cost."""
_TEST = "the winner's test"


class DeviceScorer:
    """Scores the trials of a search on its backend, with the jobs recorded in the folder `path`."""

    def __init__(
        self, config: RunConfig, task: Task, problem: Problem, scorer: Scorer, path: Path | None
    ) -> None:
        self._config = config
        self._task = task
        self._problem = problem
        self._scorer = scorer
        self._device = Device(str(config.backend), config.device, path, config.seed)

    def require_room(self) -> None:
        """Raise an `InputError` if the search cannot run on the device, or not within the cap."""
        estimate, covers = self._estimate()
        self._device.jobs.require_room(estimate.total_shots, f"the search, with {covers},")

    def dry_run(self) -> DryRun:
        """What the search would send."""
        return self._device.dry_run(*self._estimate())

    def rescore(self, trial: Trial) -> Trial:
        """`trial` with the score that the device gives it, or failed if its job does."""
        if trial.status != "ok":
            return trial
        circuit, purpose = self._problem.circuit(trial), f"trial {trial.index}"
        metrics = trial.metrics | {"simulated_score": trial.fitness}
        try:
            tuning = Tuning(self._device, self._problem, circuit, np.array(trial.angles), purpose)
            angles = tuning.run()
            score = float(
                self._device.run(lambda on: self._task.score(Model(circuit, angles, on)), purpose)
            )
            if not math.isfinite(score):
                raise JobFailed(f"the device gave a score of {score}")
        except (JobFailed, Unsuitable) as error:
            return replace(trial, status="failed", score=None, error=str(error), metrics=metrics)
        if self._scorer.penalties:
            metrics["task_score"] = score
        return replace(
            trial,
            score=self._scorer.penalised(score, metrics),
            angles=angles.tolist(),
            metrics=metrics,
            steps=trial.steps + tuning.steps * len(angles),
        )

    def test_executor(self, winner: Trial) -> Executor:
        """What `winner` is tested on, with shots that played no part in choosing it."""
        circuit, angles = self._problem.circuit(winner), np.array(winner.angles)
        return self._device.prefetch(
            lambda on: self._task.report(Model(circuit, angles, on)), _TEST
        )

    def _estimate(self) -> tuple[CostEstimate, str]:
        """The cost if every trial were the largest of some drawn circuits, and what it covers."""
        config, task, problem, device = self._config, self._task, self._problem, self._device
        rng = np.random.default_rng(config.seed)
        genotypes = [problem.space.draw(rng) for _ in range(SAMPLES)]
        circuits = [problem.build(genotype) for genotype in genotypes if problem.admits(genotype)]
        for circuit in circuits:
            try:
                device.check(circuit)
            except Unsuitable as error:
                raise Unsuitable(
                    f"the space {problem.space.name!r} does not fit: {error}"
                ) from None
        largest = max(circuits, key=lambda c: (c.cx_count, c.depth), default=Circuit(task.qubits))
        angles = rng.uniform(-np.pi, np.pi, (problem.parts, largest.parameters))
        trial = device.estimate(lambda on: task.score(Model(largest, angles, on)), "")
        trial += Tuning(device, problem, largest, angles, "").estimate()
        test = device.estimate(lambda on: task.report(Model(largest, angles, on)), _TEST)
        if config.budget_unit != "trials":
            unit = config.budget_unit
            return trial + test, f"only the first trial of a budget in {unit} and {_TEST}"
        trials = int(config.budget)
        return trial * trials + test, f"{trials} trial{'s' * (trials > 1)} and {_TEST}"
