"""Reading a vector or matrix of complex numbers from text."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

import qas_bench as qb

_REAL = r"(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?"
_SPACED_COMPLEX = re.compile(rf"(?<![\w.])({_REAL}) *([-+]) +({_REAL}[ij])", re.IGNORECASE)
_PADDING = re.compile(r"(?<=[\d.]) +(?=[-+][\d.eE+-]*+[ij])")


def complex_array(rows: Sequence[Any]) -> qb.Array:
    """`rows` as an array of complex numbers."""
    try:
        return np.array(rows, dtype=complex)
    except (ValueError, TypeError):
        raise qb.InputError("the rows differ in length, or hold more than numbers") from None


def joins_numbers(content: str) -> bool:
    """Whether `parse_numbers` reads `[0.5 -0.5j]` as one number where two may have been typed.

    NumPy pads real parts with spaces, but never the longest, so its printouts leave no doubt.
    """
    unpadded = re.search(rf"[\d.][-+]{_REAL}[ij]", content, re.IGNORECASE)
    return "[" in content and bool(_PADDING.search(content)) and not unpadded


def parse_numbers(content: str) -> qb.Array:
    """The numbers in `content`, with a row to a line or to a pair of inner brackets."""
    lines = [line.partition("#")[0] for line in content.split("\n")]
    body = "\n".join(lines)
    bracketed = "[" in body
    has_other_separator = re.search(r"\d[ij)]?[;\t] *[-+(\d]", body)
    decimal_comma = has_other_separator and not bracketed and "." not in body
    rows: list[list[complex]] = [[]]
    for number, line in enumerate(lines, 1):
        if decimal_comma:
            line = re.sub(r"(?<=\d),(?=\d)", ".", line)
        line = _SPACED_COMPLEX.sub(r"\1\2\3", line)
        if bracketed:
            line = _PADDING.sub("", line)
        for word in re.findall(r"\]|[^\s,;\[\]\"']+", line):
            if word == "]":
                rows.append([])
                continue
            try:
                rows[-1].append(complex(re.sub(r"i(?=\)?$)", "j", word.replace("−", "-"))))
            except ValueError:
                cause = "marks entries left out in printing" if word == "..." else "is no number"
                raise qb.InputError(f"line {number}: {word:.40} {cause}") from None
        if not bracketed:
            rows.append([])
    return complex_array([row for row in rows if row])
