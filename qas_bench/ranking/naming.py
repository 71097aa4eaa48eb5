"""Unique names for rows and boards, and text that is safe to print."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence

from qas_bench.config.overrides import differing
from qas_bench.types import Json

MAX_VALUE_LENGTH = 40


def format_settings(settings: Mapping[str, Json], keys: Sequence[str]) -> str:
    """Those of `keys` that `settings` has, as `key=value, key=value`."""
    return ", ".join(
        f"{re.sub(r'^(strategy|space|task)[.]', '', key)}={_short(settings[key])}"
        for key in keys
        if key in settings
    )


def distinct_names(labelled: Sequence[tuple[str, Mapping[str, Json]]]) -> list[str]:
    """A name for each label and its settings. Equal labels get the settings that differ."""
    names = []
    for label, settings in labelled:
        namesakes = [other for name, other in labelled if name == label]
        details = format_settings(settings, differing(namesakes))
        names.append(printable(f"{label} ({details})" if details else label))
    return names


def printable(text: str) -> str:
    """`text` on one line, with spaces in place of control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def _short(value: Json) -> str:
    """`value` as text, or its hash if it is long, as a whole circuit is."""
    text = value if isinstance(value, str) else json.dumps(value)
    if len(text) <= MAX_VALUE_LENGTH:
        return text
    return f"#{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"
