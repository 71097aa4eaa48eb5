"""The lowest energy of a computational basis state, on any number of qubits."""

from collections.abc import Sequence

import numpy as np

import qas_bench as qb

ALWAYS_CERTAIN = 27
"""Up to this many qubits, a table of energies may span them all."""
MOST_JOINED = 22
"""The most qubits that it spans otherwise."""
_REPLICAS, _SWEEPS = 64, 200

_Term = tuple[tuple[int, ...], float]


def lowest_basis_energy(hamiltonian: qb.PauliSum) -> tuple[float, bool]:
    """The lowest energy of a basis state, and whether it is certain to be the lowest.

    It is certain on up to 27 qubits, and for chains, ladders and other sparse graphs of any size.
    Otherwise it is the best that simulated annealing finds.
    """
    terms = [
        (tuple(qubit for qubit, letter in enumerate(string) if letter == "Z"), coefficient)
        for string, coefficient in hamiltonian.terms.items()
        if not string.strip("IZ")
    ]
    order = _elimination_order(terms)
    if order is None:
        return _annealed(terms, hamiltonian.qubits), False
    return _eliminated(terms, order), True


def _elimination_order(terms: Sequence[_Term]) -> list[int] | None:
    """The qubits, each joining the fewest strangers when it goes; None if one has too many."""
    near: dict[int, set[int]] = {}
    for qubits, _ in terms:
        for qubit in qubits:
            near.setdefault(qubit, set()).update(qubits)
    order, most = [], len(near) if len(near) <= ALWAYS_CERTAIN else MOST_JOINED
    while near:
        small = [qubit for qubit in near if len(near[qubit]) <= most]
        if not small:
            return None
        order.append(min(small, key=lambda q: sum(len(near[q] - near[p]) for p in near[q])))
        joined = near.pop(order[-1]) - {order[-1]}
        for qubit in joined:
            near[qubit] = (near[qubit] | joined) - {order[-1]}
    return order


def _eliminated(terms: Sequence[_Term], order: Sequence[int]) -> float:
    """Minimise over one qubit at a time, for every state of the qubits that it interacts with."""
    turn = {qubit: index for index, qubit in enumerate(order)}
    buckets: list[list[tuple[list[int], qb.Array]]] = [[] for _ in range(len(order) + 1)]

    def file(turns: list[int], table: qb.Array) -> None:
        buckets[turns[0] if turns else -1].append((turns, table))

    for qubits, coefficient in terms:
        parity = np.bitwise_count(np.arange(2 ** len(qubits))) % 2
        file(sorted(turn[qubit] for qubit in qubits), np.where(parity, -coefficient, coefficient))
    for bucket in buckets[:-1]:
        joined = sorted({index for turns, _ in bucket for index in turns})
        total = np.zeros([1] * len(joined))
        while bucket:
            turns, table = bucket.pop()
            total = total + table.reshape([1 + (index in turns) for index in joined])
        file(joined[1:], total.min(axis=0))
    return float(sum(table.item() for _, table in buckets[-1]))


def _annealed(terms: Sequence[_Term], qubits: int) -> float:
    """The lowest energy that Metropolis chains meet while they cool."""
    rng = np.random.default_rng(0)
    touching: list[list[int]] = [[] for _ in range(qubits)]
    for index, (acted_on, _) in enumerate(terms):
        for qubit in acted_on:
            touching[qubit].append(index)
    rows = [np.array(indices) for indices in touching if indices]
    coefficients = np.array([coefficient for _, coefficient in terms])
    values = np.tile(coefficients[:, np.newaxis], _REPLICAS)
    hottest = float(np.mean([np.linalg.norm(coefficients[indices]) for indices in rows]))
    lowest = float(coefficients.sum())
    for temperature in hottest * np.geomspace(2, 0.05, _SWEEPS):
        allowances = temperature * rng.exponential(size=(len(rows), _REPLICAS))
        for indices, allowance in zip(rows, allowances, strict=True):
            local = values[indices]
            values[indices] = np.where(-2 * local.sum(axis=0) < allowance, -local, local)
        lowest = min(lowest, float(values.sum(axis=0).min()))
    return lowest
