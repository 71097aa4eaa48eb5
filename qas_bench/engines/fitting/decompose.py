"""Writing any circuit of one- and two-qubit gates with CZ gates."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np

from qas_bench.engines.fitting import quaternions as quat
from qas_bench.engines.fitting.fit import FULL, Fit, Pair, between, from_between
from qas_bench.types import Array

Step = tuple[tuple[int, ...], Array]
"""A gate's qubits and its matrix."""

_QUARTER_BACK = np.diag([1, -1j])  # A CZ is exp(-iπ/4 ZZ) after one of these on each qubit.


def from_relaxed(fit: Fit) -> Fit:
    """Rewrite a relaxed fit with CZ gates. The result's infidelity is not filled in."""
    before, ends = map(quat.to_matrix, between(fit))
    phases = np.exp(-1j * np.outer(fit._strengths, [1, -1, -1, 1]))
    steps: list[Step] = [
        (pair, phase[:, np.newaxis] * np.kron(*gates))
        for pair, phase, gates in zip(fit.pairs, phases, before, strict=True)
    ]
    return from_steps(steps + [((qubit,), end) for qubit, end in enumerate(ends)], len(ends))


def from_steps(steps: Iterable[Step], qubits: int) -> Fit:
    """Rewrite any gates on one or two qubits with CZ. The result's infidelity is not filled in."""
    pairs: list[Pair] = []
    before: list[Array] = []
    waiting = [np.eye(2, dtype=complex)] * qubits
    for on, matrix in _decomposed(_merged(steps)):
        if len(on) == 1:
            waiting[on[0]] = matrix @ waiting[on[0]]
            continue
        pairs.append((min(on), max(on)))
        for qubit in pairs[-1]:
            before.append(_QUARTER_BACK @ waiting[qubit])
            waiting[qubit] = np.eye(2, dtype=complex)
    gates, ends = quat.from_matrix(np.reshape(before, (-1, 2, 2, 2))), np.array(waiting)
    return from_between(pairs, gates, np.full(len(pairs), FULL), quat.from_matrix(ends))


def _merged(steps: Iterable[Step]) -> list[Step]:
    """The same circuit with one step for each run of gates on the same two qubits."""
    runs: list[Step] = []
    latest: dict[int, int] = {}
    for on, matrix in steps:
        places = {latest.get(qubit) for qubit in on}
        if len(places) == 1 and (place := places.pop()) is not None:
            pair, run = runs[place]
            wide = matrix if len(on) == 2 else np.kron(matrix, np.eye(2))
            order = [0, 1, 2, 3] if on[0] == pair[0] else [0, 2, 1, 3]
            runs[place] = pair, wide[np.ix_(order, order)] @ run
        else:
            if len(on) == 2:
                latest.update(dict.fromkeys(on, len(runs)))
            runs.append((on, matrix))
    return runs


def _decomposed(steps: Iterable[Step]) -> Iterator[Step]:
    """The same circuit, up to a phase, with no two-qubit gate other than CZ."""
    for on, matrix in steps:
        if len(on) == 1:
            yield on, matrix
            continue
        circuit = _decomposer()(matrix)
        for step in circuit.data:
            # Qiskit's qubit 0 is the low bit of the matrix, which is our second.
            yield tuple(on[1 - circuit.find_bit(q).index] for q in step.qubits), step.matrix


@cache
def _decomposer() -> Any:
    from qiskit.circuit.library import CZGate
    from qiskit.synthesis import TwoQubitBasisDecomposer

    # With this fidelity, a CZ is left out if that costs less than 1e-12.
    return TwoQubitBasisDecomposer(CZGate(), basis_fidelity=1 - 1e-12)
