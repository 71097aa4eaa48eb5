"""Kernels that evolve density matrices through noisy steps, and differentiate the result.

A density matrix on n qubits is held as its 4ⁿ real expectations of Pauli strings, with two bits
of the index for each qubit: I, X, Y or Z. Each SIMD lane holds another input row.

The gradient is the adjoint method's. Going back, each step is undone on the state by its inverse,
and on the costate by its transpose. The inverse of an error magnifies rounding errors, so in a very
noisy circuit the state is computed again from the start before they grow large.
"""

from typing import NamedTuple

from qas_bench.engines.jit import inlined, inner, kernel
from qas_bench.engines.native.lanes import clear
from qas_bench.engines.native.packs import (
    Pack,
    lane_sum,
    load,
    madd,
    negated,
    next_index,
    splat,
    store,
    zero,
)
from qas_bench.types import Array

RUN, FIXED_MATRIX, TRAINED_MATRIX = range(3)


class StepTables(NamedTuple):
    """The steps of a circuit as arrays.

    Attributes:
        steps: A row for each step: its kind, the index bits of its qubits, and where its own part
            of the other tables starts and stops. For a matrix, two more numbers say where its
            inverse and its transpose stop, which follow it.
        dampings: For each step that is a run, the `Damping` that follows it.
        axes: The axis of each rotation: 0, 1 or 2 for X, Y or Z.
        targets: For each entry of a matrix, the index offset of its row. Entries are in the order
            of their rows, and every row has one.
        sources: That of its column.
        values: The entry.
        start: The state before the first step.
        gathered: The indices of the expectations that are read after the last.
    """

    steps: Array
    dampings: Array
    axes: Array
    targets: Array
    sources: Array
    values: Array
    start: Array
    gathered: Array


@kernel
def evolve(tables: StepTables, cosines: Array, sines: Array, work: Array, outputs: Array) -> None:
    """Fill `outputs` with the gathered expectations. The first axis counts packs of rows."""
    for tile in range(len(outputs)):
        cos, sin = cosines[tile], sines[tile]
        state, _ = _forward(tables, len(tables.steps), cos, sin, work[0], work[1], work[3])
        for output, index in enumerate(tables.gathered):
            store(outputs[tile], output, load(state, index))


@kernel
def differentiate(
    tables: StepTables,
    recompute: Array,
    cosines: Array,
    sines: Array,
    work: Array,
    by_output: Array,
    by_rotation: Array,
    by_entry: Array,
) -> None:
    """Backpropagate `by_output`, a loss's derivatives by the outputs.

    Args:
        recompute: For each step, whether the state after it is computed again from the start.
        by_rotation: Is filled with the derivatives by the rotations' angles, for each row.
        by_entry: Gains the derivatives by the entries of trained matrices, summed over the rows.
    """
    for tile in range(len(by_output)):
        cos, sin = cosines[tile], sines[tile]
        costate, rotation = work[2], work[3]
        state, spare = _forward(tables, len(tables.steps), cos, sin, work[0], work[1], rotation)
        clear(costate)
        one = splat(costate, 1.0)
        for output, index in enumerate(tables.gathered):
            store(costate, index, madd(load(costate, index), one, load(by_output[tile], output)))
        for number in range(len(tables.steps) - 1, -1, -1):
            if recompute[number]:
                state, spare = _forward(tables, number + 1, cos, sin, state, spare, rotation)
            kind, mask, first, last, inverse_end, transpose_end = tables.steps[number]
            if kind == RUN:
                _compose(rotation, tables.axes, cos, sin, first, last)
                _undo_run(state, costate, rotation, mask, tables.dampings[number])
                _run_gradients(rotation, tables.axes, cos, sin, first, last, by_rotation[tile])
                continue
            _multiply(spare, state, mask, tables, last, inverse_end)
            state, spare = spare, state
            if kind == TRAINED_MATRIX:
                _add_entry_gradients(by_entry, costate, state, mask, tables, first, last)
            _multiply(spare, costate, mask, tables, inverse_end, transpose_end)
            costate, spare = spare, costate


@inner
def _forward(
    tables: StepTables,
    count: int,
    cos: Array,
    sin: Array,
    state: Array,
    spare: Array,
    rotation: Array,
) -> tuple[Array, Array]:
    """Run the first `count` steps. Returns the buffer that holds the result, and the other."""
    clear(state)
    for index, value in enumerate(tables.start):
        store(state, index, splat(state, value))
    for number in range(count):
        kind, mask, first, last, _, _ = tables.steps[number]
        if kind == RUN:
            _compose(rotation, tables.axes, cos, sin, first, last)
            _apply_run(state, rotation, mask, tables.dampings[number])
        else:
            _multiply(spare, state, mask, tables, first, last)
            state, spare = spare, state
    return state, spare


@inner
def _multiply(
    result: Array, state: Array, mask: int, tables: StepTables, first: int, last: int
) -> None:
    """Apply the sparse matrix whose entries are those from `first` to `last`."""
    targets, sources, values = tables.targets, tables.sources, tables.values
    base = 0
    while base < len(state):
        row, total = targets[first], zero(state)
        for entry in range(first, last):
            if targets[entry] != row:
                store(result, base + row, total)
                row, total = targets[entry], zero(state)
            total = madd(total, splat(state, values[entry]), load(state, base + sources[entry]))
        store(result, base + row, total)
        base = next_index(base, mask)


@inner
def _add_entry_gradients(
    by_entry: Array,
    costate: Array,
    state: Array,
    mask: int,
    tables: StepTables,
    first: int,
    last: int,
) -> None:
    """Add the derivative by each entry of a matrix: the costate after it times the state before."""
    for entry in range(first, last):
        row, column = tables.targets[entry], tables.sources[entry]
        total, base = zero(state), 0
        while base < len(state):
            total = madd(total, load(costate, base + row), load(state, base + column))
            base = next_index(base, mask)
        by_entry[entry] += lane_sum(total)


@inner
def _compose(rotation: Array, axes: Array, cos: Array, sin: Array, first: int, last: int) -> None:
    """Multiply a run's rotations of the Bloch vector into `rotation`, a 3 x 3 matrix by rows."""
    for index in range(9):
        store(rotation, index, splat(rotation, 0.0 if index % 4 else 1.0))
    for number in range(first, last):
        i, j = (axes[number] + 1) % 3, (axes[number] + 2) % 3
        for column in range(3):
            _rotate_pair(
                rotation, 3 * i + column, 3 * j + column, load(cos, number), load(sin, number)
            )


@inner
def _apply_run(state: Array, rotation: Array, mask: int, damping: Array) -> None:
    """Rotate one qubit's Bloch vector by `rotation`, and then damp it."""
    stride = mask // 3
    to_x, to_y, to_z = (
        _load_three(rotation, 0, 1),
        _load_three(rotation, 3, 1),
        _load_three(rotation, 6, 1),
    )
    xy, z, shift = splat(state, damping[0]), splat(state, damping[1]), splat(state, damping[2])
    nothing, base = zero(state), 0
    while base < len(state):
        bloch = _load_three(state, base + stride, stride)
        relaxed = madd(nothing, shift, load(state, base))
        store(state, base + stride, madd(nothing, xy, _dot(nothing, to_x, bloch)))
        store(state, base + 2 * stride, madd(nothing, xy, _dot(nothing, to_y, bloch)))
        store(state, base + 3 * stride, madd(relaxed, z, _dot(nothing, to_z, bloch)))
        base = next_index(base, mask)


@inner
def _undo_run(state: Array, costate: Array, rotation: Array, mask: int, damping: Array) -> None:
    """Undo a run, and leave the cross product of state and costate in `rotation[9:12]`.

    Rotating the state about an axis changes the loss by that product's component along the axis.
    """
    stride = mask // 3
    back = _load_three(rotation, 0, 3), _load_three(rotation, 1, 3), _load_three(rotation, 2, 3)
    xy, z, shift = splat(state, damping[0]), splat(state, damping[1]), splat(state, damping[2])
    over_xy, over_z = splat(state, 1 / damping[0]), splat(state, 1 / damping[1])
    nothing, base = zero(state), 0
    cross_x = cross_y = cross_z = nothing
    while base < len(state):
        sx, sy, sz = _load_three(state, base + stride, stride)
        cx, cy, cz = _load_three(costate, base + stride, stride)
        store(costate, base, madd(load(costate, base), shift, cz))
        sz = madd(sz, negated(shift), load(state, base))
        sx, sy, sz = (
            madd(nothing, over_xy, sx),
            madd(nothing, over_xy, sy),
            madd(nothing, over_z, sz),
        )
        cx, cy, cz = madd(nothing, xy, cx), madd(nothing, xy, cy), madd(nothing, z, cz)
        cross_x = madd(madd(cross_x, sy, cz), negated(sz), cy)
        cross_y = madd(madd(cross_y, sz, cx), negated(sx), cz)
        cross_z = madd(madd(cross_z, sx, cy), negated(sy), cx)
        for axis in range(3):
            index = base + (1 + axis) * stride
            store(state, index, _dot(nothing, back[axis], (sx, sy, sz)))
            store(costate, index, _dot(nothing, back[axis], (cx, cy, cz)))
        base = next_index(base, mask)
    store(rotation, 9, cross_x)
    store(rotation, 10, cross_y)
    store(rotation, 11, cross_z)


@inner
def _run_gradients(
    rotation: Array, axes: Array, cos: Array, sin: Array, first: int, last: int, by_rotation: Array
) -> None:
    """Take the cross product back through a run's rotations, and read off each one's derivative."""
    for number in range(last - 1, first - 1, -1):
        i, j = (axes[number] + 1) % 3, (axes[number] + 2) % 3
        store(by_rotation, number, load(rotation, 9 + axes[number]))
        _rotate_pair(rotation, 9 + j, 9 + i, load(cos, number), load(sin, number))


@inlined
def _rotate_pair(packs: Array, i: int, j: int, cos: Pack, sin: Pack) -> None:
    """Rotate the two components `i` and `j` in their plane."""
    first, second, nothing = load(packs, i), load(packs, j), zero(packs)
    store(packs, i, madd(madd(nothing, cos, first), negated(sin), second))
    store(packs, j, madd(madd(nothing, sin, first), cos, second))


@inlined
def _load_three(packs: Array, start: int, stride: int) -> tuple[Pack, Pack, Pack]:
    return load(packs, start), load(packs, start + stride), load(packs, start + 2 * stride)


@inlined
def _dot(total: Pack, a: tuple[Pack, Pack, Pack], b: tuple[Pack, Pack, Pack]) -> Pack:
    return madd(madd(madd(total, a[0], b[0]), a[1], b[1]), a[2], b[2])
