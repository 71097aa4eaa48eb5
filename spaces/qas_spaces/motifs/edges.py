"""Which qubits a primitive joins. Everything here counts positions in the list of live qubits."""

from collections.abc import Sequence
from typing import Literal, get_args

Edge = tuple[int, ...]
Boundary = Literal["periodic", "open"]
Filter = Literal["right", "left", "odd", "even", "inside", "outside"]
Order = Literal["forward", "backward", "alternate"]
Pairing = Literal["cycle", "nearest"]

FILTERS: tuple[Filter, ...] = get_args(Filter)


def convolution_edges(
    live: int, arity: int, stride: int, step: int, offset: int, boundary: Boundary
) -> list[Edge]:
    """Edges that start at every `step`-th position from `offset` and have gaps of `stride`."""
    if boundary == "periodic":
        stride, offset = stride % live or 1, offset % live
    reaches = (range(start, start + arity * stride, stride) for start in range(offset, live, step))
    edges = [
        tuple(position % live for position in reach)
        for reach in reaches
        if boundary == "periodic" or reach[-1] < live
    ]
    edges = [edge for edge in edges if len(set(edge)) == arity]
    return edges[:1] if arity == live else edges


def pooled_positions(pattern: str, live: int, offset: int) -> list[int]:
    """The positions that a filter pools, in the order of their edges. One at least stays."""
    bits = _bits(pattern, max(0, live - offset))
    pooled = [offset + i for i, bit in enumerate(bits) if bit == "1"][: live - 1]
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
    for i, group in enumerate(zip(*[iter(pooled)] * (arity - 1), strict=False)):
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


def _bits(pattern: str, count: int) -> str:
    """A 1 for each pooled qubit. Qubits beyond the end of the string are kept."""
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
