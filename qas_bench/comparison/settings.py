"""The settings of a comparison, and the searches that they stand for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import Field, field_validator

from qas_bench.config.options import Options, validated
from qas_bench.config.overrides import PLUGIN_SECTIONS, merged, nested
from qas_bench.config.run import STRATEGY_AIDS, Placement, RunConfig
from qas_bench.errors import InputError, unknown
from qas_bench.plugins.registry import Registry
from qas_bench.storage.comparison import Labels

MAX_SEEDS = 100_000
_PER_STRATEGY_SETTINGS = (*STRATEGY_AIDS, "objective")
"""The run's settings that one strategy of a list may have for itself."""


class CompareOptions(Options):
    """What a comparison has besides the settings of a search."""

    seeds: (
        Annotated[int, Field(ge=1, le=MAX_SEEDS)] | list[Annotated[int, Field(ge=0, lt=2**32)]]
    ) = 10
    """How many seeds, counted up from `seed`; or a list of them."""
    pairs: list[dict[str, Any]] = Field(default_factory=list)
    """Spaces with their tasks, instead of every space with every task. Each may have a `label`
    and settings of its own."""
    lookup: bool = False
    """Train every circuit of the space once, at `seed`, and let all searches look scores up."""
    ceiling: bool = False
    """Also train a very large circuit at each seed, free of limits and noise, and show it below
    the rankings. Under `lookup`, the space's best score takes its place."""
    against: str | None = None
    """`standard`, `quick` or `long`: run `strategy=` on that published suite, and rank it among the
    published searches without running those again. `pairs=` may then pick pairs by label.
    `tables`: likewise on the shipped tables, without training, at 100 seeds by default. `pairs=`
    may then pick tables by name, or name `.npz` files that `tabulate` has made."""

    @field_validator("seeds")
    @classmethod
    def _distinct(cls, seeds: int | list[int]) -> int | list[int]:
        if isinstance(seeds, list) and not 0 < len(seeds) == len(set(seeds)):
            raise ValueError("list at least one seed, and each only once")
        return seeds


class CompareConfig(CompareOptions, RunConfig):
    """Everything about a comparison. `strategy`, `space` and `task` may each name several."""

    @property
    def seed_list(self) -> list[int]:
        """The seeds of the searches."""
        if isinstance(self.seeds, list):
            return self.seeds
        return list(range(self.seed, self.seed + self.seeds))


@dataclass(frozen=True)
class PairingSettings:
    """The labels and nested settings of one strategy on one space for one task."""

    labels: Labels
    settings: dict[str, Any]


def on_suite(settings: Mapping[str, Any], suite: Mapping[str, Any]) -> dict[str, Any]:
    """Merge `settings` over those of a published `suite`. `pairs=` picks its pairs by label."""
    if "name" not in settings.get("strategy", {}):
        raise InputError("against= needs the strategy to rank: add strategy=NAME")
    if fixed := sorted(settings.keys() & {"space", "task", "budget", "budget_unit", "lookup"}):
        raise InputError(f"against= brings the settings of its suite, so {fixed[0]}= cannot be set")
    pairs = {pair["label"]: pair for pair in suite["pairs"]}
    labels = settings.get("pairs", list(pairs))
    labels = labels if isinstance(labels, list) else str(labels).split(",")
    for label in labels:
        if not isinstance(label, str) or label not in pairs:
            raise unknown("pair", label, pairs)
    return merged(suite, settings) | {"pairs": [pairs[label] for label in labels]}


def checked(settings: Mapping[str, Any], registry: Registry) -> CompareConfig:
    """Validate the nested `settings` of a comparison."""
    config = validated(CompareConfig, {**settings, "plugins": registry.files})
    if config.seed_list[-1] >= 2**32:
        raise InputError(f"seed={config.seed} leaves no room for {config.seeds} seeds below 2^32")
    return config


def list_pairings(
    settings: Mapping[str, Any], config: CompareConfig, registry: Registry
) -> list[PairingSettings]:
    """Every strategy on every pair of a space and a task."""
    shared = {k: v for k, v in settings.items() if k not in CompareOptions.model_fields}
    pairs = [nested(pair) for pair in config.pairs]
    for kind in ("space", "task"):
        if pairs and all("name" in part.get(kind, {}) for part in [shared, *pairs]):
            raise InputError(f"{kind}= would have no effect: each of the pairs names its own")
    found: dict[str, PairingSettings] = {}
    for pair in pairs or [{}]:
        if fixed := pair.keys() & {"seed", *CompareOptions.model_fields, *Placement.model_fields}:
            raise InputError(f"{min(fixed)}= holds for the whole comparison; a pair cannot set it")
        label = pair.pop("label", None)
        for pairing in _crossed(merged(shared, pair), label, registry):
            # Some file systems do not tell capitals from small letters.
            if found.setdefault(str(pairing.labels.folder).lower(), pairing) is not pairing:
                raise InputError(f"{pairing.labels} is there twice; give one of the two a label")
    return list(found.values())


def _crossed(
    settings: Mapping[str, Any], label: object, registry: Registry
) -> Iterator[PairingSettings]:
    strategies, spaces, tasks = (
        _members(kind, settings.get(kind, {}), registry) for kind in PLUGIN_SECTIONS
    )
    for task_label, task in tasks:
        for space_label, space in spaces:
            for strategy_label, strategy in strategies:
                named = task_label if label is None else _label(label)
                labels = Labels(strategy_label, space_label, named)
                yield PairingSettings(labels, {**settings, **strategy, **space, **task})


def _members(
    kind: str, section: Mapping[str, Any], registry: Registry
) -> list[tuple[str, dict[str, Any]]]:
    """The label and the settings of each plugin that `section` names.

    An option beside the list goes to all members that have it.
    """
    shared = dict(section)
    given = shared.pop("name", getattr(RunConfig(), kind)["name"])
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",")]
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not items:
        raise InputError(f"{kind}= names nothing")
    entries = [dict(item) if isinstance(item, Mapping) else {"name": item} for item in items]
    for entry in entries:
        if "name" not in entry:
            raise InputError(f"each {kind} needs a name, which {entry!r:.80} lacks")
    plugins = [registry.get(kind, entry["name"]) for entry in entries]
    known_options = {key for plugin in plugins for key in plugin.Options.model_fields}
    members = []
    for entry, plugin in zip(entries, plugins, strict=True):
        fields = plugin.Options.model_fields
        name = entry.pop("name")
        options = {k: v for k, v in shared.items() if k in fields or k not in known_options} | entry
        label = None if "label" in fields else options.pop("label", None)
        allowed = _PER_STRATEGY_SETTINGS if kind == "strategy" else ()
        method = {key: options.pop(key) for key in allowed if key in options and key not in fields}
        label = _default_label(name, entry) if label is None else _label(label)
        members.append((label, {kind: {"name": name, **options}, **method}))
    return members


def _default_label(name: str, options: Mapping[str, Any]) -> str:
    words = [
        f"{key}={PurePath(str(value)).name if key == 'path' else value}"
        for key, value in options.items()
    ]
    return f"{name}({', '.join(words)})" if words else name


def _label(given: object) -> str:
    text = str(given)
    if not isinstance(given, str | int | float) or not text.strip() or not text.isprintable():
        raise InputError(f"a label is one line of text, not {given!r:.80}")
    return text
