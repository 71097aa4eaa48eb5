"""A searcher and a trainable for your own Ray Tune `Tuner`, with one Tune trial per candidate.

A trial's config holds the `genotype`, and `pruned`, `angles` and `steps` if the strategy set them.
Each of its results holds `score`, `task_score` (without penalties), `loss`, `step`, the circuit's
sizes and `trained_angles`.
"""

import math
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from ray import tune
from ray.tune.search import Searcher
from threadpoolctl import threadpool_limits

from qas_bench.api.study import Study, Suggestion, without_run_settings
from qas_bench.devices.calibrated import Calibrated
from qas_bench.errors import InputError, SearchError
from qas_bench.loop.evaluator import Job, Outcome
from qas_bench.loop.setup import prepare
from qas_bench.runners.pool import pickled
from qas_bench.types import Array

__all__ = ["QASSearch", "trainable"]

_REPORTS_PER_TRAINING = 10


def trainable(**problem: Any) -> Callable[..., None]:
    """A Tune trainable that trains the circuit of `config["genotype"]` as a search would.

    It reports the score after each tenth of `train.steps`, so a scheduler can stop it early.
    With `train.patience`, it does so after every `train.check_every` steps.

    Args:
        **problem: The settings of `search` that say what is trained: `space`, `task`, `train`,
            `seed`, `noise`, `penalty` and so on.

    Returns:
        The trainable. It brings the task's data and any plugin files to the workers.

    Raises:
        InputError: If a setting is bad, or a plugin declines the pairing.
    """
    given = without_run_settings(problem, "a trainable; the Tuner decides that")
    setup = prepare(given | {"strategy": {"name": "random"}}, Calibrated)
    parts = pickled((setup.problem, setup.evaluator), setup.registry.modules)
    function: Callable[..., None] = tune.with_parameters(_train, parts=parts)
    function.__name__ = "qas_bench"
    return function


def _train(config: dict[str, Any], parts: bytes) -> None:
    if "genotype" not in config:
        raise InputError("the config has no genotype: use search_alg=QASSearch(...), or set one")
    problem, evaluator = pickle.loads(parts)
    circuit = problem.build(config["genotype"]).without(config.get("pruned", []))
    start = np.array(config["angles"]) if "angles" in config else None
    steps = config.get("steps", evaluator.train.steps)
    checks = sorted(
        {steps * tenth // _REPORTS_PER_TRAINING for tenth in range(1, _REPORTS_PER_TRAINING)} - {0}
    )
    if evaluator.train.patience:  # It counts the checks, so further ones would end training early.
        checks = list(range(evaluator.train.check_every, steps, evaluator.train.check_every))
    job = Job(circuit, start, config.get("steps"), tuple((step, -math.inf) for step in checks))

    def report_check(step: int, angles: Array, score: float, loss: float) -> None:
        outcome = evaluator.outcome(circuit, angles, score, loss)
        if outcome["status"] == "ok":
            _report(step, outcome)

    with threadpool_limits(1):
        outcome = evaluator.train_and_score(job, report_check)
    if outcome["status"] != "ok":
        raise SearchError(outcome["error"])
    _report(steps, outcome)


def _report(step: int, outcome: Outcome) -> None:
    score = outcome["score"]
    task_score = score if outcome["task_score"] is None else outcome["task_score"]
    result = {"score": score, "loss": outcome["loss"], "step": step, "task_score": task_score}
    tune.report(result | outcome["metrics"] | {"trained_angles": outcome["angles"]})


class QASSearch(Searcher):  # type: ignore[misc]
    """Any strategy as a Tune `Searcher`.

    The strategy is told each trial's last result, also if a scheduler stopped it early. Unlike
    `search`, what it knows when it proposes depends on the order in which trials finish.

    Args:
        metric: The result to optimise; by default that of the `TuneConfig`, or else `score`.
        mode: `max` or `min`; by default that of the `TuneConfig`, or else `max`.
        **settings: Those of `Study`: the `strategy`, and the problem that `trainable` was given.

    Raises:
        InputError: If a setting is bad, or a plugin declines the pairing.
    """

    _metric: str | None
    _mode: str | None

    def __init__(self, metric: Any = None, mode: str | None = None, **settings: Any) -> None:
        if isinstance(metric, dict):  # It is the run's `metric`, with the options of metrics.
            settings["metric"], metric = metric, None
        super().__init__(metric, mode)
        self._settings = settings
        self._events: list[tuple[str, dict[str, Any] | None]] = []
        self._running: dict[str, Suggestion] = {}
        self._study = Study(**settings)

    def set_search_properties(
        self, metric: str | None, mode: str | None, config: Any, **spec: Any
    ) -> bool:
        """Take the `metric` and the `mode` of the `TuneConfig`."""
        self._metric = metric or self._metric
        self._mode = mode or self._mode
        return True

    def suggest(self, trial_id: str) -> Any:
        """The config of the next candidate; None while the strategy waits for results."""
        if not (candidate := self._ask(trial_id)):
            return None if self._running else Searcher.FINISHED
        config = {"genotype": candidate.genotype}
        if candidate.pruned:
            config["pruned"] = candidate.pruned
        if candidate.angles is not None:
            config["angles"] = candidate.angles.tolist()
        if candidate.steps is not None:
            config["steps"] = candidate.steps
        return config

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        """Tell the strategy the trial's last result."""
        if trial_id not in self._running:
            return  # Tune reports some trials twice, and after a restore those that had ended.
        result = {} if error or result is None else result
        metric = self._metric or "score"
        # The study takes the penalties off by itself.
        score = result.get("task_score" if metric == "score" else metric, result.get(metric))
        if score is not None and self._mode == "min":
            score = -score
        told = {"score": score, "angles": result.get("trained_angles"), "loss": result.get("loss")}
        self._tell(trial_id, told)

    def save(self, checkpoint_path: str) -> None:
        """Store the log of asks and tells, from which `restore` rebuilds the state."""
        Path(checkpoint_path).write_bytes(pickle.dumps((self._metric, self._mode, self._events)))

    def restore(self, checkpoint_path: str) -> None:
        """Replay the log that `save` stored on a new study."""
        self._metric, self._mode, events = pickle.loads(Path(checkpoint_path).read_bytes())
        self._replay(events)

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("_study", "_running")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)
        self._replay(self._events)

    def _replay(self, events: list[tuple[str, dict[str, Any] | None]]) -> None:
        self._study = Study(**self._settings)
        self._events, self._running = [], {}
        for trial_id, told in events:
            if told is None:
                self._ask(trial_id)
            else:
                self._tell(trial_id, told)

    def _ask(self, trial_id: str) -> Suggestion | None:
        # Tune asks again and again while it waits. The answer changes only with a new result.
        if self._events:
            last_id, told = self._events[-1]
            if told is None and last_id not in self._running:
                return None
        self._events.append((trial_id, None))
        for candidate in self._study.ask():
            self._running[trial_id] = candidate
        return self._running.get(trial_id)

    def _tell(self, trial_id: str, told: dict[str, Any]) -> None:
        self._events.append((trial_id, told))
        self._study.tell(self._running.pop(trial_id), **told)
