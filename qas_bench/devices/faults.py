"""Classifying the errors of IBM's client: try again, give up one job, or stop the run."""

from collections.abc import Iterator
from traceback import walk_tb

import qiskit_ibm_runtime as runtime
from ibm_cloud_sdk_core import ApiException
from qiskit_ibm_runtime.accounts.exceptions import AccountsError
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from requests import RequestException

from qas_bench.errors import InputError, SearchError

_NO_ANSWER = -1
_FAULTY_JOB = (400, 413, 422)
"""HTTP statuses with which the service objects to one job, and not to the account."""
_BEFORE_POSTING = ("prepare", "cloud_usage", "backend_status")
"""The client builds the program and makes two requests before it posts a job. Only the traceback
tells their errors from those of the post. If it renames them, such an attempt is charged."""


class JobFailed(SearchError):
    """The service turned a job down, or it failed. Other jobs may succeed."""


class Blocked(SearchError):
    """A job was turned down or ended for a cause that is not in its circuits, so the run stops."""


class Transient(SearchError):
    """The service could not be reached, or was overloaded."""


class NotTaken(Transient):
    """A transient error in sending a job that the service is known not to have. It is free."""


class Missing(Transient):
    """The service does not find a job or its result. Both can be late to appear."""


def translate_error(error: Exception, text: str, sending: bool) -> Exception:
    """Translate the client's `error` into ours, with the message `text`.

    Only an error in sending gives a job up, since afterwards it may have been paid for.
    """
    status = next(_statuses(error), None)
    early = sending and _came_before_posting(error)
    if status is not None and (status in (_NO_ANSWER, 408, 429) or status >= 500):
        if early or (sending and status == 429):
            return NotTaken(text)
        # The client blames the token for whatever goes wrong in logging in.
        return Transient(f"logging in failed: {_named(status)}" if _is_account(error) else text)
    if sending and status == 403:
        return Blocked(text)
    if status in (401, 403) or _is_account(error):
        return InputError(
            f"no usable IBM Quantum account ({text}). Save one with "
            "QiskitRuntimeService.save_account, or set QISKIT_IBM_TOKEN"
        )
    invalid = isinstance(error, runtime.IBMInputValueError)
    if sending and (invalid or (status in _FAULTY_JOB and not early)):
        return JobFailed(text)
    if early:
        return Blocked(text)
    if status is None:
        return InputError(text) if invalid else SearchError(text)
    if sending:
        return Blocked(text)
    return Missing(text) if status == 404 else Transient(text)


def require_time_left(left: float | None, needed: float, what: str) -> None:
    """Raise unless an instance that has `left` seconds can run `what`, which needs `needed`.

    The service takes a job of a spent instance, and holds it until there is time again.
    """
    if left is not None and (left <= 0 or needed > left):
        need = f" needs about {needed:,g} device seconds, and" if left > 0 else ""
        raise Blocked(
            f"{what}{need} was not sent: the instance has {left:,g} seconds left. Take it up again "
            "when time is available, or name another with device.instance="
        )


def _came_before_posting(error: BaseException | None) -> bool:
    """Whether `error` arose in one of the client's steps before it posts a job."""
    while error is not None:
        functions = [frame.f_code.co_name for frame, _ in walk_tb(error.__traceback__)]
        if any(name in _BEFORE_POSTING for name in functions):
            return True
        error = error.__cause__
    return False


def _is_account(error: Exception) -> bool:
    return isinstance(error, AccountsError)


def _named(status: int) -> str:
    return "no answer came" if status == _NO_ANSWER else f"HTTP status {status}"


def _statuses(error: BaseException | None) -> Iterator[int]:
    """The HTTP statuses behind `error`, which the client often wraps."""
    while error is not None:
        if isinstance(error, RequestsApiError | ApiException):
            yield int(error.status_code)
        elif isinstance(error, runtime.IBMNotAuthorizedError):
            yield 401
        elif isinstance(error, RequestException | ConnectionError | TimeoutError):
            yield _NO_ANSWER
        error = error.__cause__ or error.__context__
