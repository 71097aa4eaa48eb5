"""Names that tell apart things with the same label, and text that is safe to show."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence

from qas_bench.config.overrides import differing
from qas_bench.types import Json

_LONGEST_VALUE = 40


def spelt(settings: Mapping[str, Json], keys: Sequence[str]) -> str:
    """Those of `keys` that `settings` has, as `key=value, key=value`."""
    return ", ".join(
        f"{re.sub(r'^(strategy|space|task)[.]', '', key)}={_short(settings[key])}"
        for key in keys
        if key in settings
    )


def distinct_names(things: Sequence[tuple[str, Mapping[str, Json]]]) -> list[str]:
    """Each label, with the settings in which it differs from others that have the same."""
    names = []
    for label, settings in things:
        details = spelt(settings, differing([other for name, other in things if name == label]))
        names.append(printable(f"{label} ({details})" if details else label))
    return names


def printable(text: str) -> str:
    """`text` on one line, without the characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def _short(value: Json) -> str:
    """`value` as text, or a hash of it if it is as long as a whole circuit."""
    text = value if isinstance(value, str) else json.dumps(value)
    if len(text) <= _LONGEST_VALUE:
        return text
    return f"#{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"
