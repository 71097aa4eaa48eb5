"""A run folder: creating one without overwriting anything, locking it, and reading it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, TypeAlias

from filelock import FileLock, Timeout

from qas_bench.config.formats import CONFIG, FORMAT, IDENTITY, require_format
from qas_bench.config.run import RunConfig
from qas_bench.config.yaml_text import dump_yaml, read_yaml
from qas_bench.errors import InputError
from qas_bench.storage.files import make_folder, read_json, write_atomically, write_json, writing

JOURNAL, RESULT, LOCK = "trials.jsonl", "result.json", ".lock"
STRATEGY_STATE, TASK_STATE = "strategy.npz", "task.npz"

PluginFiles: TypeAlias = Mapping[str, Mapping[str, str]]
"""The `file` and `hash` of each plugin that came from a file, under `strategy`, `metric.NAME`..."""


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
        """Raise unless the folder is absent, empty, or left by a run that died as it started."""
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
    def create(self, config: RunConfig, data_hash: str, plugins: PluginFiles) -> Iterator[None]:
        """Start a run here, and hold the lock."""
        self.require_unused()
        make_folder(self.path)
        with locked(self.path):
            self.require_unused()
            write_json(self.path / IDENTITY, _identity(config, data_hash, plugins))
            self.write_config(config)
            yield

    def update(self, config: RunConfig, plugins: PluginFiles) -> None:
        """Store the config of a search that goes on, and bring the folder to the current format.

        A plugin file that has changed is recorded with both hashes, as a version of its own.
        """
        identity = self.identity()
        stored = identity.get("plugins", {})
        for role in self.changed_plugins(plugins):
            both = f"{stored[role]['hash']}+{plugins[role]['hash']}"
            stored[role] = {**plugins[role], "hash": both}
        # In this order, a crash between the two leaves a folder that format 1's rules can read.
        self.write_config(config)
        write_json(
            self.path / IDENTITY, identity | _identity(config, identity["data_hash"], stored)
        )

    def identity(self) -> dict[str, Any]:
        """The content of `run.json`: the settings, data and plugin files that made the trials."""
        return read_json(self.path / IDENTITY)

    def note_former_timeout(self, timeout: float | None) -> None:
        """Record a former `timeout` that decided the outcome of some trials."""
        identity = self.identity()
        identity.setdefault("former_timeouts", []).append(timeout)
        write_json(self.path / IDENTITY, identity)

    def changed_plugins(self, plugins: PluginFiles) -> dict[str, str]:
        """A message for each plugin whose file has changed since it was last used here."""
        stored = self.identity().get("plugins", {})
        return {
            role: f"the plugin file {now['file']} has changed since {self.path} was run"
            for role, now in plugins.items()
            if role in stored and not stored[role]["hash"].endswith(now["hash"])
        }

    @property
    def format(self) -> object:
        """The version of the format in which the folder was written."""
        return self.identity().get("format")

    def write_config(self, config: RunConfig) -> None:
        """Store the resolved config."""
        write_atomically(self.path / CONFIG, dump_yaml(config.to_json()))

    def settings(self) -> dict[str, Any]:
        """The stored config, or an `InputError` if this is no run that this version can read."""
        if not (self.path / CONFIG).is_file():
            cause = f"it has no {CONFIG}" if self.path.is_dir() else "there is no such folder"
            raise InputError(f"{self.path} is not a run folder: {cause}")
        require_format(self.format, self.path)
        return read_yaml(self.path / CONFIG)


def _identity(config: RunConfig, data_hash: str, plugins: PluginFiles) -> dict[str, Any]:
    settings = config.identity()
    return {
        "format": FORMAT,
        "data_hash": data_hash,
        "settings": settings,
        "plugins": dict(plugins),
    }
