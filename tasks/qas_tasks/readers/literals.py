"""Reading JSON, and the values that Python prints, without running any of it."""

import ast
import json
import warnings
from typing import Any, NamedTuple

import qas_bench as qb
from qas_tasks.readers.files import MIB, require_size

MAX_PRINTOUT_BYTES = 8 * MIB
_WRAPPERS = {"array", "tensor", "str_", "float32", "float64", "complex64", "complex128", "int64"}


class Call(NamedTuple):
    """A printed constructor, such as `Operator([[1, 0], [0, 1]])`. `name` has no module."""

    name: str
    arguments: list[Any]
    keywords: dict[str, Any]


def parse_literal(text: str) -> Any:
    """Parse JSON or a printed value. Tuples and sets become lists, and constructors `Call`s.

    Raises:
        SyntaxError: If the text is neither JSON nor such a value.
        InputError: If it is too long, or was shortened with `...` when it was printed.
    """
    try:
        return json.loads(text, object_pairs_hook=_mapping)
    except (json.JSONDecodeError, RecursionError):
        require_size(len(text), MAX_PRINTOUT_BYTES, "the printed value holds")
    try:
        with warnings.catch_warnings(action="ignore"):
            return _value(ast.parse(text.strip(), mode="eval").body)
    except (RecursionError, MemoryError, TypeError, OverflowError):
        raise SyntaxError("not a plain value") from None


def _mapping(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    mapping: dict[Any, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise qb.InputError(f"the key {key!r:.60} is there twice")
        mapping[key] = value
    return mapping


def _value(node: ast.expr | None) -> Any:
    match node:
        case ast.Constant(value) if value is Ellipsis:
            raise qb.InputError(
                f"line {node.lineno}: `...` stands for entries that were left out in printing"
            )
        case ast.Constant(value):
            return value
        case ast.List(items) | ast.Tuple(items) | ast.Set(items):
            return [_value(item) for item in items]
        case ast.Dict(keys, values):
            return _mapping([(_key(k), _value(v)) for k, v in zip(keys, values, strict=True)])
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return -_value(operand) if isinstance(sign, ast.USub) else +_value(operand)
        case ast.BinOp(left, ast.Add() | ast.Sub() as sign, ast.Constant(complex() as imaginary)):
            return _value(left) + (imaginary if isinstance(sign, ast.Add) else -imaginary)
        case ast.Name(name) | ast.Attribute(attr=name):
            return Call(name, [], {})
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name), arguments, keywords):
            values = [_value(argument) for argument in arguments]
            if name in _WRAPPERS and values:
                return values[0]
            return Call(name, values, {str(word.arg): _value(word.value) for word in keywords})
    raise SyntaxError("not a plain value", ("", getattr(node, "lineno", 1), 0, ""))


def _key(node: ast.expr | None) -> Any:
    return tuple(map(_key, node.elts)) if isinstance(node, ast.Tuple) else _value(node)
