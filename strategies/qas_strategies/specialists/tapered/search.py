"""The search on a core: grow a circuit until it is good enough, then add and delete CZ gates.

An edit is ranked by the loss that the Gauss-Newton model expects once all angles have been
fitted again. So a gate gets no credit for what the gates already there could do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.tapered import kernels
from qas_strategies.specialists.tapered.core import (
    RY_GENERATOR,
    RY_ON_FIRST,
    CoreCircuit,
    CoreFitter,
    Linearisation,
    damping,
)

WINDOW = 3
"""Parents have up to this many CZ more or fewer than the smallest circuit that is good enough."""
TEMPERATURE = 0.03
"""A circuit replaces the one of its size if its loss is higher by about this share."""
TRIES = 2
"""How many edits of each kind are fitted in one step."""
SHORTLIST = 160
"""How many sites, picked by their gradient, get a prediction of the loss."""
FIRST_STEP = 0.3
"""New angles start at this share of their predicted optimum."""

_X, _Z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
_RY_ON_SECOND = np.kron(np.eye(2), RY_GENERATOR)
_ENTANGLERS = np.array(
    [
        np.kron(*f)
        for f in [(RY_GENERATOR, _Z), (RY_GENERATOR, _X), (_Z, RY_GENERATOR), (_X, RY_GENERATOR)]
    ]
)
"""What two CZ with small rotations between them can add: YZ, YX, ZY and XY."""
_SIGN_FLIPS = np.array([-2 * np.diag(row) for row in np.eye(4)])
"""What deleting a CZ changes, if it leaves ZZ, IZ, ZI or nothing in its place."""
_LEFT_Z = ((True, True), (False, True), (True, False), (False, False))
"""For each of those, whether each of the two qubits gets a Z."""


@dataclass
class CoreSearch:
    """Looks for the fewest CZ with a loss of at most 1.

    Attributes:
        circuits: The current circuit of each size.
        lowest: The lowest loss that each size has had.
        growing_size: While no circuit is good enough, the size of the one that is being grown.
        stalled_steps: The steps since any size had a clearly lower loss.
    """

    circuits: dict[int, CoreCircuit] = field(default_factory=dict)
    lowest: dict[int, float] = field(default_factory=dict)
    growing_size: int = 0
    stalled_steps: int = 0

    @property
    def best(self) -> CoreCircuit:
        """The smallest circuit that is good enough, or else the one that is being grown."""
        good = [size for size, circuit in self.circuits.items() if circuit.loss <= 1]
        return self.circuits[min(good, default=self.growing_size)]

    def finished(self, best_size: int) -> bool:
        """Whether it has stalled, or grown to twice the angles that any state needs.

        It has less patience when it is well above the `best_size` of all attempts.
        """
        size = len(self.best.pairs)
        if self.best.loss > 1:
            return size > 1 << self.best.qubits
        steps_per_gate = 10 if size <= best_size + 2 else 2
        return size == 0 or self.stalled_steps > 20 + steps_per_gate * size

    def step(
        self, fitter: CoreFitter, edges: Sequence[Sequence[int]], rng: np.random.Generator
    ) -> list[CoreCircuit]:
        """Fit a few edits of one circuit, with new gates on `edges`, and return them."""
        best = self.best
        if best.loss > 1:
            return self._grow(best, fitter, edges, rng)
        self.stalled_steps += 1
        nearby = [size for size in sorted(self.circuits) if abs(size - len(best.pairs)) <= WINDOW]
        parent = self.circuits[nearby[rng.integers(len(nearby))]]
        if len(parent.pairs) and rng.random() < (0.7 if parent.loss <= 1 else 0.4):
            children = _deletions(fitter, parent, 2 * TRIES, rng)
        else:
            children = _insertions(fitter, parent, edges, TRIES, rng)
        fitted = []
        for child in children:
            incumbent = self.circuits.get(len(child.pairs))
            fitted.append(fitter.fit(child, incumbent.loss if incumbent else np.inf))
            self.offer(fitted[-1], rng)
        return fitted

    def offer(self, circuit: CoreCircuit, rng: np.random.Generator) -> None:
        """Keep a fitted circuit if it is about as good as the current one of its size."""
        size = len(circuit.pairs)
        incumbent = self.circuits[size].loss if size in self.circuits else np.inf
        threshold = incumbent * np.exp(TEMPERATURE * rng.exponential())
        if incumbent <= 1:  # A size that is good enough stays so.
            threshold = min(threshold, 1)
        if circuit.loss < threshold:
            self.circuits[size] = circuit
        if circuit.loss + 0.02 * abs(circuit.loss) + 1e-3 < self.lowest.get(size, np.inf):
            self.lowest[size] = circuit.loss
            self.stalled_steps = 0

    def _grow(
        self,
        parent: CoreCircuit,
        fitter: CoreFitter,
        edges: Sequence[Sequence[int]],
        rng: np.random.Generator,
    ) -> list[CoreCircuit]:
        """Fit a few larger circuits, and go on from the one that gains most for each gate."""

        def gain_per_gate(child: CoreCircuit) -> float:
            added = len(child.pairs) - len(parent.pairs)
            return float(np.log(parent.loss / max(child.loss, 0.1))) / added

        children = [fitter.fit(child) for child in _insertions(fitter, parent, edges, TRIES, rng)]
        for child in children:
            self.offer(child, rng)
        self.growing_size = len(max(children, key=gain_per_gate).pairs)
        return children


def _insertions(
    fitter: CoreFitter,
    circuit: CoreCircuit,
    edges: Sequence[Sequence[int]],
    count: int,
    rng: np.random.Generator,
) -> list[CoreCircuit]:
    """`count` circuits with two more CZ on one of `edges`, and as many with one more."""
    around = fitter.linearise(circuit)
    sites = _sites(circuit, edges)
    densities, transitions = np.zeros((2, len(sites), 4, 4))
    kernels.partial_traces(around.states, around.costates, sites, densities, transitions)
    return [
        *_double_insertions(fitter, around, sites, transitions, count, rng),
        *_single_insertions(fitter, around, sites, densities, transitions, count, rng),
    ]


def _deletions(
    fitter: CoreFitter, circuit: CoreCircuit, count: int, rng: np.random.Generator
) -> list[CoreCircuit]:
    """`count` circuits with one CZ fewer."""
    around, gates = fitter.linearise(circuit), len(circuit.pairs)
    sites = np.column_stack([np.arange(gates), circuit.pairs])
    densities, transitions = np.zeros((2, gates, 4, 4))
    kernels.partial_traces(around.states, around.costates, sites, densities, transitions)
    curvatures = fitter.curvatures(around, sites, np.tile(_SIGN_FLIPS, (gates, 1, 1, 1)))
    costs = np.einsum("nii->ni", curvatures - 4 * transitions).ravel()
    chosen = _noisy_top(1 / (np.maximum(costs, 0) + damping(circuit) / 6), count, 0.9, rng)
    return [circuit.deleted(i // 4, _LEFT_Z[i % 4]) for i in chosen]


def _double_insertions(
    fitter: CoreFitter,
    around: Linearisation,
    sites: qb.Array,
    transitions: qb.Array,
    count: int,
    rng: np.random.Generator,
) -> list[CoreCircuit]:
    """Circuits with two more CZ. Those cancel, so they can go anywhere at no loss."""
    gradients = np.einsum("nij,mij->nm", transitions, _ENTANGLERS)
    shortlist = np.sort(_noisy_top((gradients**2).sum(axis=1), SHORTLIST, 0.5, rng))
    curvatures = fitter.curvatures(
        around, sites[shortlist], np.tile(_ENTANGLERS, (len(shortlist), 1, 1, 1))
    )
    steps, gains = _newton(curvatures, gradients[shortlist], damping(around.circuit))
    axes = np.arctan2(steps[:, [3, 1]], steps[:, [2, 0]])
    between = FIRST_STEP * np.hypot(steps[:, [0, 2]], steps[:, [1, 3]])
    chosen = _noisy_top(gains, count, 0.3, rng)
    return [around.circuit.inserted(sites[shortlist[i]], axes[i], between[i]) for i in chosen]


def _single_insertions(
    fitter: CoreFitter,
    around: Linearisation,
    sites: qb.Array,
    densities: qb.Array,
    transitions: qb.Array,
    count: int,
    rng: np.random.Generator,
) -> list[CoreCircuit]:
    """Circuits with one more CZ.

    A CZ between RY gates negates one product state, so it is aimed at the least occupied one.
    """
    axes, emptiest = _emptiest_products(densities, rng)
    change = -2 * emptiest[:, :, np.newaxis] * emptiest[:, np.newaxis]
    derivatives = [ry @ change - change @ ry for ry in (RY_ON_FIRST, _RY_ON_SECOND)]
    matrices = np.stack([change, *derivatives], axis=1)
    gradients = np.einsum("nij,nmij->nm", transitions, matrices)
    occupied = np.einsum("ni,nij,nj->n", emptiest, densities, emptiest)
    steepness = (gradients[:, 1:] ** 2).sum(axis=1) + 1e-3
    merits = steepness / (occupied + damping(around.circuit) / 200)
    shortlist = np.sort(_noisy_top(merits, SHORTLIST, 0.5, rng))
    curvatures = fitter.curvatures(around, sites[shortlist], matrices[shortlist])
    gradients = gradients[shortlist]
    steps, gains = _newton(
        curvatures[:, 1:, 1:], gradients[:, 1:] + curvatures[:, 0, 1:], damping(around.circuit)
    )
    gains -= 2 * gradients[:, 0] + curvatures[:, 0, 0]
    axes = axes[shortlist] + FIRST_STEP * steps + 0.01
    chosen = _noisy_top(gains, count, 0.3, rng)
    return [around.circuit.inserted(sites[shortlist[i]], axes[i]) for i in chosen]


def _emptiest_products(densities: qb.Array, rng: np.random.Generator) -> tuple[qb.Array, qb.Array]:
    """For each two-qubit density matrix, RY angles that turn |11> into a state of low weight.

    Returns the angles and that state. Each qubit in turn gets the best angle given the other's.
    """
    tensors = densities.reshape(-1, 2, 2, 2, 2)
    axes = rng.uniform(0, 2 * np.pi, (len(densities), 2))

    def rotated_one(side: int) -> qb.Array:
        return np.column_stack([-np.sin(axes[:, side] / 2), np.cos(axes[:, side] / 2)])

    for side in (0, 1) * 3:
        other = rotated_one(1 - side)
        subscripts = "nbicj,nb,nc->nij" if side else "nibjc,nb,nc->nij"
        own = np.einsum(subscripts, tensors, other, other)
        axes[:, side] = np.arctan2(2 * own[:, 0, 1], own[:, 0, 0] - own[:, 1, 1])
    return axes, np.einsum("ni,nj->nij", rotated_one(0), rotated_one(1)).reshape(-1, 4)


def _sites(circuit: CoreCircuit, edges: Sequence[Sequence[int]]) -> qb.Array:
    """Where a gate can go: on every edge at the start, and after each CZ that touches the edge."""
    ends = np.array(edges)
    touched = (circuit.pairs[:, np.newaxis, :, np.newaxis] == ends[:, np.newaxis]).any(axis=(2, 3))
    positions, which = np.nonzero(np.vstack([np.ones(len(ends), dtype=bool), touched]))
    return np.column_stack([positions, ends[which]])


def _newton(curvatures: qb.Array, gradients: qb.Array, shift: float) -> tuple[qb.Array, qb.Array]:
    """The x that minimises each xᵀ(C + shift)x + 2gᵀx, and how far that is below zero."""
    damped = curvatures + shift * np.eye(gradients.shape[1])
    steps = -np.linalg.solve(damped, gradients[..., np.newaxis])[..., 0]
    return steps, -(steps * gradients).sum(axis=1)


def _noisy_top(merits: qb.Array, count: int, noise: float, rng: np.random.Generator) -> qb.Array:
    """The indices of the largest `merits`, after each is scaled by a log-normal factor."""
    return np.argsort(-merits * rng.lognormal(0, noise, len(merits)), kind="stable")[:count]
