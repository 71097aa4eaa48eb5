"""The journal of a run's device jobs: what was sent, under which id, and what came back.

Every line is on the disk before the step that it announces is taken, so after any crash the
log counts at least as many shots as the service has been sent.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, NonNegativeFloat, NonNegativeInt

from qas_bench.devices.costs import Spending, job_seconds
from qas_bench.devices.outcomes import Counts
from qas_bench.errors import InputError
from qas_bench.storage.files import JsonLinesWriter, complete_lines

JOBS = "jobs.jsonl"


class StatePlacement(NamedTuple):
    """The device's qubits for the core of a state, and the scales of noise at which it is read."""

    layout: tuple[int, ...]
    scales: tuple[int, ...]


class JobEvent(BaseModel):
    """One line. `sending` opens a job under a new tag, and the others tell what became of it.

    A `refused` job is one that the service is known not to have taken. It alone costs nothing.
    A job is `missing` if the service could not find it or its result. `seconds` is the estimate
    in a `sending` line, and the usage that the service reports in any other.

    `planned` is about no job. It holds what `shots=auto` chose for a request under some `caps`:
    the `shots` of a row, and the `placements` of the states whose energies are measured.
    """

    event: Literal["planned", "sending", "refused", "sent", "missing", "done", "failed", "usage"]
    tag: str
    time: AwareDatetime
    backend: str = ""
    purpose: str = ""
    shots: NonNegativeInt = 0
    seconds: NonNegativeFloat | None = None
    rows: list[tuple[str, list[int]]] = []
    job_id: str = ""
    counts: list[tuple[str, dict[int, Counts]]] = []
    error: str = ""
    caps: dict[str, float] = {}
    placements: list[StatePlacement] = []


@dataclass
class SentJob:
    """One attempt to send a job, which has an `id` once the service is known to have it.

    Attributes:
        seconds: The usage that the service has `reported`, and until then the estimate.
        missing_since: When the service first failed to find the job or its result.
    """

    tag: str
    time: datetime
    rows: list[tuple[str, list[int]]]
    shots: int
    seconds: float
    id: str = ""
    reported: bool = False
    missing_since: datetime | None = None


@dataclass
class JobLog:
    """The jobs of `backend` in the run folder `folder`, or in memory without one.

    Attributes:
        counts: For each experiment's key, the counts of the rows that have come back.
        plans: For each request of `shots=auto`, its last `planned` line.
    """

    backend: str
    folder: Path | None = None
    counts: dict[str, dict[int, Counts]] = field(default_factory=lambda: defaultdict(dict))
    plans: dict[str, JobEvent] = field(default_factory=dict)
    _charged: dict[str, SentJob] = field(default_factory=dict)
    _open: dict[str, SentJob] = field(default_factory=dict)
    _size: int = 0

    def __post_init__(self) -> None:
        if not self.folder:
            return
        for number, line in enumerate(complete_lines(path := self.folder / JOBS), 1):
            try:
                self._apply(JobEvent.model_validate_json(line))
            except ValueError:
                raise InputError(
                    f"{path} is damaged at line {number}. It is the record of the shots that "
                    "have been paid for, so nothing is sent until the line is restored"
                ) from None
            self._size += len(line)

    @property
    def spent(self) -> Spending:
        """The shots and seconds of all jobs that the service has or may have."""
        jobs = self._charged.values()
        return Spending(sum(job.shots for job in jobs), sum(job.seconds for job in jobs))

    def unreported(self) -> list[SentJob]:
        """The jobs that have ended, and whose usage the service has yet to report."""
        jobs = self._charged.values()
        return [job for job in jobs if job.id and not job.reported and job.tag not in self._open]

    def open_jobs(self, keys: Iterable[str]) -> list[SentJob]:
        """The jobs that have not ended and that hold rows of these experiments."""
        wanted = set(keys)
        return [job for job in self._open.values() if any(key in wanted for key, _ in job.rows)]

    def write(self, event: str, tag: str, **fields: Any) -> None:
        """Record an event, and wait until it is on the disk."""
        time = datetime.now(UTC).replace(microsecond=0)
        entry = JobEvent.model_validate({"event": event, "tag": tag, "time": time, **fields})
        if self.folder:
            with JsonLinesWriter(self.folder / JOBS, self._size) as writer:
                written = writer.append(entry.model_dump_json(exclude_defaults=True))
                writer.sync()
            self._size += written
        self._apply(entry)

    def _apply(self, entry: JobEvent) -> None:
        tag = entry.tag
        if entry.event == "planned":
            self.plans[tag] = entry
            return
        if entry.event == "sending" and entry.backend == self.backend:
            seconds = entry.seconds or job_seconds([(entry.shots, 0.0)])
            sent = SentJob(tag, entry.time, entry.rows, entry.shots, seconds)
            self._open[tag] = self._charged[tag] = sent
            return
        if not (job := self._charged.get(tag)):
            return
        if entry.seconds is not None:
            job.seconds, job.reported = entry.seconds, True
        if entry.event == "sent":
            job.id = entry.job_id
        elif entry.event == "missing":
            job.missing_since = job.missing_since or entry.time
        else:
            self._open.pop(tag, None)
        if entry.event == "refused":
            del self._charged[tag]
        for key, rows in entry.counts:
            self.counts[key] |= rows
