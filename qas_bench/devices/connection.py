"""The connection to a real or a fake backend, through qiskit-ibm-runtime.

Credentials stay inside the client, which finds them itself. They are removed from its messages.
"""

import logging
import os
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np

from qas_bench.circuits.fake_backends import fake_backend
from qas_bench.config.device import DeviceOptions
from qas_bench.errors import InputError, describe, missing_extra

try:
    import qiskit_ibm_runtime as runtime
    from qiskit.primitives import PrimitiveResult
    from qiskit.providers.exceptions import QiskitBackendNotFoundError

    from qas_bench.devices import aer
    from qas_bench.devices.batching import JobContents, sampler_options
    from qas_bench.devices.costs import USUAL_DELAY
    from qas_bench.devices.experiment import REGISTER
    from qas_bench.devices.faults import Blocked, JobFailed, Missing, Transient, translate_error
    from qas_bench.devices.outcomes import Counts
except ImportError as error:
    raise missing_extra("IBM's client", "ibm", error) from None

logger = logging.getLogger(__name__)

CALIBRATION_SECONDS = 900
"""A real device's calibration is read again when it has been held for this long."""
WAIT_SECONDS, POLL_SECONDS = 60, 2
"""How long one wait for a job lasts, and how often the service is asked meanwhile."""
_BATCH_CLOSED = "Error code 1217"


class Connection(ABC):
    """A backend, with the means to submit jobs and to find them again."""

    real: bool
    backend: Any

    def __init__(self) -> None:
        self._secrets = [os.environ.get("QISKIT_IBM_TOKEN")]

    @property
    def delay(self) -> float:
        """The seconds between two shots."""
        return getattr(self.backend.configuration(), "default_rep_delay", None) or USUAL_DELAY

    @abstractmethod
    def _run(self, job: JobContents, options: dict[str, Any]) -> Any:
        """Hand `job` to a Sampler with these options."""

    def check(self, job: JobContents) -> None:  # noqa: B027
        """Raise `Unsuitable` if `job` is not worth sending."""

    def refresh(self) -> bool:
        """Read the calibration again if it is old, and say whether it was."""
        return False

    def find(self, tag: str) -> str | None:
        """The id of the job that was sent with `tag`, if the service lists one."""
        return None

    def retrieve(self, job_id: str) -> Any | None:
        """A job that an earlier process has sent, if the service keeps jobs."""
        return None

    def usage(self, job: Any) -> float | None:
        """The seconds that the service bills for an ended job, once it says."""
        return None

    def seconds_left(self) -> float | None:
        """The seconds left of the instance's allowance, if it has one and the service says."""
        return None

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Group the jobs that are submitted within the block, so that they queue as one."""
        yield

    def submit(self, job: JobContents, tag: str, time_limit: int) -> Any:
        """Send `job`, which the service is to end after `time_limit` device seconds."""
        options = sampler_options(job.options)
        options |= {"environment": {"job_tags": [tag]}, "max_execution_time": time_limit}
        with self._translated(sending=True):
            return self._run(job, options)

    def ended(self, job: Any) -> bool:
        """Wait for `job` for a while, and say whether it has ended."""
        with self._translated(), suppress(runtime.RuntimeJobTimeoutError):
            job.wait_for_final_state(timeout=WAIT_SECONDS, poll_interval=POLL_SECONDS)
            return True
        return False

    def is_queued(self, job: Any) -> bool:
        """Whether `job` has yet to start."""
        with self._translated():
            return job.status() in ("INITIALIZING", "QUEUED")

    def result(self, job: Any) -> list[list[Counts]]:
        """For each PUB of an ended job, the counts of each of its parameter sets."""
        with self._translated():
            status = job.status()
            result = job.result() if status == "DONE" else None
        if isinstance(result, PrimitiveResult):
            return [_counts(pub.data[REGISTER]) for pub in result]
        if status == "DONE":
            raise Missing("the job is done, and its result is not there")
        if status == "CANCELLED":
            # No circuit is to blame for that. The client keeps the reason out of its own error.
            why = getattr(job, "_reason", None)
            message = f"it was cancelled ({why})" if why else "it was cancelled"
            raise Blocked(self._scrubbed(message))
        reason = "the service gave no reason"
        try:
            job.result()
        except runtime.RuntimeJobMaxTimeoutError:
            raise Blocked(
                "it ran over its time limit, which a larger device.max_seconds may raise"
            ) from None
        except Exception as error:
            reason = self._scrubbed(error)
        raise Blocked(reason) if _BATCH_CLOSED in reason else JobFailed(reason)

    @contextmanager
    def _translated(self, sending: bool = False) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise translate_error(error, self._scrubbed(error), sending) from None

    @contextmanager
    def _optional(self, what: str) -> Iterator[None]:
        """Carry on without `what` if the service does not give it."""
        try:
            yield
        except Exception as error:
            logger.info("going on without %s: %s", what, self._scrubbed(error))

    def _scrubbed(self, error: Exception | str) -> str:
        text = error if isinstance(error, str) else describe(error)
        for secret in filter(None, self._secrets):
            text = text.replace(secret, "***")
        return text


class Fake(Connection):
    """A fake backend: a stored calibration, simulated in this process."""

    real = False

    def __init__(self, name: str) -> None:
        super().__init__()
        self.backend = fake_backend(name)
        self._name = name

    def check(self, job: JobContents) -> None:
        if not aer.suits_density_matrices(job):
            for part in job.parts:
                aer.chain_of(part.compiled.circuit)  # It raises if Aer cannot simulate that.

    def result(self, job: Any) -> list[list[Counts]]:
        if isinstance(job, _DensityMatrixJob):
            return aer.simulated_counts(job.contents, self._name)
        return super().result(job)

    def _run(self, job: JobContents, options: dict[str, Any]) -> Any:
        if aer.suits_density_matrices(job):
            return _DensityMatrixJob(job)
        seeded = options | {"simulator": {"seed_simulator": job.seed % 2**31}}
        sampler = runtime.Sampler(aer.FakeSimulator(self._name, job.seed), seeded)
        return _DeferredJob(lambda: sampler.run(job.pubs(), shots=job.options.shots_taken))


class _DensityMatrixJob:
    """A fake job that is simulated by density matrices when its result is asked for."""

    def __init__(self, contents: JobContents) -> None:
        self.contents = contents
        self._id = str(uuid.uuid4())

    def job_id(self) -> str:
        return self._id

    def wait_for_final_state(self, **_: Any) -> None:
        pass


class _DeferredJob:
    """A fake job that starts at the first query, so that jobs are simulated one at a time."""

    def __init__(self, start: Callable[[], Any]) -> None:
        self._started = cache(start)
        self._id = str(uuid.uuid4())

    def job_id(self) -> str:
        return self._id

    def __getattr__(self, name: str) -> Any:
        return getattr(self._started(), name)


class Service(Connection):
    """A device of the IBM Quantum Platform."""

    real = True

    def __init__(self, name: str, options: DeviceOptions) -> None:
        super().__init__()
        self._batching, self._mode = False, None
        self._calibrated = time.monotonic()
        instance = {"instance": options.instance} if options.instance else {}
        with self._translated():
            self._service = runtime.QiskitRuntimeService(name=options.account, **instance)
            self._secrets.append((self._service.active_account() or {}).get("token"))
            try:
                self.backend = self._service.backend(name)
            except QiskitBackendNotFoundError:
                names = [backend.name for backend in self._service.backends()]
            else:
                _ = self.backend.target  # Fetched here, where a failure is translated.
                return
        if not names or name in names:  # The client leaves out what it has failed to fetch.
            raise Transient("its list of backends is incomplete")
        raise InputError(f"this account has no backend {name!r}; it has {', '.join(names)}")

    def refresh(self) -> bool:
        old = time.monotonic() - self._calibrated >= CALIBRATION_SECONDS
        if old:
            with self._translated():
                self.backend.refresh()
            self._calibrated = time.monotonic()
        return old

    def find(self, tag: str) -> str | None:
        with self._translated():
            jobs = self._service.jobs(job_tags=[tag], include_mocks=True)
        return str(jobs[0].job_id()) if jobs else None

    def retrieve(self, job_id: str) -> Any:
        with self._translated():
            return self._service.job(job_id)

    def usage(self, job: Any) -> float | None:
        # `job.usage()` gives 0 both for a job that was free and for one not yet accounted for.
        with self._optional("the job's usage"):
            usage = job.metrics()["usage"]
            if usage["status"] != "pending":
                return float(usage["qpu_charge_time_seconds"])
        return None

    def seconds_left(self) -> float | None:
        with self._optional("the instance's allowance"):
            usage = self._service.usage()
            # The plan may be spent although the instance's own limit is not.
            spent = usage.get("usage_limit_reached")
            return 0.0 if spent else float(usage["usage_remaining_seconds"])
        return None

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Use a Batch. A Session is billed while it waits for us, and the free plan has none."""
        if self._batching:
            yield
            return
        self._batching = True
        try:
            yield
        finally:
            mode, self._batching, self._mode = self._mode, False, None
            if isinstance(mode, runtime.Batch):
                with self._optional("closing the batch"):
                    mode.close()  # Its jobs still run.

    def _run(self, job: JobContents, options: dict[str, Any]) -> Any:
        if self._batching and self._mode is None:
            self._mode = self.backend
            with self._optional("a batch"):
                self._mode = runtime.Batch(self.backend)
        sampler = runtime.Sampler(self._mode or self.backend, options)
        return sampler.run(job.pubs(), shots=job.options.shots_taken)


def _counts(bits: Any) -> list[Counts]:
    return [bits.get_int_counts(row) for row in np.ndindex(bits.shape)]


def is_real(backend: str) -> bool:
    """Whether `backend` costs money. Raises unless it is `fake:NAME` or `ibm:NAME`."""
    kind, _, name = backend.partition(":")
    if kind not in ("fake", "ibm") or not name:
        raise InputError(f"backend={backend} must be fake:NAME, as in fake:manila, or ibm:NAME")
    return kind == "ibm"


def connect(backend: str, options: DeviceOptions) -> Connection:
    """Connect to `fake:NAME` or `ibm:NAME`."""
    name = backend.partition(":")[2]
    return Service(name, options) if is_real(backend) else Fake(name)
