"""Kernels that build the blocks' matrices from the angles, and backpropagate to the angles.

With E the environment of a block of matrix U, the loss changes by 2 Re <E, dU>. So one environment
gives the derivative by every parameter of the block, through small matrices alone.

Those lie in `Workspace.tape`, row by row with four entries to a pack, and are referred to by the
index of their first pack.
"""

import math

from qas_bench.engines.jit import inlined, inner
from qas_bench.engines.native.packs import (
    get,
    lane_sum,
    load,
    madd,
    madd_conjugate,
    put,
    splat,
    store,
    zero,
)
from qas_bench.engines.native.tables import FACTOR_PACKS, Plan, Record, Workspace
from qas_bench.types import Array

# With its norm scaled to a half, a matrix exponential is then right to 2e-14.
_TAYLOR_TERMS = 12


@inner
def build_matrices(plan: Plan, work: Workspace, angles: Array) -> None:
    """Fill `work.unitaries` and `work.inverses`, and clear the environments."""
    tape, scratch = work.tape, FACTOR_PACKS * len(plan.factors)
    for matrix in plan.matrices:
        size, side = matrix.size, max(4, matrix.size)
        if matrix.last_entry > matrix.first_entry:
            _exponent(plan, matrix, angles, tape, scratch, 1.0)
            result = _exponential(tape, scratch, side, False)
        else:
            result = _multiply_gates(plan, matrix, angles, tape)
        corner = (side - size) * (side + 1)
        for i in range(size):
            for j in range(size):
                place = corner + i * side + j
                value = get(tape, result + (place >> 2), place & 3)
                work.unitaries[matrix.at + i * size + j] = value
                work.inverses[matrix.at + j * size + i] = value.conjugate()
    for index in range(len(work.environments)):
        store(work.environments, index, zero(work.environments))


@inner
def collect_gradient(plan: Plan, work: Workspace, angles: Array, gradient: Array) -> None:
    """Fill `gradient` from the environments that backward sweeps have summed."""
    tape, scratch = work.tape, FACTOR_PACKS * len(plan.factors)
    for slot in range(len(gradient)):
        gradient[slot] = 0.0
    for matrix in plan.matrices:
        if not matrix.trained:
            continue
        size, side = matrix.size, max(4, matrix.size)
        environment, corner = scratch + side * side // 4, (side - size) * (side + 1)
        _clear(tape, environment, side)
        for i in range(size):
            for j in range(size):
                place = corner + i * side + j
                total = lane_sum(load(work.environments, matrix.at + i * size + j))
                put(tape, environment + (place >> 2), place & 3, total)
        if matrix.last_entry == matrix.first_entry:
            _backpropagate_gates(plan, matrix, tape, environment, gradient)
            continue
        # The derivative of exp at A, transposed, is its derivative at the adjoint of A, here -A.
        _exponent(plan, matrix, angles, tape, scratch, -1.0)
        derivative = _exponential(tape, scratch, side, True)
        for index in range(matrix.first_entry, matrix.last_entry):
            entry = plan.generators[index]
            factor = plan.factors[matrix.first + entry.angle]
            if factor.slot >= 0:
                by_entry = get(tape, derivative + (entry.place >> 2), entry.place & 3)
                value = by_entry.conjugate() * entry.value
                gradient[factor.slot] += 2 * factor.scale * value.real


@inlined
def _multiply_gates(plan: Plan, matrix: Record, angles: Array, tape: Array) -> int:
    """Multiply a block's named gates together, keeping every gate and every partial product."""
    for index in range(matrix.first, matrix.last):
        factor, own = plan.factors[index], FACTOR_PACKS * index
        half = _angle(factor, angles) / 2
        cosine, sine = splat(tape, math.cos(half)), splat(tape, math.sin(half))
        for row in range(4):
            at = factor.terms + row
            value = madd(load(plan.terms, at), cosine, load(plan.terms, at + 4))
            value = madd(value, sine, load(plan.terms, at + 8))
            store(tape, own + row, value)
            store(tape, own + 4 + row, value)
        if index > matrix.first:
            _multiply(tape, own + 4, own, own - 4, 4, False)
    return int(FACTOR_PACKS * matrix.last - 4)


@inlined
def _backpropagate_gates(
    plan: Plan, matrix: Record, tape: Array, environment: int, gradient: Array
) -> None:
    """Take the environment back through a block's gates. A rotation g has derivative C g / 2."""
    spare = environment + 4
    for index in range(matrix.last - 1, matrix.first - 1, -1):
        factor, own = plan.factors[index], FACTOR_PACKS * index
        if factor.slot >= 0:
            overlap = zero(tape)
            for i in range(4):
                row = zero(tape)
                for j in range(4):
                    term = splat(tape, get(plan.terms, factor.terms + 8 + i, j))
                    row = madd(row, term, load(tape, own + 4 + j))
                overlap = madd_conjugate(overlap, load(tape, environment + i), row)
            gradient[factor.slot] += factor.scale * lane_sum(overlap).real
        if index > matrix.first:
            for i in range(4):
                row = zero(tape)
                for j in range(4):
                    term = splat(tape, get(tape, own + j, i))
                    row = madd_conjugate(row, term, load(tape, environment + j))
                store(tape, spare + i, row)
            environment, spare = spare, environment


@inner
def _exponent(plan: Plan, matrix: Record, angles: Array, tape: Array, at: int, sign: float) -> None:
    """Write `sign` times -i Σ θ_j G_j at `at`."""
    _clear(tape, at, max(4, matrix.size))
    for index in range(matrix.first_entry, matrix.last_entry):
        entry = plan.generators[index]
        value = sign * _angle(plan.factors[matrix.first + entry.angle], angles) * entry.value
        pack, lane = at + (entry.place >> 2), entry.place & 3
        put(tape, pack, lane, get(tape, pack, lane) + value)


@inner
def _exponential(tape: Array, at: int, side: int, differentiate: bool) -> int:
    """exp(A) by scaling and squaring, or its derivative along E. A is at `at`, and E follows it."""
    packs = side * side // 4
    direction, value, derivative = at + packs, at + 2 * packs, at + 3 * packs
    next_value, next_derivative = at + 4 * packs, at + 5 * packs
    squares = zero(tape)
    for index in range(at, at + packs):
        squares = madd_conjugate(squares, load(tape, index), load(tape, index))
    norm, halvings = math.sqrt(lane_sum(squares).real), 0
    while norm > 0.5 and halvings < 60:
        norm, halvings = norm / 2, halvings + 1
    _clear(tape, value, side)
    _clear(tape, derivative, side)
    # Horner's rule, I + A (I + A/2 (...)), and then the squarings.
    for step in range(_TAYLOR_TERMS + 1 + halvings):
        squaring = step > _TAYLOR_TERMS
        left, left_derivative = (value, derivative) if squaring else (at, direction)
        _multiply_any(tape, next_value, left, value, side, False)
        if differentiate:
            _multiply_any(tape, next_derivative, left, derivative, side, False)
            _multiply_any(tape, next_derivative, left_derivative, value, side, True)
        if not squaring:
            scale = splat(tape, 1 / ((_TAYLOR_TERMS + 1 - step) * float(1 << halvings)))
            for index in range(next_value, next_value + (2 if differentiate else 1) * packs):
                store(tape, index, madd(zero(tape), scale, load(tape, index)))
            for place in range(0, side * side, side + 1):
                pack, lane = next_value + (place >> 2), place & 3
                put(tape, pack, lane, get(tape, pack, lane) + 1)
        value, next_value = next_value, value
        derivative, next_derivative = next_derivative, derivative
    return derivative if differentiate else value


@inner
def _multiply_any(tape: Array, out: int, left: int, right: int, side: int, add: bool) -> None:
    """`_multiply`, with its loops unrolled for the usual size."""
    if side == 4:
        _multiply(tape, out, left, right, 4, add)
    else:
        _multiply(tape, out, left, right, side, add)


@inlined
def _multiply(tape: Array, out: int, left: int, right: int, side: int, add: bool) -> None:
    """out = left @ right, or with `add`, out += left @ right."""
    width = side >> 2
    for i in range(side):
        for chunk in range(width):
            total = load(tape, out + i * width + chunk) if add else zero(tape)
            for j in range(side):
                factor = splat(tape, get(tape, left + i * width + (j >> 2), j & 3))
                total = madd(total, factor, load(tape, right + j * width + chunk))
            store(tape, out + i * width + chunk, total)


@inlined
def _clear(tape: Array, at: int, side: int) -> None:
    for index in range(at, at + side * side // 4):
        store(tape, index, zero(tape))


@inlined
def _angle(factor: Record, angles: Array) -> float:
    return float(factor.scale * angles[factor.slot] if factor.slot >= 0 else factor.scale)
