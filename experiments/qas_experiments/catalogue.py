"""Finding the experiments. Each is one YAML file in this package, and is named after it."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

import qas_bench as qb

HOME = Path(__file__).parent


@dataclass(frozen=True)
class Definition:
    """The content of an experiment's YAML file.

    Attributes:
        path: The file.
        title: What the experiment shows, on one line.
        paper: The paper's authors and title; empty for an experiment of our own.
        run: `MODULE:FUNCTION`, the module being beside the file. It is given an `Experiment`.
        settings: Whatever the function needs to know.
        quick: The settings that differ in quick mode.
        figures: The label of each figure, and the paper's value: a number, a text or null.
        needs_data: Whether quick mode reads a data set that would have to be downloaded.
    """

    path: Path
    title: str
    run: str
    settings: dict[str, Any]
    quick: dict[str, Any]
    figures: dict[str, float | str | None]
    paper: str = ""
    needs_data: bool = False

    def function(self) -> Callable[..., None]:
        """The function that `run` names."""
        module, _, name = self.run.partition(":")
        package = self.path.parent.relative_to(HOME.parent).parts
        function: Callable[..., None] = getattr(import_module(".".join([*package, module])), name)
        return function

    def resolved(self, quick: bool, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The settings of a run. A key of `changes` is dotted, and starts with a known setting."""
        settings = deepcopy(merged(self.settings, self.quick if quick else {}))
        for key, value in changes.items():
            first, *inner = key.split(".")
            require_among("setting", first, settings)
            for step in reversed(inner):
                value = {step: value}
            settings = merged(settings, {first: value})
            if not _has_type_of(settings[first], default := self.settings.get(first)):
                raise qb.InputError(f"{key}= needs a value like its default, {default!r:.200}")
        return settings


def names() -> list[str]:
    """The names of all experiments."""
    return sorted(path.stem for path in HOME.rglob("*.yaml"))


def definition(name: str) -> Definition:
    """The experiment called `name`."""
    require_among("experiment", name, names())
    (path,) = HOME.rglob(f"{name}.yaml")
    return Definition(path, **yaml.safe_load(path.read_bytes()))


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """`over` laid on `base`: mappings merge, and anything else replaces."""
    both = {key for key in over if isinstance(over[key], dict) and isinstance(base.get(key), dict)}
    return {**base, **over, **{key: merged(base[key], over[key]) for key in both}}


def require_among(what: str, name: str, choices: Iterable[str]) -> None:
    """Raise an `InputError` with the nearest match unless `name` is one of `choices`."""
    if name not in (valid := sorted(choices)):
        nearest = get_close_matches(name, valid, n=1, cutoff=0.4)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise qb.InputError(f"unknown {what} {name!r}.{hint} Choices: {', '.join(valid)}")


def _has_type_of(value: Any, default: Any) -> bool:
    """Whether `value` is of the same kind as `default`. Experiments check nothing further."""
    if type(default) is int:
        return type(value) is int and value >= min(default, 1)
    if isinstance(default, list) and default and isinstance(value, list):
        return bool(value) and all(
            any(_has_type_of(item, old) for old in default) for item in value
        )
    kind = (int, float) if isinstance(default, float) else type(default)
    return default is None or isinstance(value, kind)
