"""Options described from their models, for `--help`, `list` and the reference page."""

import json
import textwrap
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python


class Option(NamedTuple):
    """One option's entry in a help text."""

    key: str
    default: str
    meaning: str


def describe_options(model: type[BaseModel], prefix: str = "") -> Iterator[Option]:
    """Every option of `model`, with those of nested models under dotted keys."""
    for name, field in model.model_fields.items():
        kind = field.annotation
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from describe_options(kind, f"{prefix}{name}.")
            continue
        default = "(required)"
        if not field.is_required():
            value = to_jsonable_python(field.get_default(call_default_factory=True))
            value = value.get("name", value) if isinstance(value, dict) else value
            default = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
        meaning = " ".join((field.description or "").split())
        literals = [member for member in (kind, *get_args(kind)) if get_origin(member) is Literal]
        choices = [str(choice) for literal in literals for choice in get_args(literal)]
        if choices:
            meaning += f" Choices: {', '.join(choices)}."
        yield Option(prefix + name, default, meaning.strip())


def options_help(model: type[BaseModel], prefix: str = "") -> str:
    """The options of `model` as indented text."""
    return as_help(describe_options(model, prefix))


def as_help(options: Iterable[Option]) -> str:
    """`options` as indented text."""
    blocks = [
        f"  {key}={default}\n" + textwrap.indent(textwrap.fill(meaning, 90), " " * 6)
        for key, default, meaning in options
    ]
    return "\n".join(block.rstrip() for block in blocks)
