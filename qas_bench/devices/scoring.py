"""A search with `backend=`: trials are trained in simulation, and scored on the device.

This runs in the search's own process. Workers never see the device or its credentials.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.run import RunConfig
from qas_bench.devices.costs import CostEstimate, DryRun
from qas_bench.devices.device import Device, Work
from qas_bench.devices.faults import JobFailed
from qas_bench.devices.spsa import Tuning, tune_together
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
        """Raise an `InputError` if the search cannot run on the device, or not within the caps."""
        estimate, covers = self._estimate()
        self._device.require_room(estimate, f"the search, with {covers},")

    def dry_run(self) -> DryRun:
        """Estimate what the search would send."""
        return self._device.dry_run(*self._estimate())

    def rescore(self, trials: Sequence[Trial]) -> Iterator[Trial]:
        """Yield `trials` with the scores that the device gives them, or failed if their jobs do.

        Their jobs are sent together, and each trial is yielded as soon as its own has come back.
        """
        tunings: dict[int, Tuning] = {}
        errors: dict[int, Exception] = {}
        for trial in trials:
            try:
                if trial.status == "ok":
                    tunings[trial.index] = self._tuning(trial)
            except Unsuitable as error:
                errors[trial.index] = error
        failures = tune_together(self._device, tunings.values())
        errors |= {index: failures[each] for index, each in tunings.items() if each in failures}
        works = {i: self._scoring(each) for i, each in tunings.items() if i not in errors}
        self._device.send_together({f"trial {index}": work for index, work in works.items()})
        for trial in trials:
            if trial.status != "ok":
                yield trial
                continue
            trial = replace(trial, simulated_score=trial.fitness)
            try:
                if trial.index in errors:
                    raise errors[trial.index]
                score = float(self._device.run(works[trial.index], f"trial {trial.index}"))
                rescored = self._with_score(trial, score, tunings[trial.index])
            except (JobFailed, Unsuitable) as error:
                rescored = replace(trial, status="failed", score=None, error=str(error))
            yield rescored

    def test_executor(self, winner: Trial) -> Executor:
        """The executor for the test of `winner`, with shots that played no part in choosing it."""
        circuit, angles = self._problem.circuit(winner), np.array(winner.angles)
        return self._device.prefetch(
            lambda on: self._task.report(Model(circuit, angles, on)), _TEST
        )

    def _tuning(self, trial: Trial) -> Tuning:
        circuit, angles = self._problem.circuit(trial), np.array(trial.angles)
        return Tuning(self._device, self._problem, circuit, angles, f"trial {trial.index}")

    def _scoring(self, tuned: Tuning) -> Work[float]:
        return lambda on: self._task.score(Model(tuned.circuit, tuned.angles, on))

    def _with_score(self, trial: Trial, score: float, tuned: Tuning) -> Trial:
        if not math.isfinite(score):
            raise JobFailed(f"the device gave a score of {score}")
        return replace(
            trial,
            score=self._scorer.penalised(score, trial.metrics),
            task_score=score if self._scorer.penalties else None,
            angles=tuned.angles.tolist(),
            steps=trial.steps + tuned.steps * len(tuned.angles),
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
        noun = "trials" if trials > 1 else "trial"
        return trial * trials + test, f"{trials} {noun} and {_TEST}"
