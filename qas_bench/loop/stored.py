"""Reading a stored run back: its settings, wherever its folder now lies, and its task and space."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from qas_bench.config.formats import FORMAT, as_stored, migrated
from qas_bench.config.overrides import PLUGIN_SECTIONS, flattened, nested
from qas_bench.config.run import RunConfig
from qas_bench.errors import InputError, MissingData
from qas_bench.loop.setup import CheckedSettings, check
from qas_bench.plugins.registry import KINDS, Registry
from qas_bench.plugins.space import Space, SpaceContext, make_space
from qas_bench.plugins.task import Task, task_without_data
from qas_bench.plugins.trial import Trial
from qas_bench.storage.files import is_absolute_path, write_atomically
from qas_bench.storage.folder import TASK_STATE, RunFolder
from qas_bench.storage.result import Summary
from qas_bench.storage.state import pack_state, read_state

logger = logging.getLogger(__name__)

_WITH_PATHS = (*PLUGIN_SECTIONS, "plugins", "warm_start", "pairs")


def stored_settings(folder: RunFolder) -> dict[str, Any]:
    """The nested settings with which the search in `folder` goes on."""
    settings = nested(migrated(folder.settings(), folder.format))
    return as_stored(relocated(settings, folder.path))


def relocated(settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The `settings` of a run or a comparison, with missing paths looked for around `folder`.

    A project that is moved or renamed keeps its files at the same places relative to its runs.
    A task's data is recognised by its hash later, so a wrong find is refused and not used.
    """

    def found(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: found(part) for key, part in value.items()}
        if isinstance(value, list):
            return [found(part) for part in value]
        if not is_absolute_path(value) or Path(value).exists():
            return value
        existing = (path for path in _possible_locations(value, folder) if path.exists())
        return str(next(existing, value))

    return {key: found(value) if key in _WITH_PATHS else value for key, value in settings.items()}


def _possible_locations(path: str, run: Path) -> Iterator[Path]:
    """Each ending of `path`, the longest first, in each folder above `run`, the nearest first."""
    parts = PureWindowsPath(path).parts[1:]  # It splits at both kinds of slash.
    for start in range(len(parts)):
        for above in run.resolve().parents:
            yield above.joinpath(*parts[start:])


def require_same(folder: RunFolder, config: RunConfig, data_hash: str, registry: Registry) -> None:
    """Raise unless these are the settings and data with which the run in `folder` was started.

    A setting that the stored run lacks counts with the value that it then had in effect. The
    `timeout` may change; see `note_timeout`.
    """
    identity, settings = folder.identity(), config.identity()
    if identity.get("format") != FORMAT or identity.get("settings") != settings:
        _require_same_settings(folder, settings, data_hash, registry)
    if identity.get("data_hash") != data_hash:
        raise InputError(
            f"the task's data has changed since {folder.path} was started (hash {data_hash} "
            f"instead of {identity.get('data_hash')}); restore it, or start a new run"
        )


def _require_same_settings(
    folder: RunFolder, settings: Mapping[str, Any], data_hash: str, registry: Registry
) -> None:
    """Compare `settings` with the stored ones, as this version would write those."""
    identity = folder.identity()
    stored = migrated(identity.get("settings") or {}, identity.get("format"))
    stored = relocated(stored, folder.path)
    classes = [plugin for kind in KINDS for plugin in registry.uninstalled(kind)]
    try:
        started = check(as_stored(stored) | {"plugins": classes}).config.identity()
    except InputError:
        started = stored  # It names a plugin that is not here, which the comparison will show.
    engines = started.get("engine"), settings["engine"]
    if identity.get("format") == 1 and engines == ("native", "auto"):
        started["engine"] = "auto"  # The default of format 1, when there was nothing to choose.

    before, now = _leaves(started), _leaves(settings)
    for key in dict.fromkeys([*before, *now]):
        old, new = before.get(key), now.get(key)
        # The data's hash says what a task's file holds, wherever it lies.
        is_data = data_hash and key.startswith("task.") and is_absolute_path(old) and new
        if old == new or is_data or key == "timeout":
            continue
        how = f"with {key}={old!r:.80}, which has changed" if key in before else f"without {key}="
        raise InputError(f"{folder.path} was started {how}; restore it, or start a new run")


def _leaves(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in flattened(settings).items() if value != {}}


def note_timeout(folder: RunFolder, config: RunConfig, past: Sequence[Trial]) -> None:
    """If a trial of `past` would have ended otherwise under the new `timeout`, record the old one.

    The run is then ranked apart from those that had one timeout throughout.
    """
    before = folder.settings().get("timeout")
    if before == config.timeout:
        return
    timed_out = any("took longer than timeout=" in (trial.error or "") for trial in past)
    too_slow = config.timeout and any(trial.seconds > config.timeout for trial in past)
    if timed_out or too_slow:
        logger.warning("the timeout has changed, so %s will be ranked apart", folder.path)
        folder.note_former_timeout(before)


def store_task(task: Task, folder: Path) -> None:
    """Write the task's saved state and files into the run folder."""
    if (state := task.saved_state()) is not None:
        features = task.objectives()[0].inputs.features.shape[1]
        stored = {"qubits": task.qubits, "reads": task.reads, "features": features, "state": state}
        write_atomically(folder / TASK_STATE, pack_state(stored))
    for name, text in task.saved_files().items():
        write_atomically(folder / Path(name).name, text)


def stored_task(settings: CheckedSettings, summary: Summary, folder: Path | None) -> Task:
    """The task of a finished run. If its data has changed or gone, it has only its saved state."""
    data_hash = summary.data_hash
    stored = read_state(folder / TASK_STATE) if folder else None
    try:
        task = settings.make_task()
        if task.data_hash != data_hash:
            raise InputError(f"the task's data has changed since {folder} was run")
    except InputError as error:
        if stored is None:
            raise InputError(
                f"{error}. The run folder holds no fitted preprocessing to use in its place, and "
                "fitting it again on other data would give other predictions"
            ) from None
        kind, seed = settings.classes["task"], settings.config.seed
        task = task_without_data(kind, seed, settings.options("task"), str(error))
        task.qubits, task.reads, task.data_hash = stored["qubits"], stored["reads"], data_hash
    if stored:
        task.load_saved_state(stored["state"])
    if folder:
        # This version may know of a fault in the run that the run's own notes do not mention.
        for note in task.notes:
            if note not in summary.notes:
                warnings.warn(f"{folder}: {note}", stacklevel=1)
    return task


def stored_space(settings: CheckedSettings, task: Task, folder: Path | None) -> Space:
    """The space of a finished run on `task`."""
    try:
        return settings.make_space(task)
    except MissingData:
        stored = read_state(folder / TASK_STATE) if folder else None
    features = stored.get("features", 0) if stored else 0
    context = SpaceContext(settings.coupling(task), features)
    kind: type[Space] = settings.classes["space"]
    return make_space(kind, task.qubits, task.reads, context, settings.options("space"))
