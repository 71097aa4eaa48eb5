"""Kernels that apply a plan's blocks to packed states, and undo them for the gradient.

A block acts on groups of packs whose indices differ only in its target bits. `index` runs over
the bits outside the block's mask, so a controlled block or a branch visits only its own part.
"""

from qas_bench.engines.jit import inlined, inner
from qas_bench.engines.native.packs import (
    entry,
    flipped,
    load,
    madd,
    madd_conjugate,
    merged,
    next_index,
    store,
    zero,
)
from qas_bench.engines.native.rotations import rotate, rotate_back
from qas_bench.engines.native.tables import Plan, Record, Workspace
from qas_bench.types import Array

_TILE = 32
"""Groups that the three passes of a backward step share, so that they stay in the L1 cache."""


@inner
def forward(plan: Plan, work: Workspace, row_angles: Array, saves: bool) -> None:
    """Apply every block to the kets. `row_angles` is `FeatureWorkspace.angles`.

    With `saves`, the kets before each trained block go to `work.saved`.
    """
    saved = work.saved
    for block in plan.blocks:
        if block.size < 0:
            rotate(work.kets, row_angles, block, plan.offsets[block.offsets + 1])
            continue
        if saves and block.trained:
            _save(work.kets, saved, plan.offsets, block)
            saved = saved[len(work.kets) :]
        _apply(work.kets, work.unitaries, work.spare, plan.offsets, block, 0, block.groups)


@inner
def backward(plan: Plan, work: Workspace, row_angles: Array, saves: bool) -> None:
    """Undo the blocks on the bras, adding to the environment of each trained one.

    That needs the kets before the block. Unless `forward` has saved them, they are undone too.
    """
    kets, bras, at = work.kets, work.bras, len(work.saved)
    for number in range(len(plan.blocks) - 1, plan.first_trained - 1, -1):
        block, index = plan.blocks[number], 0
        if block.size < 0:
            rotate_back(work, row_angles, block, plan.offsets[block.offsets + 1])
            continue
        if saves and block.trained:
            at -= len(bras)
            kets = work.saved[at:]
        count = min(_TILE, block.groups) if block.trained and not saves else block.groups
        for _ in range(0, block.groups, count):
            after = index
            if not saves:
                after = _apply(kets, work.inverses, work.spare, plan.offsets, block, index, count)
            if block.trained:
                _correlate(kets, bras, work.environments, plan.offsets, block, index, count)
            if number > plan.first_trained:
                _apply(bras, work.inverses, work.spare, plan.offsets, block, index, count)
            index = after


@inlined
def _save(kets: Array, saved: Array, offsets: Array, block: Record) -> None:
    """Copy the packs that `block` acts on."""
    for member in range(block.size):
        start, mask, index = block.value + offsets[block.offsets + member], block.mask, 0
        for _ in range(block.groups):
            store(saved, start + index, load(kets, start + index))
            index = next_index(index, mask)


@inner
def _apply(
    states: Array, pool: Array, spare: Array, offsets: Array, block: Record, index: int, count: int
) -> int:
    """Apply `block` to `count` groups from `index` on, and return the index after them."""
    size, at, mask, value, first = block.size, block.at, block.mask, block.value, block.offsets
    if size == 4:
        low, high = offsets[first + 1], offsets[first + 2]
        for _ in range(count):
            i = index | value
            a, b = load(states, i), load(states, i + low)
            c, d = load(states, i + high), load(states, i + high + low)
            for row in range(4):
                total = madd(zero(states), entry(states, pool, at + 4 * row), a)
                total = madd(total, entry(states, pool, at + 4 * row + 1), b)
                total = madd(total, entry(states, pool, at + 4 * row + 2), c)
                total = madd(total, entry(states, pool, at + 4 * row + 3), d)
                store(states, i + (row & 1) * low + (row >> 1) * high, total)
            index = next_index(index, mask)
    elif size == 2:
        bit = offsets[first + 1]
        m00, m01 = entry(states, pool, at), entry(states, pool, at + 1)
        m10, m11 = entry(states, pool, at + 2), entry(states, pool, at + 3)
        for _ in range(count):
            i = index | value
            a, b = load(states, i), load(states, i + bit)
            store(states, i, madd(madd(zero(states), m00, a), m01, b))
            store(states, i + bit, madd(madd(zero(states), m10, a), m11, b))
            index = next_index(index, mask)
    elif size == 0:
        # Each call has a constant, so that it compiles to plain shuffles.
        if at == 1:
            _exchange(states, 1, mask)
        elif at == 2:
            _exchange(states, 2, mask)
        else:
            _exchange(states, 4, mask)
    else:
        for _ in range(count):
            _apply_large(states, pool, spare, offsets[first : first + size], at, index | value)
            index = next_index(index, mask)
    return index


@inlined
def _apply_large(states: Array, pool: Array, spare: Array, offsets: Array, at: int, i: int) -> None:
    size = len(offsets)
    for column in range(size):
        store(spare, column, load(states, i + offsets[column]))
    for row in range(0, size, 4):
        a = b = c = d = zero(states)
        for column in range(size):
            amplitude, place = load(spare, column), at + row * size + column
            a = madd(a, entry(states, pool, place), amplitude)
            b = madd(b, entry(states, pool, place + size), amplitude)
            c = madd(c, entry(states, pool, place + 2 * size), amplitude)
            d = madd(d, entry(states, pool, place + 3 * size), amplitude)
        store(states, i + offsets[row], a)
        store(states, i + offsets[row + 1], b)
        store(states, i + offsets[row + 2], c)
        store(states, i + offsets[row + 3], d)


@inlined
def _exchange(states: Array, lane_bit: int, index_bit: int) -> None:
    """Swap the qubit that `lane_bit` selects with the one that `index_bit` does."""
    index = 0
    for _ in range(len(states) // 2):
        low, high = load(states, index), load(states, index + index_bit)
        store(states, index, merged(low, flipped(high, lane_bit), lane_bit))
        store(states, index + index_bit, merged(flipped(low, lane_bit), high, lane_bit))
        index = next_index(index, index_bit)


@inner
def _correlate(
    kets: Array, bras: Array, sums: Array, offsets: Array, block: Record, start: int, count: int
) -> None:
    """sums[i, j] += bra[i] conj(ket[j]) over `count` groups, 2 x 2 entries at a time."""
    size, mask, bit = block.size, block.mask, offsets[block.offsets + 1]
    for i in range(0, size, 2):
        for j in range(0, size, 2):
            row = block.value + offsets[block.offsets + i]
            column = block.value + offsets[block.offsets + j]
            upper = block.at + i * size + j
            lower, index = upper + size, start
            a, b = load(sums, upper), load(sums, upper + 1)
            c, d = load(sums, lower), load(sums, lower + 1)
            for _ in range(count):
                left, right = load(kets, index + column), load(kets, index + column + bit)
                bra = load(bras, index + row)
                a, b = madd_conjugate(a, left, bra), madd_conjugate(b, right, bra)
                bra = load(bras, index + row + bit)
                c, d = madd_conjugate(c, left, bra), madd_conjugate(d, right, bra)
                index = next_index(index, mask)
            store(sums, upper, a)
            store(sums, upper + 1, b)
            store(sums, lower, c)
            store(sums, lower + 1, d)
