"""Compiled loops for real circuits of CZ and RY gates.

A circuit on k qubits is an RY on each, and then for each row of `pairs` a CZ followed by an RY
on either qubit. Its angles are in that order, and qubit q is bit q of an amplitude's index.
`states[g]` is the state before the CZ number g, and the last row is the final state.
"""

from typing import Any

import numpy as np
from numba import uint64

import qas_bench as qb

_kernel = qb.compiled(fastmath=True, error_model="numpy", _nrt=False)
_helper = qb.compiled(fastmath=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True)

TILE = 64
"""How many vectors go through the circuit side by side."""

Operator = tuple[qb.Array, qb.Array, qb.Array, qb.Array]
"""S - |v><v| as the row pointers, column indices and entries of a sparse matrix S, and v."""


@_helper
def _quartet(number: int, a: int, b: int) -> tuple[int, int, int, int]:
    """The indices of one set of four amplitudes that differ only in the bits `a` and `b`."""
    number += number & -min(a, b)
    number += number & -max(a, b)
    return uint64(number), uint64(number + b), uint64(number + a), uint64(number + a + b)


@_helper
def _rotate(x: Any, rotation: Any) -> Any:
    """Four amplitudes after an RY on each qubit; `rotation` has the cosine and sine of each."""
    ca, sa, cb, sb = rotation
    y0, y1 = ca * x[0] - sa * x[2], ca * x[1] - sa * x[3]
    y2, y3 = sa * x[0] + ca * x[2], sa * x[1] + ca * x[3]
    return cb * y0 - sb * y1, sb * y0 + cb * y1, cb * y2 - sb * y3, sb * y2 + cb * y3


@_helper
def _cos_sin(first: float, second: float) -> tuple[float, float, float, float]:
    return np.cos(first / 2), np.sin(first / 2), np.cos(second / 2), np.sin(second / 2)


@_kernel
def energy_and_gradient(
    pairs: qb.Array,
    angles: qb.Array,
    operator: Operator,
    states: qb.Array,
    costates: qb.Array,
    gradient: qb.Array,
) -> float:
    """The energy. Fills `states`, `costates` (propagated backwards) and `gradient`."""
    gates, size = len(pairs), states.shape[1]
    qubits = len(angles) - 2 * gates
    x = states[0]
    x[0] = 1
    for q in range(qubits):
        cosine, sine = np.cos(angles[q] / 2), np.sin(angles[q] / 2)
        for i in range(1 << q):
            x[i + (1 << q)] = sine * x[i]
            x[i] *= cosine
    for g in range(gates):
        x, y, a, b = states[g], states[g + 1], 1 << pairs[g, 0], 1 << pairs[g, 1]
        rotation = _cos_sin(angles[qubits + 2 * g], angles[qubits + 2 * g + 1])
        for number in range(size >> 2):
            i, j, k, m = _quartet(number, a, b)
            y[i], y[j], y[k], y[m] = _rotate((x[i], x[j], x[k], -x[m]), rotation)

    pointers, indices, entries, vector = operator
    x, z = states[gates], costates[gates]
    overlap = _dot(vector, x)
    for row in range(size):
        total = -overlap * vector[row]
        for entry in range(uint64(pointers[row]), uint64(pointers[row + 1])):
            total += entries[entry] * x[uint64(indices[entry])]
        z[row] = total

    for g in range(gates - 1, -1, -1):
        x, z, y = states[g + 1], costates[g + 1], costates[g]
        a, b, slot = 1 << pairs[g, 0], 1 << pairs[g, 1], qubits + 2 * g
        rotation = _cos_sin(-angles[slot], -angles[slot + 1])
        first = second = 0.0
        for number in range(size >> 2):
            i, j, k, m = _quartet(number, a, b)
            first += z[k] * x[i] + z[m] * x[j] - z[i] * x[k] - z[j] * x[m]
            second += z[j] * x[i] + z[m] * x[k] - z[i] * x[j] - z[k] * x[m]
            y[i], y[j], y[k], last = _rotate((z[i], z[j], z[k], z[m]), rotation)
            y[m] = -last
        gradient[slot], gradient[slot + 1] = first, second
    x, z = states[0], costates[0]
    for q in range(qubits):
        gradient[q] = 0
        for number in range(size >> 1):
            i = number + (number & -(1 << q))
            gradient[q] += z[i + (1 << q)] * x[i] - z[i] * x[i + (1 << q)]
    return float(_dot(states[gates], costates[gates]))


@_kernel
def propagate(
    pairs: qb.Array,
    rotations: qb.Array,
    states: qb.Array,
    sites: qb.Array,
    matrices: qb.Array,
    tile: qb.Array,
) -> None:
    """Add to column n of `tile` the final state if `matrices[n]` is inserted at `sites[n]`.

    A site is a position in `states` and two qubits; they are sorted by position. `rotations` has
    the cosines and sines of each gate's two half angles.
    """
    size, column = states.shape[1], 0
    for g in range(sites[0, 0], len(states)):
        x = states[g]
        while column < len(sites) and sites[column, 0] == g:
            matrix, a, b = matrices[column], 1 << sites[column, 1], 1 << sites[column, 2]
            for number in range(size >> 2):
                quartet = _quartet(number, a, b)
                for row in range(4):
                    total = 0.0
                    for other in range(4):
                        total += matrix[row, other] * x[quartet[other]]
                    tile[quartet[row], column] = total
            column += 1
        if g < len(pairs):
            a, b = 1 << pairs[g, 0], 1 << pairs[g, 1]
            rotation = rotations[g, 0], rotations[g, 1], rotations[g, 2], rotations[g, 3]
            for number in range(size >> 2):
                i, j, k, m = _quartet(number, a, b)
                for c in range(uint64(tile.shape[1])):
                    before = tile[i, c], tile[j, c], tile[k, c], -tile[m, c]
                    tile[i, c], tile[j, c], tile[k, c], tile[m, c] = _rotate(before, rotation)


@_kernel
def multiply(operator: Operator, vectors: qb.Array, images: qb.Array) -> None:
    """Add the sparse part of `operator` times `vectors` to `images`, in single precision."""
    pointers, indices, entries, _ = operator
    for row in range(len(vectors)):
        image = images[row]
        for entry in range(pointers[row], pointers[row + 1]):
            factor, source = np.float32(entries[entry]), vectors[indices[entry]]
            for column in range(len(image)):
                image[column] += factor * source[column]


@_kernel
def partial_traces(
    states: qb.Array,
    costates: qb.Array,
    sites: qb.Array,
    densities: qb.Array,
    transitions: qb.Array,
) -> None:
    """Add |state><state| and |costate><state| at each site, traced over the other qubits."""
    for n in range(len(sites)):
        x, z = states[sites[n, 0]], costates[sites[n, 0]]
        for number in range(len(x) >> 2):
            i, j, k, m = quartet = _quartet(number, 1 << sites[n, 1], 1 << sites[n, 2])
            kets = x[i], x[j], x[k], x[m]
            for row in range(4):
                bra = z[quartet[row]]
                for column in range(4):
                    densities[n, row, column] += kets[row] * kets[column]
                    transitions[n, row, column] += bra * kets[column]


@_helper
def _dot(first: qb.Array, second: qb.Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@_helper
def _combine(out: qb.Array, base: qb.Array, factor: float, other: qb.Array) -> None:
    """Set `out` to `base + factor * other`."""
    for i in range(len(out)):
        out[i] = base[i] + factor * other[i]


@_kernel
def descend(
    pairs: qb.Array,
    angles: qb.Array,
    operator: Operator,
    states: qb.Array,
    costates: qb.Array,
    cholesky: qb.Array,
    memory: qb.Array,
) -> tuple[float, int]:
    """L-BFGS on `angles`, in place, from the Hessian whose lower Cholesky factor is given.

    `memory` is scratch space of shape (2, steps + 2, angles + 1). Returns the energy and the
    number of gradients taken, and leaves the final angles' `states`.
    """
    size, steps = len(angles), memory.shape[1] - 2
    moves, changes = memory[0], memory[1]  # The last column holds each pair's two scalars.
    gradient, direction = moves[steps][:size], moves[steps + 1][:size]
    new_gradient, new_angles = changes[steps][:size], changes[steps + 1][:size]
    energy = energy_and_gradient(pairs, angles, operator, states, costates, gradient)
    calls, kept = 1, 0
    for _ in range(steps):
        # The two-loop recursion, around a solve with the Cholesky factor.
        _combine(direction, gradient, 0.0, gradient)
        for n in range(kept - 1, -1, -1):
            moves[n, size] = _dot(direction, moves[n]) / changes[n, size]
            _combine(direction, direction, -moves[n, size], changes[n])
        for i in range(size):
            direction[i] = (direction[i] - _dot(direction[:i], cholesky[i])) / cholesky[i, i]
        for i in range(size - 1, -1, -1):
            direction[i] /= cholesky[i, i]
            factor, row = direction[i], cholesky[i]
            for j in range(i):
                direction[j] -= factor * row[j]
        for n in range(kept):
            factor = moves[n, size] - _dot(direction, changes[n]) / changes[n, size]
            _combine(direction, direction, factor, moves[n])
        slope = _dot(direction, gradient)
        if slope <= 1e-6 * abs(energy):
            break
        length, trial = min(1.0, 2 / np.sqrt(_dot(direction, direction))), energy
        for _ in range(8):
            _combine(new_angles, angles, -length, direction)
            trial = energy_and_gradient(pairs, new_angles, operator, states, costates, new_gradient)
            calls += 1
            if trial < energy - 1e-4 * length * slope:
                break
            length *= max(0.1, length * slope / (trial - energy + length * slope) / 2)
        if trial >= energy:
            energy_and_gradient(pairs, angles, operator, states, costates, gradient)
            return energy, calls + 1
        energy = trial
        for i in range(size):
            moves[kept, i] = new_angles[i] - angles[i]
            changes[kept, i] = new_gradient[i] - gradient[i]
            angles[i], gradient[i] = new_angles[i], new_gradient[i]
        changes[kept, size] = _dot(moves[kept][:size], changes[kept])
        if changes[kept, size] > 1e-12:
            kept += 1
    return energy, calls
