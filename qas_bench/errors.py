"""The errors a user is meant to read, and the wording they share."""

import shlex
import subprocess
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

PROGRAM = "python -m qas_bench"
"""How messages spell the command line's name."""


def shell_command(*words: object) -> str:
    """The command line with these arguments, quoted for this system's shell."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return f"{PROGRAM} {join([str(word) for word in words])}"


class InputError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits with 2."""


class Unsuitable(InputError):
    """A plugin declines a pairing, and says why. `compare` lists the pairing as skipped."""


class MissingData(InputError, AttributeError):
    """A task that has only its saved state was asked for something that needs its data."""


class StopSearch(Exception):
    """Raised by a strategy's `propose` to end the search before its budget is spent."""


class SearchError(RuntimeError):
    """A run cannot go on although its input is valid. The command line exits with 1."""


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest of them."""
    valid = sorted(choices)
    nearest = get_close_matches(str(name).lower(), valid, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {what} {name!r}.{hint} Choices: {', '.join(valid) or 'none'}")


def describe(error: BaseException) -> str:
    """The message of an exception, after its type unless it is one of this module's."""
    if isinstance(error, InputError | SearchError):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def located(error: BaseException) -> str:
    """As `describe`, with the place that raised it if the error is not one of ours."""
    if isinstance(error, InputError | SearchError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{describe(error)} ({Path(frame.filename).name}, line {frame.lineno})"


def trace(error: BaseException) -> str:
    """The whole traceback; empty for an error of ours that no other error caused."""
    if isinstance(error, InputError | SearchError) and error.__cause__ is None:
        return ""
    return "".join(traceback.format_exception(error))


def missing_extra(what: str, extra: str, error: Exception) -> InputError:
    """The error for an optional dependency that is missing, with the command to install it."""
    return InputError(
        f"{what} cannot be imported ({describe(error)}). "
        f'Install it with: pip install "qas-bench[{extra}]"'
    )


@contextmanager
def noting(note: str, kind: type[BaseException] = BaseException) -> Iterator[None]:
    """Add `note` to errors of this `kind`, for the command line to print below its message."""
    try:
        yield
    except kind as error:
        error.add_note(note)
        raise
