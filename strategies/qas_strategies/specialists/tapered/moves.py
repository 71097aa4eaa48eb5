"""The most promising circuits with one or two CZ more, or one fewer.

An edit is ranked by the loss that the Gauss-Newton model expects once all angles have been
fitted again. So a gate gets no credit for what the gates already there could do.
"""

from collections.abc import Sequence

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.tapered import kernels
from qas_strategies.specialists.tapered.core_circuit import CoreCircuit
from qas_strategies.specialists.tapered.fitting import (
    TURN,
    TURN_FIRST,
    CoreFitter,
    Linearisation,
    damping,
)

SHORTLIST = 160
"""How many sites, picked by their gradient, are given a forecast."""
FIRST_STEP = 0.3
"""New angles start at this share of the forecast's optimum."""

_X, _Z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
_TURN_SECOND = np.kron(np.eye(2), TURN)
_ENTANGLERS = np.array([np.kron(*f) for f in [(TURN, _Z), (TURN, _X), (_Z, TURN), (_X, TURN)]])
"""What two CZ with small rotations between them can add: YZ, YX, ZY and XY."""
_SIGN_FLIPS = np.array([-2 * np.diag(row) for row in np.eye(4)])
"""What deleting a CZ changes, if it leaves ZZ, ZI, IZ or nothing in its place."""


def insertions(
    fitter: CoreFitter,
    circuit: CoreCircuit,
    edges: Sequence[Sequence[int]],
    count: int,
    rng: np.random.Generator,
) -> list[CoreCircuit]:
    """`count` circuits with two more CZ on one of `edges`, and as many with one more."""
    around = fitter.linearise(circuit)
    sites = _sites(circuit, edges)
    densities, slopes = np.zeros((2, len(sites), 4, 4))
    kernels.partial_traces(around.states, around.costates, sites, densities, slopes)
    return [
        *_double_insertions(fitter, around, sites, slopes, count, rng),
        *_single_insertions(fitter, around, sites, densities, slopes, count, rng),
    ]


def deletions(
    fitter: CoreFitter, circuit: CoreCircuit, count: int, rng: np.random.Generator
) -> list[CoreCircuit]:
    """`count` circuits with one CZ fewer."""
    around, gates = fitter.linearise(circuit), len(circuit.pairs)
    sites = np.column_stack([np.arange(gates), circuit.pairs])
    densities, slopes = np.zeros((2, gates, 4, 4))
    kernels.partial_traces(around.states, around.costates, sites, densities, slopes)
    curvatures = fitter.curvatures(around, sites, np.tile(_SIGN_FLIPS, (gates, 1, 1, 1)))
    costs = np.einsum("nii->ni", curvatures - 4 * slopes).ravel()
    chosen = _best(1 / (np.maximum(costs, 0) + damping(circuit) / 6), count, 0.9, rng)
    return [circuit.deleted(i // 4, (i % 4 in (0, 2), i % 4 in (0, 1))) for i in chosen]


def _double_insertions(
    fitter: CoreFitter,
    around: Linearisation,
    sites: qb.Array,
    slopes: qb.Array,
    count: int,
    rng: np.random.Generator,
) -> list[CoreCircuit]:
    """Two CZ cancel, so they can go anywhere without changing the state."""
    gradients = np.einsum("nij,mij->nm", slopes, _ENTANGLERS)
    short = np.sort(_best((gradients**2).sum(axis=1), SHORTLIST, 0.5, rng))
    curvatures = fitter.curvatures(
        around, sites[short], np.tile(_ENTANGLERS, (len(short), 1, 1, 1))
    )
    steps, gains = _newton(curvatures, gradients[short], damping(around.circuit))
    axes = np.arctan2(steps[:, [3, 1]], steps[:, [2, 0]])
    between = FIRST_STEP * np.hypot(steps[:, [0, 2]], steps[:, [1, 3]])
    chosen = _best(gains, count, 0.3, rng)
    return [around.circuit.inserted(sites[short[i]], axes[i], between[i]) for i in chosen]


def _single_insertions(
    fitter: CoreFitter,
    around: Linearisation,
    sites: qb.Array,
    densities: qb.Array,
    slopes: qb.Array,
    count: int,
    rng: np.random.Generator,
) -> list[CoreCircuit]:
    """A turned CZ negates one product state, so it is aimed at the one that is least occupied."""
    axes, emptiest = _emptiest_products(densities, rng)
    change = -2 * emptiest[:, :, np.newaxis] * emptiest[:, np.newaxis]
    turned = [turn @ change - change @ turn for turn in (TURN_FIRST, _TURN_SECOND)]
    matrices = np.stack([change, *turned], axis=1)
    gradients = np.einsum("nij,nmij->nm", slopes, matrices)
    occupied = np.einsum("ni,nij,nj->n", emptiest, densities, emptiest)
    promise = ((gradients[:, 1:] ** 2).sum(axis=1) + 1e-3) / (
        occupied + damping(around.circuit) / 200
    )
    short = np.sort(_best(promise, SHORTLIST, 0.5, rng))
    curvatures, gradients = (
        fitter.curvatures(around, sites[short], matrices[short]),
        gradients[short],
    )
    steps, gains = _newton(
        curvatures[:, 1:, 1:], gradients[:, 1:] + curvatures[:, 0, 1:], damping(around.circuit)
    )
    gains -= 2 * gradients[:, 0] + curvatures[:, 0, 0]
    axes = axes[short] + FIRST_STEP * steps + 0.01
    chosen = _best(gains, count, 0.3, rng)
    return [around.circuit.inserted(sites[short[i]], axes[i]) for i in chosen]


def _emptiest_products(densities: qb.Array, rng: np.random.Generator) -> tuple[qb.Array, qb.Array]:
    """For each two-qubit density matrix, RY angles that turn |11> into a state of low weight.

    Returns the angles and that state. Each qubit in turn gets the best angle given the other's.
    """
    tensors = densities.reshape(-1, 2, 2, 2, 2)
    axes = rng.uniform(0, 2 * np.pi, (len(densities), 2))

    def turned_one(side: int) -> qb.Array:
        return np.column_stack([-np.sin(axes[:, side] / 2), np.cos(axes[:, side] / 2)])

    for side in (0, 1) * 3:
        other = turned_one(1 - side)
        left = np.einsum(("nibjc,nb,nc->nij", "nbicj,nb,nc->nij")[side], tensors, other, other)
        axes[:, side] = np.arctan2(2 * left[:, 0, 1], left[:, 0, 0] - left[:, 1, 1])
    return axes, np.einsum("ni,nj->nij", turned_one(0), turned_one(1)).reshape(-1, 4)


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


def _best(merits: qb.Array, count: int, noise: float, rng: np.random.Generator) -> qb.Array:
    """The indices of the largest `merits`, after each is scaled by a log-normal factor."""
    return np.argsort(-merits * rng.lognormal(0, noise, len(merits)), kind="stable")[:count]
