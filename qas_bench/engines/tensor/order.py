"""Contraction orders: which two tensors of a network are multiplied next."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from math import prod
from typing import NamedTuple

from qas_bench.engines.tensor.network import Network

MAX_MULTIPLICATIONS = 1e9
"""The most work for one input that the engine takes on."""
CHEAP_PER_TENSOR = 1500
"""With fewer multiplications than this for each tensor, a better order would save little time."""
_WITHIN_REACH = 16
"""How many times less work another greedy rule may find."""

_GREEDY_RULES = (
    lambda product, first, second, *_: product / (first + second),
    lambda product, first, second, *_: product - first - second,
    lambda product, first, second, *_: product / max(first, second),
)
"""Costs of a product, from its size and those of its factors. The cheapest is taken next."""

Pairs = Sequence[tuple[int, ...]]
"""The two tensors of each product. Products are numbered on from the network's own tensors."""


class Order(NamedTuple):
    """A contraction order of a network, with its cost.

    Attributes:
        multiplications: Its work, for one input.
        entries: The size of all its products together.
        pairs: The tensors of each product.
    """

    multiplications: float
    entries: float
    pairs: Pairs


def find_order(network: Network, places: Sequence[int]) -> Order:
    """The best of a sweep along the qubits, whose `places` are given, and a few greedy searches.

    The sweep suits chains, and amounts to a matrix product state. Greedy searches suit trees. The
    effort stops early if the work is small, or far beyond the limit.
    """
    best = _with_cost(network, _sweep(network, places))
    labels: dict[int, int] = {}
    shapes = tuple(
        frozenset([labels.setdefault(leg, len(labels)) for leg in tensor.legs])
        for tensor in network.tensors
    )
    sizes = tuple([network.sizes[leg] for leg in labels])
    for rule in range(len(_GREEDY_RULES)):
        cheap = best.multiplications <= CHEAP_PER_TENSOR * len(shapes)
        if cheap or (rule and best.multiplications > _WITHIN_REACH * MAX_MULTIPLICATIONS):
            break
        best = min(best, _with_cost(network, _greedy(shapes, sizes, rule)))
    return best


@lru_cache(maxsize=256)
def _greedy(shapes: tuple[frozenset[int], ...], sizes: tuple[int, ...], rule: int) -> Pairs:
    from opt_einsum.paths import ssa_greedy_optimize

    outputs = reduce(frozenset.symmetric_difference, shapes)
    lengths = dict(enumerate(sizes))
    return list(ssa_greedy_optimize(list(shapes), outputs, lengths, cost_fn=_GREEDY_RULES[rule]))


def _sweep(network: Network, places: Sequence[int]) -> Pairs:
    """Absorb vectors into their neighbours, which finishes a tree, then sweep along the qubits."""
    tensors, pairs = network.tensors, []
    legs = [set(tensor.legs) for tensor in tensors]
    current = {number: number for number in range(len(tensors))}
    owners: dict[int, list[int]] = {}
    for number, tensor in enumerate(tensors):
        for leg in tensor.legs:
            owners.setdefault(leg, []).append(number)
    for number in range(len(tensors)):
        while number in current and len(legs[number]) == 1:
            (leg,) = legs[number]
            if len(owners[leg]) == 1:
                break
            other = sum(owners[leg]) - number
            pairs.append((current[other], current.pop(number)))
            current[other] = len(tensors) + len(pairs) - 1
            legs[other].remove(leg)
            number = other

    def sweep_position(number: int) -> tuple[float, float]:
        qubits = tensors[number].qubits
        return sum(places[qubit] for qubit in qubits) / len(qubits), tensors[number].time

    boundary, *others = (current[number] for number in sorted(current, key=sweep_position))
    for other in others:
        pairs.append((boundary, other))
        boundary = len(tensors) + len(pairs) - 1
    return pairs


def _with_cost(network: Network, pairs: Pairs) -> Order:
    size = network.sizes.__getitem__
    legs = [frozenset(tensor.legs) for tensor in network.tensors]
    multiplications = entries = 0.0
    for first, second in pairs:
        legs.append(legs[first] ^ legs[second])
        product = prod(map(size, legs[-1]), start=1.0)
        entries += product
        multiplications += product * prod(map(size, legs[first] & legs[second]))
    return Order(multiplications, entries, pairs)
