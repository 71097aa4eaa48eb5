"""Converting the settings of a comparison to plain data and to a command line."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qas_bench.comparison.plan import Pairing
from qas_bench.config.options import scalar, validated
from qas_bench.config.overrides import PLUGIN_SECTIONS, flattened
from qas_bench.config.run import Placement
from qas_bench.errors import shell_command
from qas_bench.plugins.base import Plugin
from qas_bench.plugins.registry import Registry
from qas_bench.types import Json


def as_plain_data(value: Any, registry: Registry, kind: str | None = None) -> Json:
    """Convert settings to JSON values. A plugin's class is registered and replaced by its name."""
    if isinstance(value, Plugin):
        options = value.options.model_dump(mode="json", exclude_unset=True)
        return {"name": as_plain_data(type(value), registry), **options}
    if isinstance(value, type):
        registry.add(value)
        return getattr(value, "name", None)
    if isinstance(value, Mapping):
        if isinstance(value.get("name"), Plugin):
            value = as_plain_data(value["name"], registry) | {
                k: value[k] for k in value if k != "name"
            }
        elif kind == "task":
            value = _as_declared(value, registry)
        return {
            str(key): as_plain_data(part, registry, key if key in PLUGIN_SECTIONS else kind)
            for key, part in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [as_plain_data(part, registry, kind) for part in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, str | int | float | None) else str(value)


def as_saved_settings(
    settings: Mapping[str, Any], files: list[str], pairings: Iterable[Pairing]
) -> Json:
    """The content of `comparison.yaml`: plain `settings`, with their paths made absolute."""
    configs = [pairing.config for pairing in pairings]
    sections = [s for c in configs for s in (c.strategy, c.space, c.task)]
    resolved = {item for s in sections for item in s.items() if isinstance(item[1], str)}
    resolved |= {("warm_start", str(config.warm_start)) for config in configs}

    def with_absolute_paths(value: Json, key: str = "") -> Json:
        if isinstance(value, dict):
            return {
                name: with_absolute_paths(part, name.rpartition(".")[2])
                for name, part in value.items()
            }
        if isinstance(value, list):
            return [with_absolute_paths(part) for part in value]
        if isinstance(value, str) and (key, whole := str(Path(value).absolute())) in resolved:
            return whole
        return value

    return with_absolute_paths(dict(settings)) | {"plugins": files}


def command_line(settings: Mapping[str, Any], files: list[str], out: Path) -> str:
    """The command that runs the comparison on any machine."""
    given = {k: v for k, v in settings.items() if k not in Placement.model_fields}
    if files:
        given["plugins"] = [Path(file).name for file in files]
    leaves = flattened(given) | {"out": out.resolve().name}
    words = (f"{key.removesuffix('.name')}={_word(value)}" for key, value in leaves.items())
    return shell_command("compare", *words)


def _as_declared(section: Mapping[str, Any], registry: Registry) -> Mapping[str, Any]:
    """A task's section after its validators, which may turn arrays into a file, for example."""
    name = section.get("name")
    if not (isinstance(name, str) and name in registry.names("task")):
        return section
    model = registry.get("task", name).Options
    ours = {
        k: section[k] for k in ("name", "label") if k in section and k not in model.model_fields
    }
    options = {key: value for key, value in section.items() if key not in ours}
    if options.keys() <= model.model_fields.keys():
        return section
    return {**ours, **validated(model, options, "task").model_dump(mode="json", exclude_unset=True)}


def _word(value: Json) -> str:
    """`value` as the command line takes it after `key=`."""
    bare = isinstance(value, str) and value[:1] not in "[{'\"" and scalar(value) == value
    return str(value) if bare else json.dumps(value, ensure_ascii=False)
