"""Training and scoring one candidate. This is what a worker runs."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.plugin import call_hook
from qas_bench.config.run import RunConfig
from qas_bench.engines import clock
from qas_bench.engines.base import Engine, require_gpu
from qas_bench.engines.noise.calibration import Calibration
from qas_bench.engines.noise.placement import Layout
from qas_bench.errors import SearchError, located, trace
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.model import Executor, Model
from qas_bench.learning.objectives import Objective
from qas_bench.learning.training import Training
from qas_bench.loop.noise import CalibratedNoise, RunNoise
from qas_bench.loop.time_limit import time_limit
from qas_bench.plugins.metric import Subject
from qas_bench.plugins.scorer import Scorer, circuit_rng, sizes
from qas_bench.plugins.task import Baseline, Task
from qas_bench.types import Array

Outcome: TypeAlias = dict[str, Any]
"""The fields of a `Trial` that training decides."""
OnCheck: TypeAlias = Callable[[int, Array, float, float], None]
"""A callback that gets the steps so far, the angles, the task's score and the training loss."""


def failure(error: str, traceback: str = "") -> Outcome:
    """The outcome of a candidate that could not be trained."""
    return {"status": "failed", "error": error, "traceback": traceback}


@dataclass(frozen=True, eq=False)
class Job:
    """One training to be done. With the run's settings, it determines the outcome.

    Attributes:
        circuit: What to train.
        angles: Where to start, a row per objective, instead of at random.
        steps: Fewer steps than the trainer's.
        rungs: Checkpoints of successive halving: the steps, and the score needed to go on.
    """

    circuit: Circuit
    angles: Array | None = None
    steps: int | None = None
    rungs: tuple[tuple[int, float], ...] = ()

    @cached_property
    def variant(self) -> str:
        """Empty for the ordinary training of a circuit, and otherwise a hash of how it differs."""
        if self.angles is None and self.steps is None:
            return ""
        # Rounding keeps a start from counting as new because of its last bits.
        start = b"" if self.angles is None else (self.angles.round(9) + 0.0).tobytes()
        return hashlib.sha256(start + str(self.steps).encode()).hexdigest()[:8]


class Evaluator:
    """Trains and scores jobs. An outcome depends only on the job and the run's settings."""

    def __init__(
        self,
        config: RunConfig,
        task: Task,
        objectives: Sequence[Objective],
        engine: Engine,
        scorer: Scorer,
        aer: type[CalibratedNoise] | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        self.task = task
        self.objectives = objectives
        self.scorer = scorer
        self.seed = config.seed
        self.train = config.train
        self.noise = RunNoise(config.noise, engine, objectives[0], calibration, aer)
        self.timeout = config.timeout
        self.engine = engine

    def rng(self, circuit: Circuit, stream: str) -> np.random.Generator:
        """The generator of the named `stream` of random numbers for `circuit` in this run."""
        return circuit_rng(self.seed, circuit, stream)

    def executor(self, circuit: Circuit, stream: str = "noise", layout: Layout = ()) -> Executor:
        """The executor that scores `circuit`: the engine, under the run's noise if it has any."""
        if not self.noise.options.active:
            return self.engine
        return self.noise.executor(circuit, self.rng(circuit, stream), layout)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        """The loss function on which `circuit` is trained."""
        return self.engine.loss_function(circuit, objective)

    def score(self, model: Model) -> float:
        """The task's score of a trained circuit."""
        return float(self.task.score(model))

    def score_error(self, score: float, best: float) -> float | None:
        """The error that `score` stands for, as `Task.score_error` gives it."""
        return self.task.score_error(score, best)

    def baseline(self) -> Baseline | None:
        """The task's baseline."""
        return self.task.baseline()

    def reports_by_size(self, model: Model) -> dict[int, Mapping[str, float]]:
        """The task's test metrics at each of the run's `sizes`, if it has any."""
        return {}

    def __call__(self, job: Job) -> Outcome:
        """Train and score `job`. Any error gives a failed outcome."""
        attempt = _Attempt(self, job)
        started = clock.now()
        try:
            require_gpu(self.engine)
            with time_limit(self.timeout, "the trial"):
                outcome = self.outcome(job.circuit, *attempt.run(), attempt.layout)
        except (Exception, SystemExit) as error:
            outcome = failure(located(error), trace(error)) | {"metrics": sizes(job.circuit)}
        seconds = clock.now() - started
        if device := call_hook(self.engine.device_name, default=None):
            outcome["device"] = device
        return outcome | attempt.costs() | {"seconds": round(seconds, 6)}

    def train_and_score(self, job: Job, on_check: OnCheck) -> Outcome:
        """Train and score `job`, calling `on_check` at each of its rungs. Errors are raised."""
        attempt = _Attempt(self, job, on_check)
        return self.outcome(job.circuit, *attempt.run(), attempt.layout)

    def outcome(
        self, circuit: Circuit, angles: Array, score: float, loss: float, layout: Layout = ()
    ) -> Outcome:
        """Measure the metrics of a trained circuit, and apply the limits and the penalties."""
        if not (math.isfinite(score) and math.isfinite(loss) and np.isfinite(angles).all()):
            raise SearchError(f"training gave a loss of {loss} and a score of {score}")
        metrics = sizes(circuit)
        if self.scorer.metrics:
            metrics |= self.scorer.measure(self._subject(circuit, angles[0], layout))
        if breach := self.scorer.breach(metrics):
            return failure(breach) | {"metrics": metrics}
        return {
            "status": "ok",
            "score": self.scorer.penalised(score, metrics),
            "task_score": score if self.scorer.penalties else None,
            "loss": loss,
            "angles": angles.tolist(),
            "layout": list(layout),
            "metrics": metrics,
        }

    def _subject(self, circuit: Circuit, angles: Array, layout: Layout) -> Subject:
        canonical, order = circuit.canonical
        rng = self.rng(circuit, "metrics")
        executor = self.executor(circuit, "metric noise", layout)
        noisy = executor.measure if self.noise.options.active else None
        return Subject(canonical, self.objectives[0], angles[list(order)], rng, noisy)


class _Attempt:
    """Trains one job and counts its cost. As an executor, it counts the scoring too.

    It trains the canonical circuit, so that equal hashes give equal outcomes to the last bit.

    Attributes:
        layout: Where the circuit is on the device, if the run has a calibration.
    """

    def __init__(self, evaluator: Evaluator, job: Job, on_check: OnCheck | None = None) -> None:
        self._evaluator = evaluator
        self._on_check = on_check
        self._job = job
        self._rng = evaluator.rng(job.circuit, job.variant)
        self._trainings: list[Training] = []
        self._rung_scores: list[float] = []
        self._scoring_evaluations = 0
        self._dropped = False
        self.layout: Layout = ()

    def run(self) -> tuple[Array, float, float]:
        """The trained angles in the job's own slot order, their score and their loss."""
        circuit, order = self._job.circuit.canonical
        (self.layout,) = self._evaluator.noise.layouts(circuit)
        start = None if self._job.angles is None else self._job.angles[:, list(order)]
        if circuit.staged and start is None:
            early, _ = self._train(circuit.without(circuit.staged), None, ())
            start = np.zeros((len(early), circuit.parameters))
            start[:, np.setdiff1d(np.arange(circuit.parameters), circuit.staged)] = early
        angles, score = self._train(circuit, start, self._job.rungs)
        if self._evaluator.noise.options.train and not self._dropped:
            angles, score = self._train_under_noise(circuit, angles)
        return angles[:, np.argsort(order)], score, self._trainings[-1].loss(angles)

    def costs(self) -> Outcome:
        """The cost so far, which is charged even if the training has failed."""
        evaluations = self._scoring_evaluations + sum(t.evaluations for t in self._trainings)
        steps = sum(training.steps for training in self._trainings)
        device_runs = self._scoring_evaluations + sum(t.device_runs for t in self._trainings)
        counts = {"steps": steps, "evaluations": evaluations, "device_runs": device_runs}
        return counts | {"rungs": self._rung_scores}

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        self._scoring_evaluations += len(inputs)
        return self._executor.measure(circuit, angles, inputs, measurement)

    @cached_property
    def _executor(self) -> Executor:
        return self._evaluator.executor(self._job.circuit, layout=self.layout)

    def _train_under_noise(self, circuit: Circuit, start: Array) -> tuple[Array, float]:
        evaluator, noise = self._evaluator, self._evaluator.noise
        self.layout, evaluations = noise.best_layout(circuit, start[0])
        self._scoring_evaluations += evaluations
        options = evaluator.train.model_copy(update={"steps": noise.options.steps})
        training = noise.training(
            circuit, evaluator.objectives, start, self.layout, options, self._rng
        )
        self._trainings.append(training)
        training.advance(options.steps)
        angles = training.angles()
        self._executor = evaluator.executor(self._job.circuit, "trained noise", self.layout)
        return angles, float(evaluator.task.score(Model(circuit, angles, self)))

    def _train(
        self, circuit: Circuit, start: Array | None, rungs: Sequence[tuple[int, float]]
    ) -> tuple[Array, float]:
        evaluator, options = self._evaluator, self._evaluator.train
        training = Training(
            evaluator.loss_function, circuit, evaluator.objectives, options, self._rng, start
        )
        self._trainings.append(training)
        steps = options.steps if self._job.steps is None else self._job.steps
        checks = range(options.check_every, steps, options.check_every) if options.patience else ()
        thresholds = dict(rungs)
        kept, checks_without_gain = None, 0
        for step in sorted({*checks, *thresholds, steps}):
            training.advance(step)
            angles = training.angles()
            score = evaluator.score(Model(circuit, angles, self))
            checks_without_gain += 1
            if kept is None or not options.patience or score > kept[1]:
                kept, checks_without_gain = (angles, score), 0
            if step in thresholds and math.isfinite(score):
                self._rung_scores.append(score)
                if self._on_check:
                    in_job_order = angles[:, np.argsort(self._job.circuit.canonical[1])]
                    self._on_check(step, in_job_order, score, training.loss(angles))
            self._dropped = score < thresholds.get(step, -math.inf)
            if checks_without_gain == options.patience or self._dropped:
                break
        assert kept is not None
        return kept
