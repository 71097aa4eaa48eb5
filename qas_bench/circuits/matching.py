"""Matching the gates of two similar circuits, so that trained angles can be carried over."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Angle, FeatureAngle, Gate, Slot
from qas_bench.types import Array


def matching_slots(parent: Sequence[Gate], child: Circuit) -> Array:
    """Find the angles that a circuit can inherit from a similar one.

    Args:
        parent: The gates of the trained circuit.
        child: The new circuit.

    Returns:
        For each slot of `child`, the slot of the same gate among `parent`, or -1 if it is new.

    Examples:
        >>> rx, ry = qb.Gate("rx", (0,), (qb.Slot(0),)), qb.Gate("ry", (0,), (qb.Slot(1),))
        >>> qb.matching_slots([ry], qb.Circuit(1, (rx, ry)))
        array([-1,  1])
    """
    sources = [-1] * child.parameters
    for old, new in _matches(parent, child.gates):
        for old_angle, new_angle in zip(old.angles, new.angles, strict=False):
            for source, term in _matching_terms(old_angle, new_angle):
                if isinstance(source, Slot) and isinstance(term, Slot):
                    sources[term.number] = source.number
    return np.array(sources, dtype=int)


def _matching_terms(old: Angle, new: Angle) -> list[tuple[Angle, Angle]]:
    """Pair up two angles, or if both read data, their biases and the weights of each feature."""
    if not (isinstance(old, FeatureAngle) and isinstance(new, FeatureAngle)):
        return [(old, new)]
    old_weights = dict(zip(old.features, old.weights, strict=True))
    pairs: list[tuple[Angle, Angle]] = [(old.bias, new.bias)]
    for feature, weight in zip(new.features, new.weights, strict=True):
        if feature in old_weights:
            pairs.append((old_weights[feature], weight))
    return pairs


def _matches(parent: Sequence[Gate], child: Sequence[Gate]) -> Iterator[tuple[Gate, Gate]]:
    """Pair up like gates: the common start, the common end, and what lies between in order."""
    start, end, shortest = 0, 0, min(len(parent), len(child))
    while start < shortest and _alike(parent[start], child[start]):
        yield parent[start], child[start]
        start += 1
    while start + end < shortest and _alike(parent[-1 - end], child[-1 - end]):
        end += 1
        yield parent[-end], child[-end]
    waiting = defaultdict[object, deque[Gate]](deque)
    for gate in parent[start : len(parent) - end]:
        waiting[gate.name, gate.qubits, gate.when].append(gate)
    unmatched = []
    for gate in child[start : len(child) - end]:
        if queue := waiting.get((gate.name, gate.qubits, gate.when)):
            yield queue.popleft(), gate
        elif gate.angles:
            unmatched.append(gate)
    if unmatched:
        yield from _across_branches(parent, unmatched)


def _across_branches(
    parent: Sequence[Gate], unmatched: Sequence[Gate]
) -> Iterator[tuple[Gate, Gate]]:
    """Pair the gates of a new branch with those of the old branch that shares most outcomes."""
    seen = Counter[object]()
    for gate in unmatched:
        others = [
            old
            for old in parent
            if old.when != gate.when and old.qubits == gate.qubits and old.name == gate.name
        ]
        if others:
            mine = set(gate.when.outcomes if gate.when else ())
            nearest = max(others, key=lambda g: len(mine & set(g.when.outcomes)) if g.when else 0)
            branch = [old for old in others if old.when == nearest.when]
            key = gate.name, gate.qubits, gate.when
            yield branch[seen[key] % len(branch)], gate
            seen[key] += 1


def _alike(first: Gate, second: Gate) -> bool:
    return first.qubits == second.qubits and first.name == second.name and first.when == second.when
