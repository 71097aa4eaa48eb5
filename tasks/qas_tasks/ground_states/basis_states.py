"""The lowest energy of a computational basis state, on any number of qubits."""

from collections.abc import Sequence

import numpy as np

import qas_bench as qb

MAX_EXHAUSTIVE_QUBITS = 27
"""Up to this many qubits, a table of energies may span them all."""
MAX_TABLE_QUBITS = 22
"""The most qubits that a table spans in a wider Hamiltonian."""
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
        return _simulated_annealing(terms, hamiltonian.qubits), False
    return _bucket_elimination(terms, order), True


def _elimination_order(terms: Sequence[_Term]) -> list[int] | None:
    """The qubits in min-fill order, or None if eliminating them needs too large a table."""
    # NetworkX's `treewidth_min_fill_in` takes no limit on the width, and so can exceed ours.
    neighbours: dict[int, set[int]] = {}
    for qubits, _ in terms:
        for qubit in qubits:
            neighbours.setdefault(qubit, set()).update(qubits)
    max_width = len(neighbours) if len(neighbours) <= MAX_EXHAUSTIVE_QUBITS else MAX_TABLE_QUBITS

    def fill_in(qubit: int) -> int:
        return sum(len(neighbours[qubit] - neighbours[other]) for other in neighbours[qubit])

    order = []
    while neighbours:
        candidates = [qubit for qubit in neighbours if len(neighbours[qubit]) <= max_width]
        if not candidates:
            return None
        eliminated = min(candidates, key=fill_in)
        order.append(eliminated)
        clique = neighbours.pop(eliminated) - {eliminated}
        for qubit in clique:
            neighbours[qubit] = (neighbours[qubit] | clique) - {eliminated}
    return order


def _bucket_elimination(terms: Sequence[_Term], order: Sequence[int]) -> float:
    """Minimise over one qubit at a time, for every state of the qubits that it interacts with."""
    position = {qubit: index for index, qubit in enumerate(order)}
    buckets: list[list[tuple[list[int], qb.Array]]] = [[] for _ in range(len(order) + 1)]

    def add_table(positions: list[int], table: qb.Array) -> None:
        buckets[positions[0] if positions else -1].append((positions, table))

    for qubits, coefficient in terms:
        parity = np.bitwise_count(np.arange(2 ** len(qubits))) % 2
        add_table(
            sorted(position[qubit] for qubit in qubits), np.where(parity, -coefficient, coefficient)
        )
    for bucket in buckets[:-1]:
        joined = sorted({index for positions, _ in bucket for index in positions})
        total = np.zeros([1] * len(joined))
        while bucket:
            positions, table = bucket.pop()
            total = total + table.reshape([2 if index in positions else 1 for index in joined])
        add_table(joined[1:], total.min(axis=0))
    return float(sum(table.item() for _, table in buckets[-1]))


def _simulated_annealing(terms: Sequence[_Term], qubits: int) -> float:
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
        thresholds = temperature * rng.exponential(size=(len(rows), _REPLICAS))
        for indices, threshold in zip(rows, thresholds, strict=True):
            local = values[indices]
            values[indices] = np.where(-2 * local.sum(axis=0) < threshold, -local, local)
        lowest = min(lowest, float(values.sum(axis=0).min()))
    return lowest
