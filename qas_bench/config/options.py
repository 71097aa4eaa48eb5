"""The base of every settings model, and validation errors that a person can act on."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
)

from qas_bench.errors import InputError, unknown
from qas_bench.types import Json

_CONSTANTS = {
    "true": True,
    "True": True,
    "false": False,
    "False": False,
    "null": None,
    "None": None,
}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_REAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


def scalar(text: str) -> Json:
    """The number, bool or None that `text` spells, or else the text.

    The rules are JSON's, not YAML 1.1's: `1e-3` is a number, while `no` and `0101` stay text.
    """
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text) and not text.lstrip("+-").isdigit():
        return float(text)
    return _CONSTANTS.get(text, text)


class Options(BaseModel):
    """Settings that are immutable, refuse unknown names and take their help from docstrings."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @field_validator("*", mode="wrap")
    @classmethod
    def _lists_without_brackets(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        """Where a list is wanted, `a,b` and `a` mean `[a, b]` and `[a]`."""
        try:
            return handler(value)
        except ValidationError as error:
            wants_list = [item["type"] in ("list_type", "tuple_type") for item in error.errors()]
            # Where a number would do too, as for `seeds`, a bad one must not become a list.
            if all(wants_list) and type(value) in (int, float):
                with suppress(ValidationError):
                    return handler([value])
            if any(wants_list) and isinstance(value, str):
                with suppress(ValidationError):
                    return handler([scalar(part.strip()) for part in value.split(",")])
            raise


ModelT = TypeVar("ModelT", bound=BaseModel)


def validated(model: type[ModelT], values: Mapping[str, Any], prefix: str = "") -> ModelT:
    """`values` as a `model`, or an `InputError` about the first thing wrong with them."""
    try:
        return model.model_validate(dict(values))
    except ValidationError as error:
        problems = error.errors()
    owner, path = _locate(model, problems[0]["loc"])
    name = ".".join(filter(None, [prefix, *path]))
    first = problems[0]
    if first["type"] == "extra_forbidden":
        stem = name.removesuffix(path[-1])
        raise unknown("option", name, [stem + field for field in owner.model_fields])
    if first["type"] == "missing" and len(first["loc"]) == len(path):
        raise InputError(f"{name}= is required")
    if first["type"] == "literal_error" and len(problems) == 1:
        raise unknown(name, first["input"], _literals(str(first["ctx"]["expected"])))
    # A union of types reports once for each of its members.
    reasons = dict.fromkeys(
        problem["msg"].removeprefix("Value error, ")
        for problem in problems
        if _locate(model, problem["loc"])[1] == path
    )
    shown = f"{name}={first['input']!r:.80}" if path else prefix or "settings"
    raise InputError(f"{shown}: {'; or '.join(reasons)}")


def _locate(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[Any, list[str]]:
    """The innermost model on the way to `location`, and the option names that lead there."""
    path = []
    for step in map(str, location):
        path.append(step)
        field = model.model_fields.get(step)
        kinds = (field.annotation, *get_args(field.annotation)) if field else ()
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if not inner or len(path) == len(location):
            break
        model = inner[0]
    return model, path


def _literals(expected: str) -> list[str]:
    return [choice.strip("'") for choice in expected.replace(" or ", ", ").split(", ")]
