"""Getting the counts of experiments: within the cap, once only, and across crashes."""

import sys
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from qas_bench.config.device import DeviceOptions
from qas_bench.devices.batching import Compiled, CostEstimate, PubRows, packed
from qas_bench.devices.connection import JobFailed, Transient, connect, is_real
from qas_bench.devices.experiment import REGISTER, DeviceExperiment
from qas_bench.devices.job_log import JOBS, Counts, JobLog, SentJob
from qas_bench.errors import InputError, SearchError, Unsuitable
from qas_bench.types import Array

FIRST_PAUSE, LONGEST_PAUSE = 2.0, 120.0
"""Seconds before a call is repeated. The pause doubles each time."""

T = TypeVar("T")
Wanted = Mapping[str, DeviceExperiment]


class Jobs:
    """Sends what the log of `folder` lacks to `backend`, and collects what it has sent."""

    def __init__(self, backend: str, options: DeviceOptions, folder: Path | None) -> None:
        if is_real(backend) and not (options.max_shots or options.dry_run):
            raise InputError(
                f"{backend} is a real device, so it needs device.max_shots=N, the most shots "
                "that may be sent; device.dry_run=true tells how many the work takes"
            )
        self.backend = backend
        self.options = options
        self.log = JobLog(backend, folder)
        self.connection = self._retried(lambda: connect(backend, options.account))
        self._handles: dict[str, Any] = {}

    def estimate(self, experiments: Sequence[DeviceExperiment]) -> CostEstimate:
        """What `counts` would send."""
        wanted = {each.key: each for each in experiments}
        return CostEstimate.of(self._retried(lambda: self._unsent(wanted)), self.options.shots)

    def require_room(self, shots: int, what: str) -> None:
        """Raise unless `shots` more stay within the cap."""
        cap, spent = self.options.max_shots, self.log.spent
        if cap and shots and spent + shots > cap:
            already = f", and {spent:,} have been sent to {self.backend}" if spent else ""
            raise InputError(
                f"{what} needs {shots:,} shots{already}, so it was not sent: "
                f"device.max_shots={cap} would have to be {spent + shots}"
            )

    def counts(self, experiments: Sequence[DeviceExperiment], purpose: str) -> list[Array]:
        """For each experiment, a row per input of how often each outcome was seen."""
        wanted = {each.key: each for each in experiments}
        self._retried(lambda: self._send(wanted, purpose))
        failures = []
        for job in self.log.open_jobs(wanted):
            try:
                if job.id:
                    self._collect(job, wanted)
            except JobFailed as error:
                self.log.write("failed", job.tag, error=str(error))
                failures.append(f"job {job.id} on {self.backend} failed: {error}")
        if failures:
            raise JobFailed(failures[0])
        return [_table(each, self.log.counts[each.key]) for each in experiments]

    def stored(self, experiments: Sequence[DeviceExperiment]) -> list[Array] | None:
        """As `counts`, if all of them have come back; else None."""
        known = self.log.counts
        if any(len(known.get(each.key, ())) < len(each.inputs) for each in experiments):
            return None
        return [_table(each, known[each.key]) for each in experiments]

    def _send(self, wanted: Wanted, purpose: str) -> None:
        if self.options.dry_run:
            raise InputError("device.dry_run=true is set, so nothing may be sent")
        jobs = self._unsent(wanted)
        self.require_room(CostEstimate.of(jobs, self.options.shots).total_shots, purpose)
        for pubs in jobs:
            tag = f"qas-bench-{uuid.uuid4().hex}"
            rows = [(part.compiled.experiment.key, part.rows) for part in pubs]
            shots = CostEstimate.of([pubs], self.options.shots).total_shots
            self.log.write(
                "sending", tag, backend=self.backend, purpose=purpose, shots=shots, rows=rows
            )
            try:
                self._handles[tag] = self._submit(pubs, tag)
            except (JobFailed, InputError) as error:
                self.log.write("refused", tag, error=str(error))
                raise
            self.log.write("sent", tag, job_id=self._handles[tag].job_id())

    def _unsent(self, wanted: Wanted) -> list[list[PubRows]]:
        """The rows that have neither come back nor are known to be at the service, as jobs."""
        known = {key: set(self.log.counts.get(key, ())) for key in wanted}
        for job in self.log.open_jobs(wanted):
            # It may have arrived although no answer did, or although we did not live to note it.
            if not job.id and (found := self.connection.find(job.tag)):
                self.log.write("sent", job.tag, job_id=found)
            for key, rows in job.rows if job.id else ():
                known.get(key, set()).update(rows)
        pubs = [
            PubRows(self._compiled(experiment), rows)
            for key, experiment in wanted.items()
            if (rows := [row for row in range(len(experiment.inputs)) if row not in known[key]])
        ]
        return packed(pubs, self.options.shots)

    def _compiled(self, experiment: DeviceExperiment) -> Compiled:
        layout = self.options.layout
        try:
            manager = generate_preset_pass_manager(
                self.options.optimization_level,
                target=self.connection.backend.target,
                initial_layout=layout and list(layout[: experiment.circuit.width]),
                seed_transpiler=0,
            )
            return Compiled(experiment, manager.run(experiment.to_qiskit()))
        except TranspilerError as error:
            raise Unsuitable(f"the circuit cannot be fitted to {self.backend}: {error}") from None

    def _submit(self, pubs: Sequence[PubRows], tag: str) -> Any:
        first = pubs[0]
        seed = int(first.compiled.experiment.key, 16) + first.rows[0]
        return self.connection.submit([part.pub() for part in pubs], self.options.shots, tag, seed)

    def _collect(self, job: SentJob, wanted: Wanted) -> None:
        connection, parts = self.connection, job.rows
        handle = self._handles.pop(job.tag, None)
        handle = handle or self._retried(partial(connection.retrieve, job.id))
        if handle is None:  # A fake device's job lives in our process, and is finished here.
            parts = [(key, rows) for key, rows in parts if key in wanted]
            pubs = [PubRows(self._compiled(wanted[key]), rows) for key, rows in parts]
            handle = self._submit(pubs, job.tag)
        if connection.real:
            print(f"waiting for job {job.id} on {self.backend}", file=sys.stderr, flush=True)
        while not self._retried(partial(connection.ended, handle)):
            pass
        results = self._retried(partial(connection.result, handle))
        counts = [
            (key, _tallies(result.data[REGISTER], rows))
            for (key, rows), result in zip(parts, results, strict=True)
        ]
        self.log.write("done", job.tag, counts=counts)

    def _retried(self, call: Callable[[], T]) -> T:
        for attempt in range(self.options.retries + 1):
            if attempt:
                time.sleep(min(FIRST_PAUSE * 2 ** (attempt - 1), LONGEST_PAUSE))
            try:
                return call()
            except Transient as error:
                last = error
        raise SearchError(
            f"{self.backend} did not answer in {self.options.retries + 1} attempts ({last}). "
            f"Jobs that were sent are in {JOBS}, and are collected when the work is taken up again"
        )


def _tallies(bits: Any, rows: list[int]) -> dict[int, Counts]:
    return {row: bits.get_int_counts(i if bits.ndim else None) for i, row in enumerate(rows)}


def _table(experiment: DeviceExperiment, counts: Mapping[int, Counts]) -> Array:
    table = np.zeros((len(experiment.inputs), 2 ** len(experiment.reading.qubits)), dtype=int)
    for row in range(len(table)):
        table[row, list(counts[row])] = list(counts[row].values())
    return table
