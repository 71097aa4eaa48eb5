"""Kernels for the rotations by a `FeatureAngle`, where every lane has an angle of its own.

Such a rotation is cos(θ/2) + sin(θ/2) Q, with Q = -iX, -iY or -iZ, and the loss's derivative by θ
is Re <bra|Q|ket>.
"""

import math

import numpy as np

from qas_bench.engines.jit import inlined, inner
from qas_bench.engines.native.feature_angles import (
    ANGLE_PACKS,
    COSINE,
    DERIVATIVE,
    SINE,
    FeatureWorkspace,
)
from qas_bench.engines.native.packs import (
    Pack,
    fraction,
    lane_sum,
    load,
    madd,
    madd_conjugate,
    negated,
    next_index,
    put,
    splat,
    store,
    times_i,
    zero,
)
from qas_bench.engines.native.tables import X_AXIS, Y_AXIS, Z_AXIS, Record, Workspace
from qas_bench.types import Array

# The Taylor series of cos(πt) and sin(πt), interleaved. For |t| ≤ 1/2, seven terms of each are
# right to single precision and eleven to double.
_SERIES = np.array([(-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(22)])


@inner
def load_angles(rows: FeatureWorkspace, chosen: Array, parameters: Array) -> None:
    """Put the angles of each of the `chosen` rows in a lane."""
    terms, table, columns, angles, _ = rows
    for lane, row in enumerate(chosen):
        for column in range(len(columns)):
            put(columns, column, lane, table[row, column])
    for index in range(len(angles)):
        store(angles, index, zero(angles))
    for term in terms:
        weight = term.scale * parameters[term.slot] if term.slot >= 0 else term.scale
        at, periods = ANGLE_PACKS * term.angle, splat(angles, weight * (0.25 / math.pi))
        store(angles, at, madd(load(angles, at), periods, load(columns, term.column)))
    for at in range(0, len(angles), ANGLE_PACKS):
        if angles.shape[-1] == 8:
            _half_angle(angles, at, 7)
        else:
            _half_angle(angles, at, 11)


@inlined
def _half_angle(angles: Array, at: int, terms: int) -> None:
    """Replace θ/4π at `at` with the cosine and sine of θ/2, by way of those of θ/4."""
    nothing, t = zero(angles), fraction(load(angles, at))
    square, cosine, sine = madd(nothing, t, t), nothing, nothing
    for n in range(terms - 1, -1, -1):
        cosine = madd(splat(angles, _SERIES[2 * n]), cosine, square)
        sine = madd(splat(angles, _SERIES[2 * n + 1]), sine, square)
    sine = madd(nothing, sine, t)
    twice = madd(nothing, splat(angles, 2.0), sine)
    store(angles, at + COSINE, madd(splat(angles, 1.0), negated(twice), sine))
    store(angles, at + SINE, madd(nothing, twice, cosine))


@inner
def add_term_gradients(rows: FeatureWorkspace) -> None:
    """Add the lanes' derivatives by the angles to the sums of the trained terms."""
    terms, _, columns, angles, sums = rows
    for number, term in enumerate(terms):
        if term.slot >= 0:
            derivative = load(angles, ANGLE_PACKS * term.angle + DERIVATIVE)
            store(sums, number, madd(load(sums, number), derivative, load(columns, term.column)))


@inner
def collect_term_gradients(rows: FeatureWorkspace, gradient: Array) -> None:
    """Move the sums into `gradient`."""
    for number, term in enumerate(rows.terms):
        if term.slot >= 0:
            gradient[term.slot] += term.scale * lane_sum(load(rows.sums, number))
            store(rows.sums, number, zero(rows.sums))


@inner
def rotate(kets: Array, angles: Array, block: Record, bit: int) -> None:
    """Apply a rotation block whose target is `bit`."""
    if block.size == X_AXIS:
        _rotate(kets, angles, block, bit, X_AXIS)
    elif block.size == Y_AXIS:
        _rotate(kets, angles, block, bit, Y_AXIS)
    else:
        _rotate(kets, angles, block, bit, Z_AXIS)


@inner
def rotate_back(work: Workspace, angles: Array, block: Record, bit: int) -> None:
    """Undo `rotate` on the kets and the bras, and add to the derivative by its angle."""
    if block.size == X_AXIS:
        _rotate_back(work.kets, work.bras, angles, block, bit, X_AXIS)
    elif block.size == Y_AXIS:
        _rotate_back(work.kets, work.bras, angles, block, bit, Y_AXIS)
    else:
        _rotate_back(work.kets, work.bras, angles, block, bit, Z_AXIS)


@inlined
def _rotate(kets: Array, angles: Array, block: Record, bit: int, axis: int) -> None:
    at, mask, value, index = ANGLE_PACKS * block.at, block.mask, block.value, 0
    cosine, sine = load(angles, at + COSINE), load(angles, at + SINE)
    for _ in range(block.groups):
        _rotate_pair(kets, index | value, bit, cosine, sine, axis)
        index = next_index(index, mask)


@inlined
def _rotate_back(
    kets: Array, bras: Array, angles: Array, block: Record, bit: int, axis: int
) -> None:
    at, mask, value, index = ANGLE_PACKS * block.at, block.mask, block.value, 0
    cosine, sine = load(angles, at + COSINE), negated(load(angles, at + SINE))
    derivative, one = load(angles, at + DERIVATIVE), splat(angles, 1.0)
    for _ in range(block.groups):
        a, b = _rotate_pair(kets, index | value, bit, cosine, sine, axis)
        c, d = _rotate_pair(bras, index | value, bit, cosine, sine, axis)
        a, b = _times_generator(a, b, axis)
        derivative = madd(derivative, one, madd_conjugate(madd_conjugate(zero(angles), c, a), d, b))
        index = next_index(index, mask)
    store(angles, at + DERIVATIVE, derivative)


@inlined
def _rotate_pair(
    states: Array, index: int, bit: int, cosine: Pack, sine: Pack, axis: int
) -> tuple[Pack, Pack]:
    """Rotate two amplitudes, and return what they were."""
    a, b = load(states, index), load(states, index + bit)
    upper, lower = _times_generator(a, b, axis)
    store(states, index, madd(madd(zero(states), cosine, a), sine, upper))
    store(states, index + bit, madd(madd(zero(states), cosine, b), sine, lower))
    return a, b


@inlined
def _times_generator(a: Pack, b: Pack, axis: int) -> tuple[Pack, Pack]:
    """Q times the vector (a, b)."""
    if axis == X_AXIS:
        return negated(times_i(b)), negated(times_i(a))
    if axis == Y_AXIS:
        return negated(b), a
    return negated(times_i(a)), times_i(b)
