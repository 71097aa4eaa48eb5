"""The edges on which primitives place their unitaries, as positions among the live qubits."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, get_args

Edge = tuple[int, ...]
Boundary = Literal["periodic", "open"]
Filter = Literal["right", "left", "odd", "even", "inside", "outside"]
Order = Literal["forward", "backward", "alternate"]
Pairing = Literal["cycle", "nearest"]

FILTERS: tuple[Filter, ...] = get_args(Filter)
PATTERN = re.compile(r"(0+1|1+0)[01]*|(?=.*[*!])[01*!]+")
"""Bits of both kinds, which repeat, or bits with wildcards, which stretch."""
DECAY = re.compile(r"1/d(?:\^(?P<power>[0-9](?:\.[0-9]+)?))?|1/(?P<base>[1-9](?:\.[0-9]+)?)\^d")


def convolution_edges(
    live: int, arity: int, stride: int, step: int, offset: int, boundary: Boundary
) -> list[Edge]:
    """Edges that start at every `step`-th position from `offset` and have gaps of `stride`."""
    if boundary == "periodic":
        stride, offset = stride % live or 1, offset % live
    spans = (range(start, start + arity * stride, stride) for start in range(offset, live, step))
    edges = [
        tuple(position % live for position in span)
        for span in spans
        if boundary == "periodic" or span[-1] < live
    ]
    edges = [edge for edge in edges if len(set(edge)) == arity]
    return edges[:1] if arity == live else edges  # All would be on the same qubits.


def marked_positions(pattern: str, live: int, offset: int) -> list[int]:
    """The positions at which a filter has a 1."""
    bits = _bits(pattern, max(0, live - offset))
    return [offset + i for i, bit in enumerate(bits) if bit == "1"]


def pooled_positions(pattern: str, live: int, offset: int) -> list[int]:
    """The positions that a filter pools, in the order of their edges. One at least stays."""
    pooled = marked_positions(pattern, live, offset)[: live - 1]
    return pooled[::-1] if pattern == "right" else pooled


def pooling_edges(
    pooled: Sequence[int],
    kept: Sequence[int],
    arity: int,
    stride: int,
    step: int,
    boundary: Boundary,
    pairing: Pairing,
) -> list[Edge]:
    """Edges from `arity - 1` pooled positions at a time to a kept one, or each pooled one alone."""
    if arity == 1:
        return [(position,) for position in pooled]
    edges = []
    size = arity - 1
    for i in range(len(pooled) // size):
        group = pooled[i * size : (i + 1) * size]
        if pairing == "nearest":
            distances = [sum(abs(position - target) for position in group) for target in kept]
            index = distances.index(min(distances)) + stride
        else:
            index = i * step + stride
        if boundary == "periodic" or index < len(kept):
            edges.append((*group, kept[index % len(kept)]))
    return edges


def ordered(edges: list[Edge], order: Order | Sequence[int]) -> list[Edge]:
    """`edges` in a named order, or those with the listed numbers first."""
    if order == "forward":
        return edges
    if order == "backward":
        return edges[::-1]
    if order == "alternate":
        return edges[::2] + edges[1::2]
    numbers = dict.fromkeys([*order, *range(len(edges))])
    return [edges[number] for number in numbers if number < len(edges)]


def decay_factor(decay: str | None, edge: Edge) -> float:
    """The factor on the angles of `edge`, from the distance between its outer qubits."""
    if decay is None or len(edge) == 1:
        return 1.0
    power, base = _decay_constants(decay)
    distance = max(edge) - min(edge)
    return float(1 / (distance**power * base**distance))


@lru_cache(maxsize=64)
def _decay_constants(decay: str) -> tuple[float, float]:
    """The p and b of a decay that is written as 1 / (d^p b^d)."""
    parts = DECAY.fullmatch(decay)
    assert parts, "the primitive has checked it"
    return (0.0, float(parts["base"])) if parts["base"] else (float(parts["power"] or 1), 1.0)


def _stretched(pattern: str, count: int) -> str:
    """`pattern` at length `count`, with a run of 0s for each `*` and of 1s for each `!`.

    The runs are equally long, but for the first ones, which take what is left over.
    """
    runs = pattern.count("*") + pattern.count("!")
    length, longer = divmod(max(0, count - (len(pattern) - runs)), runs)
    lengths = iter([length + 1] * longer + [length] * (runs - longer))
    fill = {"*": "0", "!": "1"}
    return "".join(fill[c] * next(lengths) if c in fill else c for c in pattern)[:count]


def _bits(pattern: str, count: int) -> str:
    """A 1 for each pooled qubit. Qubits beyond the end of the string are kept."""
    if "*" in pattern or "!" in pattern:
        return _stretched(pattern, count)
    half, rest = count // 2, count - count // 2
    named = {
        "right": "0" * rest + "1" * half,
        "left": "1" * half,
        "odd": "01" * half,
        "even": "10" * half,
        "inside": "0" * (rest - rest // 2) + "1" * half,
        "outside": "1" * (half - half // 2) + "0" * rest + "1" * (half // 2),
    }
    return named.get(pattern, (pattern * max(1, count // len(pattern)))[:count])
