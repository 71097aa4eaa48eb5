"""The quantum Fisher information matrix (QFIM), and the parameters it shows to be redundant."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Slot
from qas_bench.engines.simulation import simulate
from qas_bench.learning.inputs import TABLE_BYTES, Inputs
from qas_bench.types import Array

# Central differences in double precision are good to about 1e-10 at this step, so a zero
# eigenvalue comes out far below the tolerance.
STEP = 1e-5
TOLERANCE = 1e-13
MANY_SLOTS = 100
"""Among more slots, the first independent ones can be so nearly dependent that rank seems lost.

Pruning then keeps the most independent ones instead of searching for the culprits one by one.
"""
PAULI_ROTATIONS = ("rx", "ry", "rz", "rxx", "ryy", "rzz")
CONTROLLED_ROTATIONS = ("crx", "cry", "crz")
_PANEL = 32


def fisher_information(circuit: Circuit, angles: Array, inputs: Inputs | None = None) -> Array:
    """Compute the quantum Fisher information matrix, 4 Re(<∂ψ|∂ψ> - <∂ψ|ψ><ψ|∂ψ>).

    Args:
        circuit: What to run. Its measurements are deferred.
        angles: Where the derivatives are taken.
        inputs: The states to average over; by default |0...0>.

    Returns:
        A row and a column for each slot, so a shared parameter appears once.

    Examples:
        >>> circuit = qb.Circuit(1, (qb.Gate("ry", (0,), (qb.Slot(0),)),))
        >>> qb.fisher_information(circuit, np.array([0.3])).round(6)
        array([[1.]])
    """
    inputs = inputs or Inputs.zero(circuit.qubits)
    count = circuit.parameters
    # The derivative by the angle of a Pauli rotation is half the state with π added to that angle.
    # Other slots take central differences. Both are scaled to be 2 * STEP times the derivative.
    exact = _own_slots(circuit, PAULI_ROTATIONS)
    others = np.setdiff1d(np.arange(count), exact)
    ahead = STEP * np.eye(count)
    ahead[exact, exact] = np.pi
    shifts = np.concatenate([np.zeros((1, count)), ahead, -ahead[others]])
    bytes_per_input = 16 * len(shifts) * 2 ** (inputs.qubits + circuit.ancillas)
    at_once = max(1, TABLE_BYTES // bytes_per_input)
    matrix = np.zeros((count, count))
    for start in range(0, len(inputs), at_once):
        rows = np.arange(start, min(start + at_once, len(inputs)))
        states = simulate(circuit, angles + shifts, inputs.take(rows))
        derivatives = states[1 : count + 1]
        derivatives[exact] *= STEP
        derivatives[others] -= states[count + 1 :]
        for row, state in enumerate(states[0]):
            derivatives[:, row] -= np.outer(derivatives[:, row] @ state.conj(), state)
        parts = derivatives.reshape(count, states[0].size).view(float)
        matrix += parts @ parts.T
    return matrix / (STEP**2 * len(inputs))


def fisher_cost(circuit: Circuit) -> int:
    """The circuit evaluations that `fisher_information` makes for each input."""
    return 1 + 2 * circuit.parameters - len(_own_slots(circuit, PAULI_ROTATIONS))


def _own_slots(circuit: Circuit, names: tuple[str, ...]) -> list[int]:
    """The slots that are the whole angle of one gate of `names`, and are used nowhere else."""
    uses = Counter(slot for gate in circuit.gates for slot in gate.slots)
    angles = [gate.angles[0] for gate in circuit.gates if gate.name in names and not gate.when]
    return [
        a.number for a in angles if isinstance(a, Slot) and a.scale == 1 and uses[a.number] == 1
    ]


def redundant_slots(fisher: Array) -> list[int]:
    """Find the parameters that earlier ones can stand in for.

    Args:
        fisher: A quantum Fisher information matrix.

    Returns:
        The slots without which the matrix has full rank.

    Examples:
        >>> qb.redundant_slots(np.ones((2, 2)))
        [1]
    """
    return _FisherRoot(fisher).redundant(np.arange(len(fisher)))


class _FisherRoot:
    """A square root of a QFIM, with a row for each slot.

    Eliminating in the matrix itself would square the rounding errors, and find more independent
    slots than the rank allows.
    """

    def __init__(self, fisher: Array) -> None:
        values, vectors = np.linalg.eigh(fisher)
        self._zero = TOLERANCE * values.max(initial=1.0)
        self._rows = vectors[:, values > self._zero] * np.sqrt(values[values > self._zero])

    def pivots(self) -> Array:
        """The rows in an order in which each adds as much as any could to those before it."""
        from scipy.linalg import qr

        return np.asarray(qr(self._rows.T, mode="r", pivoting=True)[1])

    def redundant(self, order: Array) -> list[int]:
        """The rows that depend on those before them in `order`, by Gram-Schmidt in panels."""
        rest = self._rows[order]
        found: list[int] = []
        for start in range(0, len(rest), _PANEL):
            panel, later = rest[start : start + _PANEL], rest[start + _PANEL :]
            for place, row in enumerate(panel):
                spanned = start + place - len(found) == len(row)
                if spanned or (square := row @ row) <= self._zero:
                    found.append(int(order[start + place]))
                    row[:] = 0
                else:
                    row /= np.sqrt(square)
                    panel[place + 1 :] -= np.outer(panel[place + 1 :] @ row, row)
            for _ in range(2):  # Rounding leaves the panel's rows not quite orthogonal.
                later -= later @ panel.T @ panel
        return found


def prunable_slots(circuit: Circuit, fisher: Callable[[Circuit], Array]) -> list[int]:
    """Find slots without which `circuit` keeps its rank. `fisher` gives a QFIM at random angles.

    Zhang and Zhao's Algorithm 1 drops the first of any dependent parameters, which can lose rank:
    `rx; rz; rx` on |0> becomes `rz; rx`. Dropping the last is safe for gates of one angle of their
    own, since such a gate maps the states before it onto themselves. Shared angles and those of
    general gates give no such promise, so the smaller circuit's rank is checked.
    """

    @cache
    def root(*removed: int) -> _FisherRoot:
        return _FisherRoot(fisher(circuit.without(removed)))

    def rank(removed: list[int]) -> int:
        count = circuit.parameters - len(removed)
        return count - len(root(*removed).redundant(np.arange(count)))

    def loses_rank(removed: list[int]) -> bool:
        return rank(removed) < full

    if _last_can_be_dropped(circuit):
        return root().redundant(np.arange(circuit.parameters))
    full, pivoting = rank([]), False
    dropped: list[int] = []
    needed: list[int] = []
    while True:
        slots = np.delete(np.arange(circuit.parameters), dropped)
        order = root(*dropped).pivots() if pivoting else np.arange(len(slots))
        # With the needed slots in front, others that depend on them are found redundant instead.
        order = order[np.argsort(~np.isin(slots[order], needed), kind="stable")]
        found = slots[root(*dropped).redundant(order)].tolist()
        idle = [slot for slot in reversed(found) if slot not in needed]
        if not idle or not loses_rank(dropped + idle):
            return sorted(dropped + idle)
        if circuit.parameters > MANY_SLOTS and not pivoting:
            pivoting = True
            continue
        steps = [dropped + idle[:count] for count in range(1, len(idle))]
        safe = bisect_left(steps, True, key=loses_rank)
        dropped += idle[:safe]
        needed.append(idle[safe])


def _last_can_be_dropped(circuit: Circuit) -> bool:
    """Whether the slots are few, are in time order, and each is one rotation's own."""
    own = _own_slots(circuit, PAULI_ROTATIONS + CONTROLLED_ROTATIONS)
    return circuit.parameters <= MANY_SLOTS and own == list(range(circuit.parameters))
