"""Working through a queue as a Ray Tune experiment, with the queue as its Searcher.

Tune schedules the work and nothing else: results reach the driver through Ray, not through files,
and the journal, not Tune's state, is what a run resumes from.
"""

import logging
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ray
from ray import cloudpickle, tune
from ray.tune.schedulers import FIFOScheduler
from ray.tune.search import Searcher

from qas_bench.config.run import Placement
from qas_bench.errors import InputError, SearchError, describe
from qas_bench.runners import ray_internals
from qas_bench.runners.base import WorkQueue
from qas_bench.runners.batches import Batch, Batcher
from qas_bench.runners.environment import Environment, environment
from qas_bench.runners.worker import BatchTrainable, Payload

TRIALS_PER_EXPERIMENT = 2000
"""Tune remembers every trial and slows down with them, so a long search is several experiments."""

_TUNE_SETTINGS = {
    "RAY_AIR_NEW_OUTPUT": "0",
    "RAY_CHDIR_TO_TRIAL_DIR": "0",
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_GLOBAL_CHECKPOINT_S": "1e9",
}


def run_experiment(
    queue: WorkQueue, placement: Placement, wants_gpu: bool, proxies: Environment
) -> None:
    """Work through `queue` on the Ray that is running."""
    resources = ray.cluster_resources()
    workers = placement.workers or max(1, int(resources.get("CPU", 1)))
    gpus = gpu_share(placement.gpus, wants_gpu, resources.get("GPU", 0), workers)
    pickled = _pickled(queue.worker, queue.modules)
    # Ray hides GPUs only from a worker that has been given some.
    variables = {**proxies, **({"CUDA_VISIBLE_DEVICES": ""} if placement.gpus == 0 else {})}
    trainable = tune.with_resources(
        tune.with_parameters(
            BatchTrainable, worker=pickled, variables=variables, timeout=queue.timeout
        ),
        {"cpu": 1, "gpu": gpus},
    )
    batcher = Batcher(queue, workers)
    settings = {**_TUNE_SETTINGS, "TUNE_MAX_PENDING_TRIALS_PG": str(workers)}
    with environment(settings), _quiet(), tempfile.TemporaryDirectory() as storage:
        while not queue.done:
            searcher = QueueSearcher(queue, batcher)
            tune.run(
                trainable,
                name="qas_bench",
                search_alg=searcher,
                scheduler=_KeepActors(workers),
                stop=_Stopper(searcher),
                num_samples=TRIALS_PER_EXPERIMENT,
                reuse_actors=True,
                storage_path=storage,
                trial_dirname_creator=lambda _: "batch",
                raise_on_failed_trial=False,
                verbose=0,
            )
            if searcher.error:
                raise searcher.error


def gpu_share(asked: float | None, wanted: bool, available: float, workers: int) -> float:
    """The GPUs of one worker: as asked, or else an even share that packs into whole GPUs."""
    if asked is None:
        return 1 / -(-workers // available) if wanted and available else 0
    if asked > available:
        raise InputError(f"gpus={asked:g}, but Ray has {available:g} GPUs")
    if asked > 1 and asked != int(asked):
        raise InputError(f"gpus={asked:g} must be a whole number, or a fraction below 1")
    return asked


class QueueSearcher(Searcher):  # type: ignore[misc]
    """Suggests the queue's next batch and hands back its results.

    Attributes:
        error: What stopped the experiment. Tune would wrap it or swallow it, so it is kept here.
    """

    def __init__(self, queue: WorkQueue, batcher: Batcher) -> None:
        super().__init__()
        self.error: Exception | None = None
        self._queue = queue
        self._batcher = batcher
        self._running: dict[str, tuple[Batch, Payload]] = {}

    @property
    def over(self) -> bool:
        return self._queue.done or self.error is not None

    def suggest(self, trial_id: str) -> Any:
        with self._keeping_errors():
            if not self.over and (batch := self._batcher.next()):
                payload = Payload(_pickled([work for _, work in batch], self._queue.modules))
                self._running[trial_id] = batch, payload
                return {"work": payload}
        return Searcher.FINISHED if self.over else None

    def on_trial_complete(self, trial_id: str, result: Any = None, error: bool = False) -> None:
        if self.over or trial_id not in self._running:
            return
        batch, payload = self._running.pop(trial_id)
        payload.content = b""
        with self._keeping_errors():
            if error:
                self._batcher.died(batch)
            elif "fault" in result:
                raise SearchError(f"a Ray worker could not do its work: {result['fault']}")
            else:
                self._batcher.finished(batch, result["results"].open(), result["seconds"])

    def save(self, checkpoint_path: str) -> None:
        """There is nothing to save: the journal is the state."""

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.error = error


class _Stopper(tune.Stopper):  # type: ignore[misc]
    def __init__(self, searcher: QueueSearcher) -> None:
        self._searcher: QueueSearcher | None = searcher

    def __call__(self, trial_id: str, result: Any) -> bool:
        return False

    def __getstate__(self) -> dict[str, None]:
        return {"_searcher": None}

    def stop_all(self) -> bool:
        return bool(self._searcher and self._searcher.over)


class _KeepActors(FIFOScheduler):  # type: ignore[misc]
    """Keeps idle actors. Tune ends all but one between rounds, and a restart takes seconds."""

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._workers = workers

    def on_trial_add(self, tune_controller: Any, trial: Any) -> None:
        ray_internals.keep_actors(tune_controller, trial, self._workers)
        self._workers = 0


def _pickled(value: Any, modules: frozenset[str]) -> bytes:
    """`value`, together with the code of `modules`."""
    whole = [sys.modules[name] for name in modules if name in sys.modules and name != "__main__"]
    for module in whole:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"a plugin cannot be sent to Ray workers ({describe(error)}); try runner=local"
        ) from None
    finally:
        for module in whole:
            cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Tune, which reports at length on failures that the batcher deals with."""
    logger = logging.getLogger("ray.tune")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="ray")
            yield
    finally:
        logger.setLevel(level)
