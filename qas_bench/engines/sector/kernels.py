"""The compiled loops of the sector engine.

A circuit is a list of rotations. Rotation r rotates each pair of amplitudes in
`pairs[spans[r, 0] : spans[r, 1]]` by the angle `scales[r] * angles[slots[r]]`.
"""

import numpy as np

from qas_bench.engines.jit import compiled
from qas_bench.types import Array

_kernel = compiled(fastmath=True, error_model="numpy", _nrt=False)


@_kernel
def evolve(
    pairs: Array, spans: Array, slots: Array, scales: Array, angles: Array, state: Array
) -> None:
    """Apply the rotations to `state`, in place."""
    for r in range(len(spans)):
        angle = scales[r] * angles[slots[r]]
        if angle != 0:
            cosine, sine = np.cos(angle), np.sin(angle)
            for p in range(spans[r, 0], spans[r, 1]):
                i, j = pairs[p, 0], pairs[p, 1]
                x, y = state[i], state[j]
                state[i], state[j] = cosine * x - sine * y, sine * x + cosine * y


@_kernel
def differentiate(
    pairs: Array,
    spans: Array,
    slots: Array,
    scales: Array,
    angles: Array,
    state: Array,
    costate: Array,
    gradient: Array,
) -> None:
    """Undo the rotations on `state` and `costate`, adding 2 d<costate|state> to `gradient`."""
    for r in range(len(spans) - 1, -1, -1):
        angle, derivative = scales[r] * angles[slots[r]], 0.0
        cosine, sine = np.cos(angle), np.sin(angle)
        for p in range(spans[r, 0], spans[r, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            x, y, u, v = state[i], state[j], costate[i], costate[j]
            derivative += v * x - u * y
            if angle != 0:
                state[i], state[j] = cosine * x + sine * y, cosine * y - sine * x
                costate[i], costate[j] = cosine * u + sine * v, cosine * v - sine * u
        gradient[slots[r]] += 2 * scales[r] * derivative


@_kernel
def expectation(
    pointers: Array, columns: Array, entries: Array, blocks: Array, state: Array, image: Array
) -> float:
    """<state|H|state>, leaving H|state> in `image`, for H = U + Uᵀ with U in CSR form.

    `blocks[row, 0]` numbers the rows' blocks, which H does not join. A block in which the state
    vanishes, as it does in all but one symmetry class, is skipped. `blocks[:, 1]` is scratch.
    """
    for row in range(len(state)):
        image[row] = blocks[row, 1] = 0
    for row in range(len(state)):
        if state[row] != 0:
            blocks[blocks[row, 0], 1] = 1
    energy = 0.0
    for row in range(len(state)):
        if blocks[blocks[row, 0], 1]:
            amplitude, total = state[row], 0.0
            for entry in range(pointers[row], pointers[row + 1]):
                total += entries[entry] * state[columns[entry]]
                image[columns[entry]] += entries[entry] * amplitude
            image[row] += total
            energy += 2 * amplitude * total
    return energy
