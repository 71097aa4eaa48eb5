"""Choosing a device's qubits for a circuit, by the errors that it would meet on them.

An error that keeps a share f of the signal costs -log f, so costs add up. A beam search places the
qubits one by one. Two qubits that are not coupled pay for the SWAP gates between them.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from qas_bench.circuits.coupling import Pair, qubit_graph, shortest_paths
from qas_bench.circuits.operations import Gate
from qas_bench.circuits.size import cx_cost
from qas_bench.engines.noise.calibration import Calibration
from qas_bench.errors import Unsuitable
from qas_bench.types import Array

Layout: TypeAlias = tuple[int, ...]
"""The device's qubit for each of a circuit's."""

_BEAM_WIDTH = 160
_MIN_SIGNAL = 1e-3
_MIN_COST = 1e-6
"""No cost is zero, which in a matrix of couplings means that there is none."""
_IDLE_READ = 0.05
"""The weight of reading a qubit that no gate has touched, beside 1 for any other."""
_DISCONNECTED = 1e6
"""The cost of a qubit that is coupled to none of those already placed for its part of a circuit."""


class Requirements(NamedTuple):
    """The two-qubit gates and the readouts of a circuit, which decide its layout.

    Attributes:
        pairs: Each two qubits that a gate joins, and the CX gates between them that matter.
        reads: For each qubit, how much its readout matters.
    """

    pairs: tuple[tuple[Pair, int], ...]
    reads: tuple[float, ...]

    @classmethod
    def of(
        cls, width: int, gates: Collection[Gate], unread: Iterable[Gate], read: Collection[int]
    ) -> "Requirements":
        """The requirements of running `gates` and reading the qubits `read`.

        The qubits of `unread` gates stay connected too, since another measurement may need them.
        """
        counts = Counter({pair: 0 for gate in unread for pair in pairwise(sorted(gate.qubits))})
        for gate in gates:
            for pair in pairwise(sorted(gate.qubits)):
                counts[pair] += cx_cost(gate.name, len(gate.qubits)) // (len(gate.qubits) - 1)
        touched = {qubit for gate in gates for qubit in gate.qubits}
        weights = {qubit: 1.0 if qubit in touched else _IDLE_READ for qubit in read}
        return cls(tuple(sorted(counts.items())), tuple(weights.get(q, 0.0) for q in range(width)))


@lru_cache(maxsize=1 << 10)
def best_layouts(calibration: Calibration, requirements: Requirements, count: int) -> list[Layout]:
    """Up to `count` layouts, the one of least estimated error first.

    Raises:
        Unsuitable: If the device has too few qubits, or too few that are connected.
    """
    width, size = len(requirements.reads), len(calibration.qubits)
    if width > size:
        raise Unsuitable(f"the circuit needs {width} qubits, and {calibration.name} has {size}")
    device = _costs(calibration)
    counts = np.zeros((width, width))
    for (a, b), cx_count in requirements.pairs:
        counts[a, b] = counts[b, a] = cx_count
    order, part_starts = _placing_order(requirements)
    layouts, totals = np.zeros((1, 0), dtype=int), np.zeros(1)
    for position, qubit in enumerate(order):
        runs = counts[qubit].sum() + requirements.reads[qubit]
        costs = (
            totals[:, np.newaxis] + requirements.reads[qubit] * device.readout + runs * device.run
        )
        for earlier in np.flatnonzero(counts[qubit, order[:position]]):
            costs += counts[qubit, order[earlier]] * device.cx[layouts[:, earlier]]
        if part_starts[position] < position:
            placed = layouts[:, part_starts[position] :]
            costs += _DISCONNECTED * ~device.coupled[placed].any(axis=1)
        np.put_along_axis(costs, layouts, np.inf, axis=1)
        # Rounded, so that the last bits of a sum do not decide between equal layouts.
        flat = costs.round(9).ravel()
        allowed = np.flatnonzero(flat < _DISCONNECTED)
        kept = allowed[np.argsort(flat[allowed], kind="stable")[:_BEAM_WIDTH]]
        layouts, totals = np.column_stack([layouts[kept // size], kept % size]), flat[kept]
    if not len(layouts):
        raise Unsuitable(f"{calibration.name} has no {width} connected qubits for the circuit")
    return [tuple(layout) for layout in layouts[:count, np.argsort(order)].tolist()]


def best_coupling(calibration: Calibration, qubits: int) -> list[Pair]:
    """The coupled pairs among the device's best `qubits` connected qubits, renumbered from 0.

    They form a line if the device has a good one, and the first k are connected for any k.
    """
    line = tuple((pair, 2) for pair in pairwise(range(qubits)))
    (layout,) = best_layouts(calibration, Requirements(line, (1.0,) * qubits), 1)
    pairs = [(a, b) for b in range(qubits) for a in range(b)]
    return sorted((a, b) for a, b in pairs if (layout[a], layout[b]) in calibration.entanglers)


def _placing_order(requirements: Requirements) -> tuple[list[int], list[int]]:
    """The order in which qubits are placed, and where in it each one's connected part starts.

    Each part is in breadth-first order. Larger parts come first, since they are the harder to fit.
    """
    reads = requirements.reads
    graph = qubit_graph(range(len(reads)), (pair for pair, _ in requirements.pairs))
    parts: list[list[int]] = []
    for first in range(len(reads)):
        if not any(first in part for part in parts):
            parts.append(list(shortest_paths(graph, first)))
    order: list[int] = []
    starts: list[int] = []
    for part in sorted(parts, key=lambda part: (-len(part), -sum(reads[q] for q in part))):
        starts += [len(order)] * len(part)
        order += part
    return order, starts


class _Costs(NamedTuple):
    """The cost of a readout and of a one-qubit unitary by qubit, and of a CX by pair."""

    readout: Array
    run: Array
    cx: Array
    coupled: Array


@lru_cache(maxsize=8)
def _costs(calibration: Calibration) -> _Costs:
    from scipy.sparse.csgraph import shortest_path

    def cost(kept: float) -> float:
        return _MIN_COST - float(np.log(max(kept, _MIN_SIGNAL)))

    size = len(calibration.qubits)
    readout = [cost(1 - qubit.misread_0 - qubit.misread_1) for qubit in calibration.qubits]
    run = [cost(calibration.pulse_damping(qubit, "two sx").xy) for qubit in range(size)]
    direct = np.zeros((size, size))
    for (a, b), gate in calibration.entanglers.items():
        direct[a, b] = cost(calibration.entangler_error(*gate).diagonal()[1:].mean())
    direct = (direct + direct.T) / 2
    swapped = np.minimum(3 * shortest_path(direct), _DISCONNECTED)
    return _Costs(np.array(readout), np.array(run), np.where(direct, direct, swapped), direct > 0)
