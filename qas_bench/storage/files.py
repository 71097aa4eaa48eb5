"""Reading and writing files, so that a crash or a full disk loses nothing already written."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Self

from pydantic import ValidationError

from qas_bench.errors import InputError, SearchError
from qas_bench.types import Json


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into an error that names it."""
    try:
        yield
    except OSError as error:
        raise SearchError(f"cannot write {path}: {error.strerror or error}") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` with `content` in one step."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    with writing(path):
        try:
            with scratch.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def write_json(path: Path, value: Json) -> None:
    """Replace `path` with `value` as indented JSON."""
    write_atomically(path, json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Json]:
    """The JSON object in `path`."""
    try:
        value = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(value, dict):
        raise InputError(f"{path} is damaged: it holds no JSON object")
    return value


def make_folder(path: Path) -> None:
    """Create the folder `path` and its parents, unless they exist."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}") from None


class JsonLinesWriter:
    """Appends lines to a JSON Lines file. Each reaches the operating system at once.

    Args:
        path: The file, which is created if it is absent.
        size: If given, the bytes of its complete lines. A torn line after them is cut off.
    """

    def __init__(self, path: Path, size: int | None = None) -> None:
        self._path = path
        with writing(path):
            self._file = path.open("ab", buffering=0)
            if size is not None:
                self._file.truncate(size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def append(self, text: str) -> int:
        """Write the JSON `text` as one line, and return how many bytes that took."""
        line = text.encode() + b"\n"
        written = 0
        with writing(self._path):
            while written < len(line):
                written += self._file.write(line[written:])
        return written

    def sync(self) -> None:
        """Wait until every line is on the disk."""
        with writing(self._path):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        """Close the file."""
        self._file.close()


def complete_lines(path: Path) -> list[bytes]:
    """The lines of `path` with their ends; none if it is absent. A line cut short is left out."""
    try:
        with regular(path).open("rb") as file:
            return [line for line in file if line.endswith(b"\n")]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def regular(path: Path) -> Path:
    """Return `path`, or raise if it is a pipe or a device, which could be read for ever."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file")
    return path


def first_problem(error: ValidationError) -> str:
    """The location and the message of the first validation error."""
    first = error.errors()[0]
    return ": ".join(filter(None, [".".join(map(str, first["loc"])), first["msg"]]))


def is_absolute_path(value: object) -> bool:
    """Whether a stored setting is an absolute path, of this system or of another."""
    kinds = PurePosixPath, PureWindowsPath
    return isinstance(value, str) and any(kind(value).is_absolute() for kind in kinds)
