"""Real circuits on the core qubits, and fitting their angles with the Gauss-Newton Hessian."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

import qas_bench as qb
from qas_strategies.specialists.tapered import kernels

STEPS = 25
"""The L-BFGS steps between two Hessians, each of which costs about as much as they do."""
MAX_HESSIANS = 30
"""The most Hessians in one fit."""
MIN_GAIN = 0.004
"""A fit ends when the steps from one Hessian gain less than this share of the loss."""

RY_GENERATOR = np.array([[0, -0.5], [0.5, 0]])
"""The derivative of RY at zero."""
RY_ON_FIRST = np.kron(RY_GENERATOR, np.eye(2))


class CoreCircuit(NamedTuple):
    """An RY on each qubit, then for each of `pairs` a CZ and an RY on both of its qubits.

    Every real circuit of CX and one-qubit gates can be written so.

    Attributes:
        pairs: The two qubits of each CZ.
        angles: The angles of the RY gates, in order.
        loss: The loss at these angles, once they have been fitted.
        energy: The part of the loss that is energy.
    """

    pairs: qb.Array
    angles: qb.Array
    loss: float = np.inf
    energy: float = np.inf

    @classmethod
    def classical(cls, bits: Sequence[int], cx: Sequence[Sequence[int]]) -> "CoreCircuit":
        """The circuit that prepares the basis state `bits` and then applies the gates `cx`."""
        circuit = cls(np.empty((0, 2), dtype=np.int64), np.pi * np.array(bits))
        for position, (control, target) in enumerate(cx):
            circuit = circuit.inserted((position, control, target), (0.0, np.pi / 2))
        return circuit

    @property
    def qubits(self) -> int:
        """How many qubits it acts on."""
        return len(self.angles) - 2 * len(self.pairs)

    @property
    def wires(self) -> qb.Array:
        """The qubit of each RY."""
        return np.concatenate([np.arange(self.qubits), self.pairs.ravel()])

    def inserted(
        self, site: Sequence[int], axes: Sequence[float], between: Sequence[float] = ()
    ) -> "CoreCircuit":
        """This circuit with one more CZ, or with two that have RY gates `between` them.

        Args:
            site: How many CZ come before the new gates, and their two qubits.
            axes: The angles by which the new gates are rotated about Y on each qubit.
            between: No angles, or one for each qubit.
        """
        position, *pair = site
        cut = self.qubits + 2 * position
        before, wires = self.angles[:cut].copy(), self.wires[:cut]
        for qubit, axis in zip(pair, axes, strict=True):
            before[np.flatnonzero(wires == qubit)[-1]] -= axis
        new = [pair, pair] if len(between) else [pair]
        return CoreCircuit(
            np.concatenate([self.pairs[:position], new, self.pairs[position:]]),
            np.concatenate([before, between, axes, self.angles[cut:]]),
        )

    def deleted(self, position: int, z: Sequence[bool]) -> "CoreCircuit":
        """This circuit with one CZ replaced by a Z on those of its qubits that `z` marks.

        A Z needs no gate: it moves to the start, where it vanishes, by negating each RY it passes.
        """
        cut = self.qubits + 2 * position
        before, wires = self.angles[:cut].copy(), self.wires[:cut]
        for side, qubit in enumerate(self.pairs[position]):
            earlier = np.flatnonzero(wires == qubit)
            if z[side]:
                before[earlier] *= -1
            before[earlier[-1]] += self.angles[cut + side]
        angles = np.concatenate([before, self.angles[cut + 2 :]])
        return CoreCircuit(np.delete(self.pairs, position, axis=0), angles)


class Linearisation(NamedTuple):
    """A fitted circuit, with what is needed to predict the loss after an edit and a new fit.

    Attributes:
        states: The state before each CZ, and the final one.
        costates: The loss operator times the final state, propagated back to the same places.
        absorbed: W such that a new fit lowers the loss of a change v of the state by |Wv|².
    """

    circuit: CoreCircuit
    states: qb.Array
    costates: qb.Array
    absorbed: qb.Array


class CoreFitter:
    """Minimises the loss <ψ|A|ψ>, the energy plus `weight` times the infidelity with `target`.

    The lowest energy of `hamiltonian` should be near 0, and a loss of 1 should be good enough.

    Attributes:
        evaluations: How many states have gone through a circuit.
        work: Roughly the nanoseconds spent, counted from sizes so that searches repeat exactly.
    """

    def __init__(self, hamiltonian: Any, target: qb.Array, weight: float) -> None:
        matrix = (hamiltonian + weight * sparse.eye_array(len(target))).tocsr()
        vector = weight**0.5 * target
        self._target = target
        self._weight = weight
        indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        self._operator = (*indices, np.ascontiguousarray(matrix.data), vector)
        self._vector = vector.astype(np.float32)
        self.evaluations = 0
        self.work = 0.0

    def fit(self, circuit: CoreCircuit, threshold: float = np.inf) -> CoreCircuit:
        """`circuit` at a nearby minimum. The fit ends early if `threshold` looks out of reach."""
        pairs, angles = circuit.pairs, circuit.angles.copy()
        loss, states, costates = self._run(circuit)
        memory = np.empty((2, STEPS + 2, len(angles) + 1))
        for _ in range(MAX_HESSIANS):
            cholesky, _ = self._hessian(CoreCircuit(pairs, angles, loss), states, 2.0)
            before = loss
            loss, calls = kernels.descend(
                pairs, angles, self._operator, states, costates, cholesky, memory
            )
            self._count(circuit, 3 * calls, 0.6)
            gain = before - loss
            if gain < MIN_GAIN * abs(loss) or calls < 0.8 * STEPS or loss - 2 * gain > threshold:
                break
        infidelity = 1 - float(states[-1] @ self._target) ** 2
        return CoreCircuit(pairs, angles, loss, loss - self._weight * infidelity)

    def linearise(self, circuit: CoreCircuit) -> Linearisation:
        """The Gauss-Newton model of the loss around a fitted circuit."""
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
        """The loss, the states and the costates of `circuit`."""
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
        # A site has two qubits. The second is idle here, so any other qubit will do.
        sites = np.column_stack([positions, wires, wires == 0])
        jacobian = self._propagate(circuit, states, sites, np.tile(RY_ON_FIRST, (len(wires), 1, 1)))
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
        """A column for each site: the final state if its matrix is applied there."""
        halves = circuit.angles[circuit.qubits :, np.newaxis] / 2
        rotations = np.hstack([np.cos(halves), np.sin(halves)]).reshape(-1, 4).astype(np.float32)
        matrices, size = np.ascontiguousarray(matrices), len(self._vector)
        columns = np.empty((size, len(sites)), dtype=np.float32)
        for first in range(0, len(sites), kernels.TILE):
            part = slice(first, first + kernels.TILE)
            count = len(sites[part])
            padded = count + (-count) % 8  # Whole SIMD vectors.
            tile = np.zeros((size, padded), dtype=np.float32)
            kernels.propagate(circuit.pairs, rotations, states, sites[part], matrices[part], tile)
            columns[:, part] = tile[:, :count]
        self._count(circuit, len(sites), 0.2)
        return columns

    def _apply(self, vectors: qb.Array) -> qb.Array:
        """The loss operator A times each column of `vectors`."""
        images = np.outer(-self._vector, self._vector @ vectors)
        kernels.multiply(self._operator, vectors, images)
        return images

    def _count(self, circuit: CoreCircuit, states: int, time_per_entry: float) -> None:
        self.evaluations += states
        entries = (len(circuit.pairs) + 20) * len(self._vector)
        self.work += 1e5 + states * (time_per_entry * entries + 200)


def damping(circuit: CoreCircuit) -> float:
    """What is added to the Gauss-Newton Hessian for the terms that it neglects."""
    return 0.3 * abs(circuit.loss) + 0.006
