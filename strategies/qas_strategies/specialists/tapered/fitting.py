"""Fitting the angles of circuits on the core qubits, with the Gauss-Newton Hessian."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

import qas_bench as qb
from qas_strategies.specialists.tapered import kernels
from qas_strategies.specialists.tapered.core_circuit import CoreCircuit

STEPS = 25
"""The L-BFGS steps between two Hessians, each of which costs about as much as they do."""
HESSIANS = 30
"""The most Hessians in one fit."""
STALL = 0.004
"""A fit ends when the steps from one Hessian gain less than this share of the loss."""

TURN = np.array([[0, -0.5], [0.5, 0]])
"""The derivative of RY at zero."""
TURN_FIRST = np.kron(TURN, np.eye(2))


class Linearisation(NamedTuple):
    """A circuit with what is needed to foresee the loss after an edit and a new fit.

    Attributes:
        states: The state before each CZ, and the final one.
        costates: The operator's image of the final state, taken back to the same places.
        absorbed: W such that a new fit lowers the loss of a change v of the state by |Wv|².
    """

    circuit: CoreCircuit
    states: qb.Array
    costates: qb.Array
    absorbed: qb.Array


class CoreFitter:
    """Minimises the loss <ψ|A|ψ>, the energy plus `steering` times the infidelity with `guide`.

    The lowest energy of `hamiltonian` should be near 0, and a loss of 1 should be good enough.

    Attributes:
        evaluations: How many states have gone through a circuit.
        work: Roughly the nanoseconds spent, counted from sizes so that searches repeat exactly.
    """

    def __init__(self, hamiltonian: Any, guide: qb.Array, steering: float) -> None:
        matrix = (hamiltonian + steering * sparse.eye_array(len(guide))).tocsr()
        vector, self._guide, self._steering = steering**0.5 * guide, guide, steering
        indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        self._operator = (*indices, np.ascontiguousarray(matrix.data), vector)
        self._vector = vector.astype(np.float32)
        self.evaluations = 0
        self.work = 0.0

    def fit(self, circuit: CoreCircuit, bar: float = np.inf) -> CoreCircuit:
        """`circuit` at a nearby minimum. The fit is given up if it is not heading below `bar`."""
        pairs, angles = circuit.pairs, circuit.angles.copy()
        loss, states, costates = self._run(circuit)
        memory = np.empty((2, STEPS + 2, len(angles) + 1))
        for _ in range(HESSIANS):
            cholesky, _ = self._hessian(CoreCircuit(pairs, angles, loss), states, 2.0)
            before, (loss, calls) = (
                loss,
                kernels.descend(pairs, angles, self._operator, states, costates, cholesky, memory),
            )
            self._count(circuit, 3 * calls, 0.6)
            gain = before - loss
            if gain < STALL * abs(loss) or calls < 0.8 * STEPS or loss - 2 * gain > bar:
                break
        infidelity = 1 - float(states[-1] @ self._guide) ** 2
        return CoreCircuit(pairs, angles, loss, loss - self._steering * infidelity)

    def linearise(self, circuit: CoreCircuit) -> Linearisation:
        """The neighbourhood of a fitted circuit."""
        _, states, costates = self._run(circuit)
        cholesky, images = self._hessian(circuit, states, 1.0)
        factor = cholesky.astype(np.float32)
        absorbed = solve_triangular(factor, images.T, lower=True, check_finite=False)
        return Linearisation(circuit, states, costates, absorbed)

    def curvatures(self, around: Linearisation, sites: qb.Array, matrices: qb.Array) -> qb.Array:
        """For each site, the loss after a new fit as a quadratic form in its `matrices`' weights.

        Args:
            sites: Rows of a position and two qubits, sorted by position.
            matrices: For each site, the same number of 4 x 4 matrices that act on the state there.
        """
        count = matrices.shape[1]
        repeated, flat = np.repeat(sites, count, axis=0), matrices.reshape(-1, 4, 4)
        changes = self._propagate(around.circuit, around.states, repeated, flat)

        def gram(left: qb.Array, right: qb.Array) -> qb.Array:
            rows, columns = (side.T.reshape(len(sites), count, -1) for side in (left, right))
            return np.asarray(rows @ columns.transpose(0, 2, 1), dtype=float)

        absorbed = around.absorbed @ changes
        return gram(changes, self._apply(changes)) - gram(absorbed, absorbed)

    def _run(self, circuit: CoreCircuit) -> tuple[float, qb.Array, qb.Array]:
        states, costates = np.empty((2, len(circuit.pairs) + 1, len(self._vector)))
        gradient = np.empty(len(circuit.angles))
        self._count(circuit, 3, 0.6)
        loss = kernels.energy_and_gradient(
            circuit.pairs, circuit.angles, self._operator, states, costates, gradient
        )
        return loss, states, costates

    def _hessian(
        self, circuit: CoreCircuit, states: qb.Array, scale: float
    ) -> tuple[qb.Array, qb.Array]:
        """The Cholesky factor of `scale` JᵀAJ with damping, and AJ, for the Jacobian J."""
        wires, qubits = circuit.wires, circuit.qubits
        positions = np.maximum(0, (np.arange(len(wires)) - qubits) // 2 + 1)
        sites = np.column_stack([positions, wires, wires == 0])
        jacobian = self._propagate(circuit, states, sites, np.tile(TURN_FIRST, (len(wires), 1, 1)))
        images = self._apply(jacobian)
        hessian = scale * (jacobian.T @ images).astype(float)
        shift = damping(circuit)
        while True:
            hessian.flat[:: len(hessian) + 1] += shift
            factor, failed = lapack.dpotrf(hessian.T)
            if not failed:
                return factor.T, images
            shift *= 4

    def _propagate(
        self, circuit: CoreCircuit, states: qb.Array, sites: qb.Array, matrices: qb.Array
    ) -> qb.Array:
        halves = circuit.angles[circuit.qubits :, np.newaxis] / 2
        turns = np.hstack([np.cos(halves), np.sin(halves)]).reshape(-1, 4).astype(np.float32)
        matrices, size = np.ascontiguousarray(matrices), len(self._vector)
        columns = np.empty((size, len(sites)), dtype=np.float32)
        for first in range(0, len(sites), kernels.TILE):
            part = slice(first, first + kernels.TILE)
            count = len(sites[part])
            tile = np.zeros((size, count + -count % 8), dtype=np.float32)
            kernels.propagate(circuit.pairs, turns, states, sites[part], matrices[part], tile)
            columns[:, part] = tile[:, :count]
        self._count(circuit, len(sites), 0.2)
        return columns

    def _apply(self, vectors: qb.Array) -> qb.Array:
        images = np.outer(-self._vector, self._vector @ vectors)
        kernels.multiply(self._operator, vectors, images)
        return images

    def _count(self, circuit: CoreCircuit, states: int, speed: float) -> None:
        self.evaluations += states
        entries = (len(circuit.pairs) + 20) * len(self._vector)
        self.work += 1e5 + states * (speed * entries + 200)


def damping(circuit: CoreCircuit) -> float:
    """What is added to the Gauss-Newton Hessian for the terms that it neglects."""
    return 0.3 * abs(circuit.loss) + 0.006
