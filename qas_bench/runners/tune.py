"""Workers as the trials of a Ray Tune experiment.

Tune places each worker on the cluster with its share of CPUs and GPUs, and notices when it dies.
A trial lasts as long as its worker, since starting one costs more than training a small circuit.
Work and results pass through a mailbox actor, and the journal, not Tune's state, is what a run
resumes from. `qas_bench.tune` is for those who want a Tune trial for each candidate.
"""

import asyncio
import itertools
import logging
import math
import sys
import tempfile
import threading
import warnings
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import ray
from ray import tune
from ray.exceptions import OutOfMemoryError, RayError
from ray.tune.search import Searcher
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from qas_bench.config.run import Placement
from qas_bench.errors import InputError, SearchError, describe
from qas_bench.runners.environment import Environment, environment, set_environment
from qas_bench.runners.pool import WorkerLost, Workers
from qas_bench.runners.worker import serve

logger = logging.getLogger(__name__)

_TUNE_SETTINGS = {
    "RAY_AIR_NEW_OUTPUT": "0",
    "RAY_CHDIR_TO_TRIAL_DIR": "0",
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_GLOBAL_CHECKPOINT_S": "1e9",
}
_OUT_OF_MEMORY = "Ray ran out of memory. Use fewer workers=, or a smaller problem"


@contextmanager
def tune_workers(
    placement: Placement, wants_gpu: bool, proxies: Environment
) -> Iterator["TuneWorkers"]:
    """Provide workers on the running Ray cluster, within a block."""
    resources = ray.cluster_resources()
    workers = placement.workers or max(1, int(resources.get("CPU", 1)))
    gpus = gpu_share(placement.gpus, wants_gpu, resources.get("GPU", 0), workers)
    # Ray hides GPUs only from a worker that has been given some.
    variables = dict(proxies)
    if placement.gpus == 0:
        variables["CUDA_VISIBLE_DEVICES"] = ""
    settings = {**_TUNE_SETTINGS, "TUNE_MAX_PENDING_TRIALS_PG": str(workers)}
    with environment(settings), _quiet(), tempfile.TemporaryDirectory() as storage:
        yield TuneWorkers(workers, gpus, variables, storage)


def gpu_share(asked: float | None, wanted: bool, available: float, workers: int) -> float:
    """The GPUs of one worker: as asked, or else an even share that packs into whole GPUs."""
    if asked is None:
        return 1 / math.ceil(workers / available) if wanted and available else 0
    if asked > available:
        raise InputError(f"gpus={asked:g}, but Ray has {available:g} GPUs")
    if asked > 1 and asked != int(asked):
        raise InputError(f"gpus={asked:g} must be a whole number, or a fraction below 1")
    return asked


class TuneWorkers(Workers):
    """Runs the experiment in a thread of its own, and has it start a trial for each worker.

    Attributes:
        count: How many workers may be alive. It is halved when Ray runs out of memory.
    """

    runner = "ray"

    def __init__(self, count: int, gpus: float, variables: Environment, storage: str) -> None:
        self.count = count
        self._gpus = gpus
        self._variables = variables
        self._storage = storage
        self._numbers = itertools.count()
        self._wanted: deque[int] = deque()
        self._alive: dict[str, int] = {}
        self._evicted: set[int] = set()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._error: SearchError | None = None
        self.closed = False
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        options = {"num_cpus": 0, "max_concurrency": 4 * count + 100, "scheduling_strategy": here}
        self.mailbox = ray.remote(**options)(_Mailbox).remote()

    def start(self, assignment: bytes) -> "_TrialConnection":
        with self._lock:
            if self.closed:
                raise self._error or WorkerLost()
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, args=[assignment], daemon=True)
                self._thread.start()
            self._wanted.append(number := next(self._numbers))
        return _TrialConnection(self, number)

    def close(self) -> None:
        with self._lock:
            self.closed = True
        # After Ctrl-C, Ray's own processes may be gone already.
        with suppress(RayError):
            ray.get(self.mailbox.close.remote(), timeout=10)
        if self._thread:
            self._thread.join(timeout=30)
        with suppress(RayError):
            ray.kill(self.mailbox)

    def next_trial(self, trial_id: str) -> dict[str, int] | None:
        """The config of a worker that is wanted, if one is and there is room for it."""
        if not self._wanted or len(self._alive) >= self.count:
            return None
        self._alive[trial_id] = self._wanted.popleft()
        return {"worker": self._alive[trial_id]}

    def trial_ended(self, trial_id: str) -> None:
        """Wake whoever waits for a message from the worker of this trial."""
        if trial_id in self._alive:
            self.mailbox.hang_up.remote(self._alive.pop(trial_id))

    def why_lost(self, worker: int) -> Exception:
        """The exception to raise now that `worker` has hung up."""
        return self._error or WorkerLost(blameless=worker in self._evicted)

    def _run(self, assignment: bytes) -> None:
        """Run experiments until the workers are closed. Ray's memory monitor ends a whole one."""
        while not self.closed:
            try:
                self._experiment(assignment)
            except Exception as error:
                out_of_memory = isinstance(error.__cause__ or error, OutOfMemoryError)
                if out_of_memory and self.count > 1:
                    self._halve()
                else:
                    cause = _OUT_OF_MEMORY if out_of_memory else f"Ray failed: {describe(error)}"
                    self._error, self.closed = SearchError(cause), True
                    self.mailbox.close.remote()

    def _halve(self) -> None:
        self.count //= 2
        logger.warning("Ray ran out of memory; going on with workers=%d", self.count)
        self._evicted.update(self._alive.values())
        for trial_id in list(self._alive):
            self.trial_ended(trial_id)

    def _experiment(self, assignment: bytes) -> None:
        trainable = tune.with_parameters(
            _WorkerTrial, mailbox=self.mailbox, assignment=assignment, variables=self._variables
        )
        tune.run(
            tune.with_resources(trainable, {"cpu": 1, "gpu": self._gpus}),
            name="qas_bench",
            search_alg=_WorkerSearcher(self),
            stop=_UntilClosed(self),
            num_samples=-1,
            storage_path=self._storage,
            trial_dirname_creator=lambda _: "worker",
            raise_on_failed_trial=False,
            verbose=0,
        )


@dataclass(frozen=True)
class _TrialConnection:
    workers: TuneWorkers
    number: int

    def send(self, message: bytes) -> None:
        self.workers.mailbox.put.remote(self.number, "request", message)

    def receive(self) -> bytes:
        try:
            message: bytes | None = ray.get(self.workers.mailbox.get.remote(self.number, "reply"))
        except RayError as error:
            out_of_memory = isinstance(error, OutOfMemoryError)
            cause = _OUT_OF_MEMORY if out_of_memory else f"Ray failed: {describe(error)}"
            raise SearchError(cause) from None
        if message is None:
            raise self.workers.why_lost(self.number)
        return message


class _Mailbox:
    """A Ray actor with a queue of requests and one of replies for each worker."""

    def __init__(self) -> None:
        self._queues: defaultdict[tuple[int, str], asyncio.Queue[bytes | None]]
        self._queues = defaultdict(asyncio.Queue)
        self._actors: dict[int, Any] = {}
        self._closed = False

    async def register(self, worker: int, actor: Any) -> None:
        self._actors[worker] = actor

    async def put(self, worker: int, kind: str, message: bytes) -> None:
        self._queues[worker, kind].put_nowait(message)

    async def get(self, worker: int, kind: str) -> bytes | None:
        """The next message, or None once the worker has been hung up on."""
        return None if self._closed else await self._queues[worker, kind].get()

    async def hang_up(self, worker: int) -> None:
        for kind in ("request", "reply"):
            self._queues[worker, kind].put_nowait(None)
        if worker in self._actors:
            ray.kill(self._actors.pop(worker))  # It may be in the middle of a long item.

    async def close(self) -> None:
        self._closed = True
        for worker in {*self._actors, *(worker for worker, _ in self._queues)}:
            await self.hang_up(worker)


class _WorkerTrial(tune.Trainable):  # type: ignore[misc]
    """One worker. Its only step serves requests until the driver hangs up."""

    def setup(
        self, config: dict[str, Any], mailbox: Any, assignment: bytes, variables: Environment
    ) -> None:
        set_environment(variables)
        sys.unraisablehook = _report_unless_exiting
        self._mailbox = mailbox
        self._assignment = assignment

    def step(self) -> dict[str, Any]:
        number, mailbox = self.config["worker"], self._mailbox
        ray.get(mailbox.register.remote(number, ray.get_runtime_context().current_actor))
        serve(
            self._assignment,
            receive=lambda: ray.get(mailbox.get.remote(number, "request")),
            send=lambda message: ray.get(mailbox.put.remote(number, "reply", message)),
        )
        return {"done": True}


class _WorkerSearcher(Searcher):  # type: ignore[misc]
    def __init__(self, workers: TuneWorkers) -> None:
        super().__init__()
        self._workers = workers

    def suggest(self, trial_id: str) -> Any:
        return Searcher.FINISHED if self._workers.closed else self._workers.next_trial(trial_id)

    def on_trial_complete(self, trial_id: str, result: Any = None, error: bool = False) -> None:
        self._workers.trial_ended(trial_id)

    def save(self, checkpoint_path: str) -> None:
        """There is nothing to save: the journal is the state."""


class _UntilClosed(tune.Stopper):  # type: ignore[misc]
    """Ends the experiment, with the trials that never found room on the cluster."""

    def __init__(self, workers: TuneWorkers) -> None:
        self._workers: TuneWorkers | None = workers

    def __call__(self, trial_id: str, result: Any) -> bool:
        return False

    def __getstate__(self) -> dict[str, None]:
        return {"_workers": None}

    def stop_all(self) -> bool:
        return bool(self._workers and self._workers.closed)


def _report_unless_exiting(event: Any) -> None:
    """Ray ends a worker by raising `SystemExit` wherever it is. In a finaliser, that is printed."""
    if event.exc_type is not SystemExit:
        sys.__unraisablehook__(event)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Tune, which reports at length on deaths that the pool deals with."""
    tune_logger = logging.getLogger("ray.tune")
    level = tune_logger.level
    tune_logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="ray")
            yield
    finally:
        tune_logger.setLevel(level)
