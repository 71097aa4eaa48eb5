"""The journal of a run's device jobs: what was sent, under which id, and what came back.

Every line is on the disk before the step that it announces is taken, so after any crash the
log counts at least as many shots as the service has been sent.
"""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, NonNegativeInt

from qas_bench.errors import InputError
from qas_bench.storage.files import complete_lines, writing

JOBS = "jobs.jsonl"

Counts = dict[int, int]
"""How often each outcome was seen."""


class JobEvent(BaseModel):
    """One line. `sending` opens a job under a new tag, and the others tell what became of it.

    A `refused` job is one that the service is known not to have taken. It alone costs nothing.
    """

    event: Literal["sending", "refused", "sent", "done", "failed"]
    tag: str
    time: str
    backend: str = ""
    purpose: str = ""
    shots: NonNegativeInt = 0
    rows: list[tuple[str, list[int]]] = []
    job_id: str = ""
    counts: list[tuple[str, dict[int, Counts]]] = []
    error: str = ""


@dataclass
class SentJob:
    """One attempt to send a job, which has an `id` once the service is known to have it."""

    tag: str
    rows: list[tuple[str, list[int]]]
    shots: int
    id: str = ""


@dataclass
class JobLog:
    """The jobs of `backend` in the run folder `folder`, or in memory without one.

    Attributes:
        spent: The shots of all jobs that the service has or may have.
        counts: For each experiment's key, the counts of the rows that have come back.
    """

    backend: str
    folder: Path | None = None
    spent: int = 0
    counts: dict[str, dict[int, Counts]] = field(default_factory=lambda: defaultdict(dict))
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

    def open_jobs(self, keys: Iterable[str]) -> list[SentJob]:
        """The jobs that have not ended and that hold rows of these experiments."""
        wanted = set(keys)
        return [job for job in self._open.values() if any(key in wanted for key, _ in job.rows)]

    def write(self, event: str, tag: str, **fields: Any) -> None:
        """Record an event, and wait until it is on the disk."""
        time = datetime.now(UTC).isoformat(timespec="seconds")
        entry = JobEvent.model_validate({"event": event, "tag": tag, "time": time, **fields})
        if self.folder:
            line = entry.model_dump_json(exclude_defaults=True).encode() + b"\n"
            with writing(path := self.folder / JOBS), path.open("ab") as file:
                file.truncate(self._size)
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
            self._size += len(line)
        self._apply(entry)

    def _apply(self, entry: JobEvent) -> None:
        if entry.event == "sending" and entry.backend == self.backend:
            self._open[entry.tag] = SentJob(entry.tag, entry.rows, entry.shots)
            self.spent += entry.shots
        elif entry.event == "sent" and entry.tag in self._open:
            self._open[entry.tag].id = entry.job_id
        elif job := self._open.pop(entry.tag, None):
            if entry.event == "refused":
                self.spent -= job.shots
            for key, rows in entry.counts:
                self.counts[key] |= rows
