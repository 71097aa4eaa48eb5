"""Estimating what work costs on a device, and checking it against the caps.

IBM bills the seconds for which a device is held. Its guide "Workload usage" gives the estimate
used here: two seconds a job, and for each shot the delay between shots plus the circuit's length.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from qas_bench.config.device import DeviceOptions
from qas_bench.errors import InputError

USUAL_DELAY = 250e-6
"""The seconds between two shots on most devices."""
_JOB_OVERHEAD = 2
_MIN_CIRCUIT_SECONDS = 100e-6
"""What the guide's quick formula allows for any circuit, with the reset of its qubits."""
_MAX_JOB_SECONDS = 3 * 3600
_TOTALS = ("jobs", "circuits", "total_shots", "device_seconds")


def job_seconds(circuits: Iterable[tuple[int, float]], delay: float = USUAL_DELAY) -> int:
    """The device seconds of a job, given the shots and the length in seconds of its circuits."""
    running = sum(shots * (delay + max(length, _MIN_CIRCUIT_SECONDS)) for shots, length in circuits)
    return _JOB_OVERHEAD + math.ceil(round(running, 6))


class Spending(NamedTuple):
    """The shots and the device seconds that a run folder has used on a backend."""

    shots: int
    seconds: float


@dataclass(frozen=True)
class CostEstimate:
    """The cost of some work. The last three figures are those of its largest circuit.

    `swaps` are the SWAP gates that routing adds. They are part of `two_qubit_gates`.
    """

    jobs: int = 0
    circuits: int = 0
    total_shots: int = 0
    device_seconds: int = 0
    depth: int = 0
    two_qubit_gates: int = 0
    swaps: int = 0

    def __add__(self, other: CostEstimate) -> CostEstimate:
        figures = {}
        for name, mine in asdict(self).items():
            theirs = getattr(other, name)
            figures[name] = mine + theirs if name in _TOTALS else max(mine, theirs)
        return CostEstimate(**figures)

    def __mul__(self, times: int) -> CostEstimate:
        totals = {name: getattr(self, name) * times for name in _TOTALS}
        return replace(self, **totals) if times else CostEstimate()

    def __str__(self) -> str:
        return f"{self.total_shots:,} shots in about {_duration(self.device_seconds)}"


@dataclass(frozen=True)
class Allowance:
    """The caps that `options` set for `backend`, and what has been `spent` under them."""

    backend: str
    options: DeviceOptions
    spent: Spending

    def require_room(self, cost: CostEstimate, what: str) -> None:
        """Raise an `InputError` about `what` unless `cost` stays within both caps."""
        options, spent = self.options, self.spent
        shots, seconds = spent.shots + cost.total_shots, spent.seconds + cost.device_seconds
        if cost.jobs and options.max_seconds and seconds > options.max_seconds:
            already = f", and {spent.seconds:,g} have been used on {self.backend}"
            raise InputError(
                f"{what} needs about {cost.device_seconds:,} device seconds"
                f"{already if spent.seconds else ''}, so it was not sent: "
                f"device.max_seconds={options.max_seconds:g} would have to be {math.ceil(seconds)}"
            )
        if cost.jobs and options.max_shots and shots > options.max_shots:
            already = f", and {spent.shots:,} have been sent to {self.backend}"
            raise InputError(
                f"{what} needs {cost.total_shots:,} shots{already if spent.shots else ''}, so it "
                f"was not sent: device.max_shots={options.max_shots} would have to be {shots}"
            )

    def time_limit(self, seconds: int, together: int) -> int:
        """The seconds after which the service is to end a job that should take `seconds`.

        A job that is ended is billed and gives nothing, so the limit is generous. But jobs that
        are sent at one time, and should take `together` in all, share what is left of the cap.
        """
        limit = min(3 * seconds + 30, _MAX_JOB_SECONDS)
        if cap := self.options.max_seconds:
            limit = min(limit, max(seconds, int((cap - self.spent.seconds) * seconds / together)))
        return limit


@dataclass(frozen=True)
class DryRun:
    """The report of a dry run: the `estimate` for the work that `covers` describes.

    Attributes:
        seconds_left: What the service says is left of the instance's allowance, if it has one.
    """

    allowance: Allowance
    estimate: CostEstimate
    covers: str
    seconds_left: float | None

    def to_json(self) -> dict[str, Any]:
        """The report as `--json` prints it."""
        options, spent = self.allowance.options, self.allowance.spent
        return {
            "dry_run": True,
            **asdict(self.estimate),
            "backend": self.allowance.backend,
            "shots": options.shots_taken,
            "covers": self.covers,
            "spent": spent.shots,
            "max_shots": options.max_shots,
            "spent_seconds": spent.seconds,
            "max_seconds": options.max_seconds,
            "instance_seconds_left": self.seconds_left,
        }

    def __str__(self) -> str:
        cost, options, spent = self.estimate, self.allowance.options, self.allowance.spent
        shots = options.shots_taken
        rows = {
            "jobs": f"{cost.jobs:,}",
            "shots": f"{cost.total_shots:,} ({cost.circuits:,} circuits of {shots:,})",
            "depth": f"{cost.depth:,} after transpiling, with {cost.two_qubit_gates:,} two-qubit "
            f"gates; routing added {cost.swaps:,} {'SWAP' if cost.swaps == 1 else 'SWAPs'}",
            "time": f"about {_duration(cost.device_seconds)}{remainder(self.seconds_left)}",
            "max_seconds": _verdict(options.max_seconds, spent.seconds, cost.device_seconds),
            "max_shots": _verdict(options.max_shots, spent.shots, cost.total_shots),
        }
        title = f"Dry run on {self.allowance.backend}, for {self.covers}. Nothing was sent."
        return "\n".join([title, *(f"  {name:<13}{text}" for name, text in rows.items())])


def remainder(seconds_left: float | None) -> str:
    """The clause that follows an estimate, if the instance's allowance is known."""
    return "" if seconds_left is None else f"; the instance has {seconds_left:,g} left"


def _verdict(cap: float | None, spent: float, more: float) -> str:
    if not cap:
        return "not set"
    verdict = "enough" if spent + more <= cap else "too few"
    return f"{cap:,.12g} with {spent:,.12g} already used: {verdict}"


def _duration(seconds: int) -> str:
    text = f"{seconds:,} device seconds"
    if seconds >= 3600:
        return f"{text} ({seconds / 3600:.1f} hours)"
    if seconds >= 120:
        return f"{text} ({seconds / 60:.0f} minutes)"
    return text
