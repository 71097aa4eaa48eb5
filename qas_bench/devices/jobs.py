"""Sending jobs and collecting their counts: within the caps, once only, and across crashes."""

import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from copy import copy
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any, TypeVar

from qas_bench.config.device import DeviceOptions
from qas_bench.devices.batching import JobContents, PubRows, split_into_jobs
from qas_bench.devices.connection import connect, is_real
from qas_bench.devices.costs import Allowance, CostEstimate
from qas_bench.devices.experiment import Compiled, DeviceExperiment
from qas_bench.devices.faults import (
    Blocked,
    JobFailed,
    Missing,
    NotTaken,
    Transient,
    require_time_left,
)
from qas_bench.devices.job_log import JOBS, JobLog, SentJob
from qas_bench.devices.outcomes import Counts, Shots
from qas_bench.devices.transpiling import transpiled
from qas_bench.errors import InputError, SearchError, Unsuitable

FIRST_PAUSE, MAX_PAUSE = 2.0, 120.0
"""Seconds before a call is repeated. The pause doubles each time."""
LISTING_DELAY, MAX_LOOKUPS = timedelta(minutes=4), 7
"""How late the service's list may be to show a job, and how many pauses that takes."""
LOST_AFTER = timedelta(hours=1)
"""A job that has been missing for this long counts as failed."""
MAX_REPEATED_FAILURES = 3
"""The run stops when this many jobs in a row fail for the same reason."""
_MAX_LATE_REPORTS = 8
"""The service is asked again for the usage of at most this many of the last jobs."""

T = TypeVar("T")
Wanted = Mapping[str, DeviceExperiment]


class Jobs:
    """Sends to `backend` the experiments that the job log lacks, and collects their counts."""

    def __init__(self, backend: str, options: DeviceOptions, folder: Path | None) -> None:
        if is_real(backend) and not (options.max_shots or options.max_seconds or options.dry_run):
            raise InputError(
                f"{backend} is a real device, so it needs a cap: device.max_seconds=S for device "
                "seconds, or device.max_shots=N. device.dry_run=true tells what the work takes"
            )
        self.backend = backend
        self.options = options
        self.log = JobLog(backend, folder)
        self.connection = self._retried(lambda: connect(backend, options))
        self._handles: dict[str, Any] = {}
        self._compiled: dict[str, Compiled] = {}
        self._shots: dict[str, Shots] = {}
        self._looked_for: set[str] = set()
        self._errors: dict[str, Exception] = {}
        self._failures: deque[str] = deque(maxlen=MAX_REPEATED_FAILURES)

    def using(self, options: DeviceOptions) -> "Jobs":
        """A copy with other options for what is sent, which shares the connection and the log."""
        jobs = copy(self)
        jobs.options = options
        return jobs

    @property
    def allowance(self) -> Allowance:
        """The caps, and what has been spent so far."""
        return Allowance(self.backend, self.options, self.log.spent)

    def estimate(self, experiments: Sequence[DeviceExperiment]) -> CostEstimate:
        """The cost of the part of `experiments` that has yet to be sent."""
        return self._cost(self._retried(lambda: self._unsent(_by_key(experiments))))

    def price(self, experiments: Sequence[DeviceExperiment]) -> CostEstimate:
        """The cost of `experiments` if none of them had been sent before."""
        wanted = _by_key(experiments).values()
        pubs = [PubRows(self._transpiled(each), [*range(len(each.inputs))]) for each in wanted]
        return self._cost(split_into_jobs(pubs, self.options))

    def begun(self, experiments: Sequence[DeviceExperiment]) -> bool:
        """Whether any of `experiments` has come back, or may be at the service."""
        keys = _by_key(experiments)
        return any(map(self.log.counts.get, keys)) or bool(self.log.open_jobs(keys))

    def send_together(self, requests: Mapping[str, Sequence[DeviceExperiment]]) -> None:
        """Send the experiments of several purposes as one batch, and wait for none of them.

        What goes wrong for a purpose is raised when its `shots` are asked for.
        """
        together = 0
        if self.options.max_seconds:
            for experiments in requests.values():
                with suppress(Unsuitable):
                    together += self.estimate(experiments).device_seconds
        time_limit = partial(self.allowance.time_limit, together=together)
        with self.connection.batch() if len(requests) > 1 else nullcontext():
            for purpose, experiments in requests.items():
                try:
                    self._retried(partial(self._send, _by_key(experiments), purpose, time_limit))
                except (InputError, SearchError) as error:
                    self._errors[purpose] = error
                    if not isinstance(error, JobFailed | Unsuitable):
                        break

    def shots(self, experiments: Sequence[DeviceExperiment], purpose: str) -> list[Shots]:
        """The shots of each experiment, which is sent and waited for if need be.

        Raises:
            JobFailed: If a job fails.
            SearchError: If the run should stop, and be taken up again later.
        """
        wanted = _by_key(experiments)
        try:
            while (stored := self.stored(experiments)) is None:
                if refusal := self._errors.pop(purpose, None):
                    raise refusal
                self._retried(partial(self._send, wanted, purpose))
                self._collect_all(wanted)
                self._failures.clear()
        except JobFailed as error:
            reason = str(error).rpartition(" failed: ")[2]
            self._failures.append(reason)
            if self._failures.count(reason) < MAX_REPEATED_FAILURES:
                raise
            raise Blocked(f"{MAX_REPEATED_FAILURES} jobs in a row failed alike: {reason}") from None
        return stored

    def stored(self, experiments: Sequence[DeviceExperiment]) -> list[Shots] | None:
        """The shots of each experiment if all have come back; else None."""
        known = self.log.counts
        if any(len(known.get(each.key, ())) < len(each.inputs) for each in experiments):
            return None
        for each in experiments:
            if each.key not in self._shots:
                seen, readouts = self._counts(each.key), self._counts(each.readout_key)
                self._shots[each.key] = Shots.of(seen, readouts, len(each.reading.qubits))
        return [self._shots[each.key] for each in experiments]

    def _counts(self, key: str) -> list[Counts]:
        """The logged counts of an experiment, in the order of its rows."""
        by_row = self.log.counts.get(key, {})
        return [by_row[row] for row in sorted(by_row)]

    def _cost(self, jobs: Iterable[JobContents]) -> CostEstimate:
        return sum((job.cost(self.connection.delay) for job in jobs), CostEstimate())

    def _send(
        self, wanted: Wanted, purpose: str, time_limit: Callable[[int], int] | None = None
    ) -> None:
        if self.options.dry_run:
            raise InputError("device.dry_run=true is set, so nothing may be sent")
        jobs = self._unsent(wanted)
        total = self._cost(jobs)
        self.allowance.require_room(total, purpose)
        time_limit = time_limit or partial(self.allowance.time_limit, together=total.device_seconds)
        for job in jobs:
            self.connection.check(job)
        if jobs:
            require_time_left(self.connection.seconds_left(), total.device_seconds, purpose)
            self._announce(f"sending {purpose} to {self.backend}: {total}")
        with self.connection.batch() if len(jobs) > 1 else nullcontext():
            for job in jobs:
                tag, cost = f"qas-bench-{uuid.uuid4().hex}", self._cost([job])
                size = {"shots": cost.total_shots, "seconds": cost.device_seconds}
                rows = list(job.rows())
                self.log.write(
                    "sending", tag, backend=self.backend, purpose=purpose, rows=rows, **size
                )
                try:
                    handle = self.connection.submit(job, tag, time_limit(cost.device_seconds))
                except (JobFailed, Blocked, NotTaken, InputError) as error:
                    self.log.write("refused", tag, error=str(error))
                    raise type(error)(f"sending to {self.backend} failed: {error}") from None
                self._handles[tag] = handle
                self.log.write("sent", tag, job_id=handle.job_id())

    def _unsent(self, wanted: Wanted) -> list[JobContents]:
        """The rows that have neither come back nor are known to be at the service, as jobs."""
        known = {key: set(self.log.counts.get(key, ())) for key in wanted}
        for job in self.log.open_jobs(wanted):
            if not job.id:
                self._look_for(job)
            if job.id:  # Looking for it may have found one.
                for key, rows in job.rows:
                    known.get(key, set()).update(rows)
        missing = {key: sorted({*range(len(wanted[key].inputs))} - known[key]) for key in wanted}
        if any(missing.values()) and self.connection.refresh():
            self._compiled.clear()
        pubs = [PubRows(self._transpiled(wanted[k]), rows) for k, rows in missing.items() if rows]
        return split_into_jobs(pubs, self.options)

    def _look_for(self, job: SentJob) -> None:
        """Look for a job that may have arrived, although its id was never logged.

        The service's list can lag, so a recent job is looked for again and again.
        """
        recent = datetime.now(UTC) - job.time < LISTING_DELAY and job.tag not in self._looked_for
        patient = recent and self.connection.real and not self.options.dry_run
        for attempt in _attempts(MAX_LOOKUPS if patient else 0):
            if found := self.connection.find(job.tag):
                self.log.write("sent", job.tag, job_id=found)
                return
            if patient and attempt == 0:
                self._announce(
                    f"a job may have reached {self.backend}; waiting for it to be listed"
                )
        self._looked_for.add(job.tag)

    def _transpiled(self, experiment: DeviceExperiment) -> Compiled:
        if experiment.key not in self._compiled:
            target = self.connection.backend.target
            self._compiled[experiment.key] = transpiled(experiment, target, self.options)
        return self._compiled[experiment.key]

    def _collect_all(self, wanted: Wanted) -> None:
        """Collect every job that holds some of `wanted`, then raise the first one's failure.

        What stopped an earlier process does not stop this one, which sends that work again.
        """
        failures = []
        for job in self.log.open_jobs(wanted):
            sent_here = job.tag in self._handles
            try:
                if job.id:
                    self._collect(job, wanted)
            except (JobFailed, Blocked) as error:
                usage = self._usage(job)
                self.log.write("failed", job.tag, error=str(error), seconds=usage)
                if sent_here or isinstance(error, JobFailed):
                    failures.append(type(error)(f"job {job.id} on {self.backend} failed: {error}"))
        for key in wanted:
            self._compiled.pop(key, None)
        if self.connection.real:
            self._log_late_usage()
        if failures:
            raise failures[0]

    def _log_late_usage(self) -> None:
        """Ask again for the usage of ended jobs, which the service may report late."""
        for job in self.log.unreported()[-_MAX_LATE_REPORTS:]:
            if (usage := self._usage(job)) is not None:
                self.log.write("usage", job.tag, seconds=usage)

    def _collect(self, job: SentJob, wanted: Wanted) -> None:
        connection, parts = self.connection, job.rows
        if not connection.real and job.tag not in self._handles:
            # A fake device's job ended with the process that sent it, and is run again here.
            again = [PubRows(self._transpiled(wanted[k]), rows) for k, rows in parts if k in wanted]
            contents = JobContents(self.options, again)
            self._handles[job.tag] = connection.submit(contents, job.tag, round(job.seconds))
            parts = list(contents.rows())
        self._announce(f"waiting for job {job.id} on {self.backend}")
        try:
            while not self._retried(lambda: connection.ended(self._handle(job))):
                self._require_time_to_start(job)
            results = self._retried(partial(connection.result, self._handle(job)))
        except Missing as error:
            if job.missing_since and datetime.now(UTC) - job.missing_since >= LOST_AFTER:
                raise JobFailed("the service has lost it") from None
            self.log.write("missing", job.tag)
            raise Missing(f"{error}. If job {job.id} stays missing for an hour, it fails") from None
        # The one result of a readout's calibration is kept for every row beside which it ran.
        counts = [
            (key, dict(zip(rows, cycle(result))))
            for (key, rows), result in zip(parts, results, strict=True)
        ]
        self.log.write("done", job.tag, counts=counts, seconds=self._usage(job))
        del self._handles[job.tag]

    def _require_time_to_start(self, job: SentJob) -> None:
        """Stop waiting for a job that cannot start. It stays open, to be collected later."""
        spent = self.connection.seconds_left() == 0
        if spent and self._retried(lambda: self.connection.is_queued(self._handle(job))):
            raise SearchError(
                f"job {job.id} on {self.backend} cannot start, since the instance has no time "
                "left. It stays in the queue, and is collected when the work is taken up again"
            )

    def _handle(self, job: SentJob) -> Any:
        if job.tag not in self._handles:
            self._handles[job.tag] = self.connection.retrieve(job.id)
        return self._handles[job.tag]

    def _usage(self, job: SentJob) -> float | None:
        with suppress(InputError, SearchError):
            return self.connection.usage(self._handle(job))
        return None

    def _announce(self, message: str) -> None:
        if self.connection.real:
            print(message, file=sys.stderr, flush=True)

    def _retried(self, call: Callable[[], T]) -> T:
        for _ in _attempts(self.options.retries):
            try:
                return call()
            except Transient as error:
                last = error
        raise type(last)(
            f"{self.backend} did not answer in {self.options.retries + 1} attempts ({last}). "
            f"Jobs that were sent are in {JOBS}, and are collected when the work is taken up again"
        )


def _attempts(repeats: int) -> Iterator[int]:
    """Count a first attempt and `repeats` more, with a growing pause between them."""
    for attempt in range(repeats + 1):
        if attempt:
            time.sleep(min(FIRST_PAUSE * 2 ** (attempt - 1), MAX_PAUSE))
        yield attempt


def _by_key(experiments: Iterable[DeviceExperiment]) -> Wanted:
    return {each.key: each for each in experiments}
