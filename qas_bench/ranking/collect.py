"""Finding the finished searches under some folders. No plugin code is run to read them."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qas_bench.config.device import ENERGY_METHODS, DeviceOptions
from qas_bench.config.formats import CONFIG, IDENTITY, migrated, require_format
from qas_bench.config.overrides import PLUGIN_SECTIONS, flattened
from qas_bench.errors import InputError, describe, shell_command
from qas_bench.loop.result import Result, read_result
from qas_bench.ranking.runs import BaselineScore, Run, read_lookups, settings_by_kind
from qas_bench.ranking.versions import with_file_versions, without_new_defaults
from qas_bench.storage.comparison import CEILING, LABELS, LOG, LOOKUPS, TABLES, Labels, read_log
from qas_bench.storage.files import first_problem, read_json, regular
from qas_bench.storage.folder import JOURNAL, RESULT
from qas_bench.storage.hardware import HARDWARE, read_hardware
from qas_bench.storage.result import Summary


@dataclass
class Collection:
    """The runs that were found, and the reasons for those that cannot be ranked.

    Attributes:
        folders: Where they were looked for.
        commands: The command lines that make the runs again.
        left_out: Why each damaged, unfinished or repeated run is not counted.
        skipped: Why each pairing was declined.
        failed: The error of each search of a comparison that has no result.
        versions: A remark on each plugin of which the runs used several versions.
    """

    folders: Sequence[Path]
    runs: list[Run] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    versions: list[str] = field(default_factory=list)
    _found: list[tuple[Run, Path | None]] = field(default_factory=list)

    def add(self, run: Run, origin: Path) -> None:
        """Add `run`, which was read from `origin`. It is in `runs` after the next `refresh`."""
        self._found.append((run, origin))

    def join(self, published: Sequence[Run]) -> None:
        """Add the `published` runs of the tasks and seeds that are here, or all if none match.

        One that has been run again here is passed over.
        """
        ours = {(run.labels.task, run.seed) for run in self.runs}
        shared = [run for run in published if (run.labels.task, run.seed) in ours]
        self._found += [(run, None) for run in _relabelled(shared or published, self.runs)]
        self.refresh()

    def refresh(self) -> None:
        """Fill `runs`: versions of a plugin file are told apart, and a repeat counts only once."""
        runs, self.versions = with_file_versions(without_new_defaults([r for r, _ in self._found]))
        self.runs = []
        origins: dict[str, Path | None] = {}
        for run, (_, origin) in zip(runs, self._found, strict=True):
            key = json.dumps([run.labels[:2], run.settings, run.seed], sort_keys=True)
            if key not in origins:
                origins[key] = origin
                self.runs.append(run)
            elif origin:
                self.left_out[str(origin)] = f"it repeats seed {run.seed} of {origins[key]}"

    @contextmanager
    def reading(self, path: Path) -> Iterator[None]:
        """List `path` under `left_out` if the block fails to read it."""
        try:
            yield
        except InputError as error:
            self.left_out[str(path)] = str(error).removeprefix(f"{path} ").replace(f"{path}/", "")
        except ValidationError as error:
            self.left_out[str(path)] = f"is damaged: {first_problem(error)}"
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            self.left_out[str(path)] = f"is damaged: {describe(error)}"


def collect(folders: Sequence[Path]) -> Collection:
    """The runs in and under `folders`."""
    found = Collection(folders)
    visited: set[Path] = set()
    for top in folders:
        if not top.is_dir():
            raise InputError(f"{top} is {'not a folder' if top.exists() else 'not there'}")
        for name, below, files in os.walk(top, followlinks=True):
            folder = Path(name)
            below[:] = sorted(d for d in below if d != TABLES and not d.startswith("."))
            if (real := folder.resolve()) in visited:
                below.clear()
                continue
            visited.add(real)
            if {IDENTITY, JOURNAL, RESULT} & set(files):
                _add_run_folder(found, folder)
            if LOG in files:
                with found.reading(folder / LOG):
                    log = read_log(folder)
                    found.commands += log.commands
                    found.skipped |= log.skipped
                    found.failed |= log.failed
            if LOOKUPS in files:
                with found.reading(folder / LOOKUPS):
                    for run in read_lookups(folder / LOOKUPS)[0]:
                        found.add(run, folder / LOOKUPS)
    found.refresh()
    return found


def _relabelled(published: Sequence[Run], ours: Sequence[Run]) -> list[Run]:
    """`published`, with a new label for each strategy that `ours` has run with other options.

    Ours then has one name in every ranking, which `focus` and the mean ranks go by.
    """
    trimmed = without_new_defaults([*ours, *published])
    methods = {run.labels: run.settings.method for run in trimmed[: len(ours)]}
    differing = {
        run.labels.strategy
        for run in trimmed[len(ours) :]
        if methods.get(run.labels, run.settings.method) != run.settings.method
    }

    def relabelled(run: Run) -> Run:
        version = run.settings.method.get("version")
        mark = f"version={version}" if version else "published"
        labels = run.labels._replace(strategy=f"{run.labels.strategy} ({mark})")
        return run.model_copy(update={"labels": labels})

    return [relabelled(run) if run.labels.strategy in differing else run for run in published]


def _add_run_folder(found: Collection, folder: Path) -> None:
    with found.reading(folder):
        for name in (IDENTITY, JOURNAL, RESULT, LABELS, HARDWARE):
            regular(folder / name)
        result = read_result(folder)
        run = _with_ceiling(found, _checked_run(result, folder), folder)
        found.add(run, folder)
        if not (folder / LABELS).exists():
            found.commands.append(shell_command("run", f"config={folder / CONFIG}"))
        with found.reading(folder / HARDWARE):
            for entry in read_hardware(folder, result.best.index):
                found.add(_measured(run, entry), folder / HARDWARE)


def _with_ceiling(found: Collection, run: Run, folder: Path) -> Run:
    """`run` with the ceiling that its comparison has stored, as TASK/SPACE/ceiling-SEED.json."""
    path = folder.parent.parent / CEILING.format(seed=run.seed)
    if (folder / LABELS).exists() and path.is_file():
        with found.reading(path):
            return run.model_copy(update={"ceiling": BaselineScore(**read_json(path))})
    return run


def _checked_run(result: Result, folder: Path) -> Run:
    """The run in `folder`, or an `InputError` if its files disagree."""
    identity = read_json(folder / IDENTITY)
    settings, summary = identity["settings"], Summary.from_json(result.summary)
    settings = migrated(settings, identity["format"])
    config = flattened(migrated(result.config, identity["format"]))
    changed = [key for key, value in flattened(settings).items() if config.get(key) != value]
    claimed = {kind: settings[kind]["name"] for kind in PLUGIN_SECTIONS}
    labels = Labels(**(read_json(folder / LABELS) if (folder / LABELS).exists() else claimed))
    claimed |= {key: config[key] for key in ("seed", "budget", "budget_unit")}
    claimed |= {"data_hash": identity["data_hash"]}
    require_format(summary.format, folder / RESULT)
    changed += [key for key, value in claimed.items() if getattr(summary, key) != value]
    if changed:
        raise InputError(f"is damaged: its files disagree about {', '.join(changed)}")
    # Older folders have the timeout in their config alone.
    found = settings_by_kind(
        {"timeout": config.get("timeout")} | settings, summary.budget, summary.data_hash
    )
    if "former_timeouts" in identity:
        found.conditions["former_timeouts"] = identity["former_timeouts"]
    return Run.from_summary(summary, result.trials, labels, found, identity.get("plugins", {}))


def _measured(run: Run, entry: dict[str, Any]) -> Run:
    """`run` with its winner's figures on a device, under conditions of their own."""
    device = {"measured_on": entry["backend"], "shots": entry["shots"]}
    defaults = DeviceOptions().identity() | {"rows": None} | dict.fromkeys(ENERGY_METHODS, True)
    for key, default in defaults.items():
        if key != "shots" and (value := entry.get("device", {}).get(key, default)) != default:
            device[key] = value
    device |= entry.get("caps", {})
    sizes = {name: value for name, value in run.metrics.items() if name not in run.reported}
    return run.model_copy(
        update={
            "settings": run.settings._replace(conditions=run.settings.conditions | device),
            "score": float(entry["score"]),
            "metrics": sizes | entry["metrics"],
            "winner_score": None,
            "curve": [],
            "ceiling": None,
            "acceptable_score": None,
        }
    )
