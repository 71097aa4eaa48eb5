"""A run folder: creating one without overwriting anything, locking it, and reading it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qas_bench.config.overrides import flattened
from qas_bench.config.run import RunConfig
from qas_bench.config.yaml_text import dump_yaml, read_yaml
from qas_bench.errors import InputError
from qas_bench.storage.files import make_folder, read_json, write_atomically, write_json, writing

FORMAT = 1
CONFIG, JOURNAL, RESULT, IDENTITY = "config.yaml", "trials.jsonl", "result.json", "run.json"
LOCK = ".lock"


def require_format(stored: object, path: Path) -> None:
    """Raise unless this version can read the format `stored`, which `path` says it has."""
    if stored != FORMAT:
        raise InputError(f"{path} has format {stored}; this version reads format {FORMAT}")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other processes out of the folder `path`. The lock ends with its process."""
    lock = FileLock(path / LOCK, timeout=0)
    with writing(path):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"another process is working in {path}") from None
    try:
        yield
    finally:
        lock.release()


def new_folder(stem: str) -> Path:
    """A folder `runs/<stem>-<n>` that did not exist before."""
    for number in count(1):
        path = Path("runs", f"{stem}-{number}")
        try:
            path.mkdir(parents=True)
        except OSError as error:
            if not path.exists():
                raise InputError(f"cannot create {path}: {error.strerror}; choose out=") from None
        else:
            break
    return path


@dataclass(frozen=True)
class RunFolder:
    """The files of one search. Reading them runs no code."""

    path: Path

    def require_unused(self) -> None:
        """Raise unless the folder is absent, or holds no more than a start that was cut short."""
        if (self.path / CONFIG).exists():
            raise InputError(
                f"{self.path} already holds a run; `resume` it, or choose another out="
            )
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"out={self.path} is a file")
        names = [entry.name for entry in self.path.glob("*")]
        if any(name not in (LOCK, IDENTITY) and not name.endswith(".tmp") for name in names):
            raise InputError(f"{self.path} is not empty; choose another out=")

    @contextmanager
    def create(self, config: RunConfig, data_hash: str) -> Iterator[None]:
        """Start a run here, and hold the lock."""
        self.require_unused()
        make_folder(self.path)
        with locked(self.path):
            self.require_unused()
            identity = {"format": FORMAT, "data_hash": data_hash, "settings": config.identity()}
            write_json(self.path / IDENTITY, identity)
            self.write_config(config)
            yield

    def write_config(self, config: RunConfig) -> None:
        """Store the resolved config."""
        write_atomically(self.path / CONFIG, dump_yaml(config.to_json()))

    def settings(self) -> dict[str, Any]:
        """The stored config, once the folder is known to be a run that this version can read."""
        if not (self.path / CONFIG).is_file():
            cause = f"it has no {CONFIG}" if self.path.is_dir() else "there is no such folder"
            raise InputError(f"{self.path} is not a run folder: {cause}")
        require_format(read_json(self.path / IDENTITY).get("format"), self.path)
        return read_yaml(self.path / CONFIG)

    def require_same(self, config: RunConfig, data_hash: str) -> None:
        """Raise unless these are the settings and data with which the run was started."""
        identity = read_json(self.path / IDENTITY)
        now = flattened(config.identity())
        # Only the stored keys count, so that a later version may add options.
        for key, value in flattened(identity.get("settings") or {}).items():
            filled = value == {} and any(name.startswith(f"{key}.") for name in now)
            if filled or now.get(key, {}) != value:
                raise InputError(
                    f"{self.path} was started with {key}={value!r:.80}, which has changed; "
                    "restore it, or start a new run"
                )
        if identity.get("data_hash") != data_hash:
            raise InputError(
                f"the task's data has changed since {self.path} was started (hash {data_hash} "
                f"instead of {identity.get('data_hash')}); restore it, or start a new run"
            )
