"""Reading and writing YAML as plain data: no tags, no aliases, bounded size and depth."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from qas_bench.config.options import scalar
from qas_bench.errors import InputError
from qas_bench.types import Json

MAX_BYTES = 1 << 20
MAX_DEPTH = 20


def read_yaml(path: Path) -> dict[str, Json]:
    """The mapping in a YAML file."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    value = parse_yaml(content, str(path))
    if not isinstance(value, dict | None):
        raise InputError(f"{path} must hold `key: value` lines")
    return value or {}


def parse_yaml(content: str | bytes, source: str) -> Json:
    """The value of one YAML document. `source` names it in errors."""
    if len(content) > MAX_BYTES:
        raise InputError(f"{source} is larger than the limit of {MAX_BYTES >> 20} MiB")
    try:
        events = yaml.parse(content, yaml.SafeLoader)
        starts = (event for event in events if isinstance(event, yaml.NodeEvent))
        documents = [_value(start, events, 0) for start in starts]
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        undecodable = isinstance(error.__context__, UnicodeDecodeError)
        cause = "it is not UTF-8 text; save it as that" if undecodable else str(error)
        raise InputError(f"{source}: {' '.join(cause.split())}") from None
    if len(documents) > 1:
        raise InputError(f"{source} holds {len(documents)} YAML documents instead of one")
    return documents[0] if documents else None


def dump_yaml(value: Json) -> str:
    """YAML that `parse_yaml` reads back as `value`."""
    return yaml.dump(value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


def _value(event: Any, events: Iterator[Any], depth: int) -> Json:
    line = f"line {event.start_mark.line + 1}"
    if isinstance(event, yaml.AliasEvent) or event.tag:
        raise InputError(f"{line}: aliases and tags are not allowed")
    if isinstance(event, yaml.ScalarEvent):
        if event.style:
            return event.value
        return None if event.value in ("", "~") else scalar(event.value)
    if depth == MAX_DEPTH:
        raise InputError(f"{line}: nested deeper than the limit of {MAX_DEPTH} levels")
    items = []
    while not isinstance(inner := next(events), yaml.CollectionEndEvent):
        items.append(_value(inner, events, depth + 1))
    if isinstance(event, yaml.SequenceStartEvent):
        return items
    mapping = {}
    for key, item in zip(map(str, items[::2]), items[1::2], strict=True):
        if key in mapping:
            raise InputError(f"the key {key!r} is given twice in the mapping at {line}")
        mapping[key] = item
    return mapping


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def text(self, data: str) -> yaml.Node:
        plain = isinstance(scalar(data), str) and data.isprintable()
        return self.represent_scalar("tag:yaml.org,2002:str", data, None if plain else '"')

    def sequence(self, data: list[Any]) -> yaml.Node:
        inline = not any(isinstance(item, dict) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=inline)


_Dumper.add_representer(str, _Dumper.text)
_Dumper.add_representer(list, _Dumper.sequence)
