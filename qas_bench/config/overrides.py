"""From `key=value` words, keyword arguments and a YAML file to one nested mapping."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qas_bench.config.formats import read_config
from qas_bench.config.options import scalar
from qas_bench.config.presets import read_preset
from qas_bench.config.yaml_text import MAX_DEPTH, parse_yaml
from qas_bench.errors import InputError

PLUGIN_SECTIONS = ("strategy", "space", "task")
DEVICE_KEYS = ("shots", "max_shots", "max_seconds", "dry_run")
"""Short for `device.shots` and so on, so that `run` takes them as `hardware` does."""
_PATH_KEYS = ("out", "config", "circuit", "report", "warm_start", "plugins")
"""Settings that name a file or folder, which may look like a number, as in `out=1.10`."""


def parse_words(words: Iterable[str]) -> dict[str, Any]:
    """`key=value` words as a flat mapping. Brackets, braces and quotes start YAML."""
    settings = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals or not key:
            raise InputError(f"expected key=value, not {word!r}")
        if key in settings:
            raise InputError(f"{key}= is given twice")
        if not text:
            raise InputError(f"{key}= has no value")
        settings[key] = parse_yaml(text, f"{key}=") if text[0] in "[{'\"" else _bare(key, text)
    return settings


def gathered(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The nested settings of a search: `settings`, then their `config` file, then the `preset`."""
    given = _unfolded(settings)
    path = given.pop("config", None)
    if path is not None:
        given = merged(_unfolded(read_config(Path(str(path)))), given)
    preset = given.pop("preset", None)
    if preset is None:
        return given
    defaults = _unfolded(read_preset(preset))
    under_noise, noise = defaults.pop("noise_training", {}), given.get("noise")
    if isinstance(noise, Mapping) and noise.get("train") is True:
        defaults = merged(defaults, under_noise)
    if "name" in given.get("task", {}):
        defaults.get("task", {}).pop("name", None)  # The preset's options hold for that task too.
    return merged(defaults, given)


def nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with dotted keys unfolded. `task=iris` is short for `task.name=iris`."""
    tree: dict[str, Any] = {}
    for key, value in settings.items():
        path = key.split(".")
        if not all(path) or len(path) > MAX_DEPTH:
            raise InputError(f"{key!r} is not a valid key")
        if key in PLUGIN_SECTIONS and not isinstance(value, Mapping):
            path.append("name")
        for step in reversed(path):
            value = {step: value}
        tree = _joined(tree, value, key)
    return tree


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """`base` updated recursively with `over`. Naming another plugin drops the first's options."""
    result = dict(base)
    for key, value in over.items():
        old = result.get(key)
        if isinstance(old, Mapping) and isinstance(value, Mapping):
            same_plugin = value.get("name", old.get("name")) == old.get("name", value.get("name"))
            value = merged(old, value) if same_plugin else value
        result[key] = value
    return result


def flattened(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The leaves of `tree` under dotted keys."""
    leaves: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping) and value:
            leaves |= flattened(value, f"{prefix}{key}.")
        else:
            leaves[f"{prefix}{key}"] = value
    return leaves


def differing(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that do not have the same value in all of `settings`."""
    keys = dict.fromkeys(key for one in settings for key in one)
    return [key for key in keys if any(one.get(key) != settings[0].get(key) for one in settings)]


def _bare(key: str, text: str) -> Any:
    """The value of `key=text` without brackets or quotes."""
    value = scalar(text)
    is_number = type(value) in (int, float)
    return text if is_number and key in _PATH_KEYS else value


def _unfolded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """As `nested`, with the short `DEVICE_KEYS` written out."""
    full_keys = {key: f"device.{key}" for key in DEVICE_KEYS}
    return nested({full_keys.get(key, key): value for key, value in settings.items()})


def _joined(first: Mapping[str, Any], second: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The union of two trees, or an `InputError` about `key` if both set the same leaf."""
    result = dict(first)
    for name, value in second.items():
        if name in result:
            if not (isinstance(value, Mapping) and isinstance(result[name], Mapping)):
                raise InputError(f"{key}= conflicts with another setting of {name!r}")
            value = _joined(result[name], value, key)
        result[name] = value
    return result
