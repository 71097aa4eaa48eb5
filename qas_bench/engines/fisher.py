"""The quantum Fisher information matrix (QFIM), and the parameters it shows to be redundant."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.simulation import simulate
from qas_bench.learning.inputs import Inputs
from qas_bench.types import Array

# Central differences in double precision are good to about 1e-10 at this step, so a zero
# eigenvalue comes out far below the tolerance.
STEP = 1e-5
TOLERANCE = 1e-13


def fisher_information(circuit: Circuit, angles: Array, inputs: Inputs | None = None) -> Array:
    """Compute the quantum Fisher information matrix, 4 Re(<∂ψ|∂ψ> - <∂ψ|ψ><ψ|∂ψ>).

    Args:
        circuit: What to run. Its measurements are deferred.
        angles: Where the derivatives are taken.
        inputs: The states to average over; by default |0...0>.

    Returns:
        A row and a column for each slot, so a shared parameter appears once.

    Example:
        >>> circuit = qb.Circuit(1, (qb.Gate("ry", (0,), (qb.Slot(0),)),))
        >>> qb.fisher_information(circuit, np.array([0.3])).round(6)
        array([[1.]])
    """
    inputs = inputs or Inputs.zero(circuit.qubits)
    count = circuit.parameters
    shifts = STEP * np.concatenate([np.zeros((1, count)), np.eye(count), -np.eye(count)])
    matrix = np.zeros((count, count))
    for row in range(len(inputs)):
        states = simulate(circuit, angles + shifts, inputs.take([row]))[:, 0]
        slopes = (states[1 : count + 1] - states[count + 1 :]) / (2 * STEP)
        slopes -= np.outer(slopes @ states[0].conj(), states[0])
        matrix += 4 * (slopes.conj() @ slopes.T).real
    return matrix / len(inputs)


def fisher_cost(circuit: Circuit) -> int:
    """The circuit evaluations that `fisher_information` makes for each input."""
    return 2 * circuit.parameters + 1


def redundant_slots(fisher: Array) -> list[int]:
    """Find the parameters that earlier ones can stand in for.

    Args:
        fisher: A quantum Fisher information matrix.

    Returns:
        The slots without which the matrix has full rank.

    Example:
        >>> qb.redundant_slots(np.ones((2, 2)))
        [1]
    """
    # Gram-Schmidt on a square root of the matrix: eliminating in the matrix itself would square
    # the rounding errors, and find more independent slots than the rank allows.
    values, vectors = np.linalg.eigh(fisher)
    zero = TOLERANCE * values.max(initial=1.0)
    rest = vectors[:, values > zero] * np.sqrt(values[values > zero])
    redundant = []
    for slot, row in enumerate(rest):
        if row @ row <= zero:
            redundant.append(slot)
        else:
            rest -= np.outer(rest @ row, row / (row @ row))
    return redundant


def prunable_slots(circuit: Circuit, fisher: Callable[[Circuit], Array]) -> list[int]:
    """Slots without which `circuit` keeps its rank. `fisher` gives a QFIM at random angles.

    Zhang and Zhao's Algorithm 1 drops the first of any dependent parameters, which can lose rank:
    `rx; rz; rx` on |0> becomes `rz; rx`. Dropping the last is safe for gates of one angle of their
    own, since such a gate maps the states before it onto themselves. Shared angles and those of
    general gates give no such promise, so the smaller circuit's rank is checked.
    """

    @cache
    def matrix(*gone: int) -> Array:
        return fisher(circuit.without(gone))

    def loses_rank(gone: list[int]) -> bool:
        return len(matrix(*gone)) - len(redundant_slots(matrix(*gone))) < rank

    rank = circuit.parameters - len(redundant_slots(matrix()))
    dropped: list[int] = []
    needed: list[int] = []
    while True:
        # With the needed slots in front, others that depend on them are found redundant instead.
        slots = np.delete(np.arange(circuit.parameters), dropped)
        order = np.argsort(~np.isin(slots, needed), kind="stable")
        found = slots[order[redundant_slots(matrix(*dropped)[np.ix_(order, order)])]].tolist()
        idle = [slot for slot in reversed(found) if slot not in needed]
        if not idle or not loses_rank(dropped + idle):
            return sorted(dropped + idle)
        steps = [dropped + idle[:count] for count in range(1, len(idle))]
        safe = bisect_left(steps, True, key=loses_rank)
        dropped += idle[:safe]
        needed.append(idle[safe])
