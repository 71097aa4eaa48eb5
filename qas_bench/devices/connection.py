"""All that is said to qiskit-ibm-runtime, and what its errors mean.

Credentials stay inside the client, which finds them itself. They are struck from its messages.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from qas_bench.circuits.fake_backends import fake_backend
from qas_bench.errors import InputError, SearchError, describe, missing_extra

try:
    import qiskit_ibm_runtime as runtime
    from qiskit.providers.exceptions import QiskitBackendNotFoundError
    from qiskit_ibm_runtime.accounts.exceptions import AccountsError
    from qiskit_ibm_runtime.api.exceptions import RequestsApiError

    from qas_bench.devices.snapshot import Snapshot
except ImportError as error:
    raise missing_extra("IBM's client", "ibm", error) from None

_WAIT_SECONDS = 60


class JobFailed(SearchError):
    """The service turned a job down, or it failed or was cancelled."""


class Transient(SearchError):
    """The service could not be reached, or was overloaded."""


class Connection(ABC):
    """A backend, and the means of finding its jobs again."""

    real: bool
    backend: Any

    def __init__(self) -> None:
        self._secrets = [os.environ.get("QISKIT_IBM_TOKEN")]

    @abstractmethod
    def find(self, tag: str) -> str | None:
        """The id of the job that was sent with `tag`, if the service has one."""

    @abstractmethod
    def retrieve(self, job_id: str) -> Any | None:
        """A job sent by an earlier process; None if it ended with that process."""

    @abstractmethod
    def _mode(self, seed: int) -> Any:
        """What the Sampler runs on."""

    def submit(self, pubs: Sequence[Any], shots: int, tag: str, seed: int) -> Any:
        """Send a job. Twirling stays off, since it would round the shots up."""
        options = {
            "environment": {"job_tags": [tag]},
            "twirling": {"enable_gates": False, "enable_measure": False},
        }
        with self._translated():
            return runtime.Sampler(self._mode(seed), options).run(pubs, shots=shots)

    def ended(self, job: Any) -> bool:
        """Wait for `job` for a while, and say whether it has ended."""
        with self._translated(), suppress(runtime.RuntimeJobTimeoutError):
            job.wait_for_final_state(timeout=_WAIT_SECONDS)
            return True
        return False

    def result(self, job: Any) -> Any:
        """The results of an ended job, one for each PUB."""
        with self._translated():
            if job.status() == "DONE":
                return job.result()
            reason = "it was cancelled"
            try:
                if job.status() != "CANCELLED":
                    job.result()
            except Exception as error:
                reason = self._scrubbed(error)
        raise JobFailed(reason)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            text, status = self._scrubbed(error), _status(error)
            if status in (401, 403) or isinstance(error, AccountsError):
                raise InputError(
                    f"no usable IBM Quantum account ({text}). Save one with "
                    "QiskitRuntimeService.save_account, or set QISKIT_IBM_TOKEN"
                ) from None
            if isinstance(error, runtime.RuntimeJobNotFound):
                raise JobFailed(text) from None
            if status is None:
                raise SearchError(text) from None
            if 400 <= status < 500 and status not in (408, 429):
                raise JobFailed(text) from None
            raise Transient(text) from None

    def _scrubbed(self, error: Exception) -> str:
        text = describe(error)
        for secret in filter(None, self._secrets):
            text = text.replace(secret, "***")
        return text


class Fake(Connection):
    """A stored calibration, simulated in this process."""

    real = False

    def __init__(self, name: str) -> None:
        super().__init__()
        self.backend = fake_backend(name)
        self._name = name

    def find(self, tag: str) -> None:
        return None

    def retrieve(self, job_id: str) -> None:
        return None

    def _mode(self, seed: int) -> Any:
        return Snapshot(self._name, seed)


class Service(Connection):
    """A device of the IBM Quantum Platform."""

    real = True

    def __init__(self, name: str, account: str | None) -> None:
        super().__init__()
        with self._translated():
            self._service = runtime.QiskitRuntimeService(name=account)
            self._secrets.append((self._service.active_account() or {}).get("token"))
            try:
                self.backend = self._service.backend(name)
            except QiskitBackendNotFoundError:
                names = [backend.name for backend in self._service.backends()]
            else:
                _ = self.backend.target  # Fetched here, where a failure is translated.
                return
        if not names:  # The client reports a failure to list them as an empty list.
            raise Transient("it lists no backends for this account")
        raise InputError(f"this account has no backend {name!r}; it has {', '.join(names)}")

    def find(self, tag: str) -> str | None:
        with self._translated():
            jobs = self._service.jobs(job_tags=[tag], include_mocks=True)
        return str(jobs[0].job_id()) if jobs else None

    def retrieve(self, job_id: str) -> Any:
        with self._translated():
            return self._service.job(job_id)

    def _mode(self, seed: int) -> Any:
        return self.backend


def is_real(backend: str) -> bool:
    """Whether `backend` costs money. Raises unless it is `fake:NAME` or `ibm:NAME`."""
    kind, _, name = backend.partition(":")
    if kind not in ("fake", "ibm") or not name:
        raise InputError(f"backend={backend} must be fake:NAME, as in fake:manila, or ibm:NAME")
    return kind == "ibm"


def connect(backend: str, account: str | None) -> Connection:
    """The connection to `fake:NAME` or `ibm:NAME`."""
    name = backend.partition(":")[2]
    return Service(name, account) if is_real(backend) else Fake(name)


def _status(error: BaseException | None) -> int | None:
    """The HTTP status behind `error`, which the client often wraps; -1 if no answer came."""
    while error is not None:
        if isinstance(error, RequestsApiError):
            return int(error.status_code)
        if isinstance(error, runtime.IBMNotAuthorizedError):
            return 401
        if isinstance(error, OSError):
            return -1
        error = error.__cause__ or error.__context__
    return None
