"""Kernels that multiply two tensors: out[i, j] = Σ_k left[i, k] right[j, k].

No tensor is ever transposed. A `View` is where a tensor starts, and where the offsets of its two
indices start in `offsets`. The derivative by either factor is the same product with other views.
"""

import numpy as np

from qas_bench.engines.jit import inlined, inner
from qas_bench.engines.native.packs import Pack, get, lane_sum, load, madd, put, splat, store, zero
from qas_bench.engines.tensor.tables import ROW_PACKS
from qas_bench.types import Array

View = tuple[int, int, int]
Product = tuple[View, View, View, tuple[int, int, int]]
"""The views of `out`, `left` and `right`, and how many values i, j and k take."""
Four = tuple[Pack, Pack, Pack, Pack]

_MIN_TILED_WORK = 150


@inner
def add_common(
    out: Array, left: Array, right: Array, product: Product, offsets: Array, panel: Array
) -> None:
    """Add a product of common tensors to `out`."""
    c, a, b, (rows, columns, terms) = product
    if min(rows, columns) > 1 and rows * columns * terms > _MIN_TILED_WORK:
        if columns < min(rows, 8):
            left, right = right, left
            product = (c[0], c[2], c[1]), b, a, (columns, rows, terms)
        _add_tiles(out, left, right, product, offsets, panel)
        return
    for i in range(rows):
        for j in range(columns):
            x, y, total = _start(offsets, a, i), _start(offsets, b, j), 0.0
            for k in range(terms):
                total += left[_place(offsets, a, x, k)] * right[_place(offsets, b, y, k)]
            out[_place(offsets, c, _start(offsets, c, i), j)] += total


@inner
def scale_varying(out: Array, left: Array, right: Array, product: Product, offsets: Array) -> None:
    """Set `out` to the product of a common tensor and a varying one."""
    c, a, b, (rows, columns, terms) = product
    for j in range(columns):
        for i in range(rows):
            x, y, totals = _start(offsets, a, i), _start(offsets, b, j), _zeros(out)
            for k in range(terms):
                factor = splat(out, left[_place(offsets, a, x, k)])
                entry = _entry(right, _place(offsets, b, y, k))
                totals = _madd(totals, (factor, factor, factor, factor), entry)
            _set_entry(out, _place(offsets, c, _start(offsets, c, i), j), totals)


@inner
def join_varying(out: Array, left: Array, right: Array, product: Product, offsets: Array) -> None:
    """Set `out` to the product of two varying tensors."""
    c, _, _, (rows, columns, _) = product
    for i in range(rows):
        for j in range(columns):
            totals = _row_by_row(left, right, product, offsets, i, j)
            _set_entry(out, _place(offsets, c, _start(offsets, c, i), j), totals)


# As an `inner` function, this rounds differently in the process that compiles it and in those that
# load it from the cache. Inlined, it has one machine code.
@inlined
def add_over_rows(out: Array, left: Array, right: Array, product: Product, offsets: Array) -> None:
    """Add the product of two varying tensors, summed over the input rows, to the common `out`."""
    c, _, _, (rows, columns, _) = product
    one = splat(left, 1.0)
    for i in range(rows):
        for j in range(columns):
            p, q, r, s = _row_by_row(left, right, product, offsets, i, j)
            total = lane_sum(madd(madd(p, one, q), one, madd(r, one, s)))
            out[_place(offsets, c, _start(offsets, c, i), j)] += total


@inlined
def _row_by_row(
    left: Array, right: Array, product: Product, offsets: Array, i: int, j: int
) -> Four:
    _, a, b, (_, _, terms) = product
    x, y, totals = _start(offsets, a, i), _start(offsets, b, j), _zeros(left)
    for k in range(terms):
        first = _entry(left, _place(offsets, a, x, k))
        totals = _madd(totals, first, _entry(right, _place(offsets, b, y, k)))
    return totals


@inlined
def _add_tiles(
    out: Array, left: Array, right: Array, product: Product, offsets: Array, panel: Array
) -> None:
    """`add_common` by tiles of 4 rows and 8 columns. Tiles at an edge repeat its last entries."""
    c, a, b, (rows, columns, terms) = product
    for j in range(0, columns, 8):
        for lane in range(8):
            y = _start(offsets, b, min(j + lane, columns - 1))
            for k in range(terms):
                put(panel, 8 + 2 * k + (lane >> 2), lane & 3, right[_place(offsets, b, y, k)])
        for i in range(0, rows, 4):
            w, x = _start(offsets, a, i), _start(offsets, a, min(i + 1, rows - 1))
            y = _start(offsets, a, min(i + 2, rows - 1))
            z = _start(offsets, a, min(i + 3, rows - 1))
            low = high = _zeros(panel)
            for k in range(terms):
                factors = (
                    splat(panel, left[_place(offsets, a, w, k)]),
                    splat(panel, left[_place(offsets, a, x, k)]),
                    splat(panel, left[_place(offsets, a, y, k)]),
                    splat(panel, left[_place(offsets, a, z, k)]),
                )
                first, second = load(panel, 8 + 2 * k), load(panel, 9 + 2 * k)
                low = _madd(low, factors, (first, first, first, first))
                high = _madd(high, factors, (second, second, second, second))
            _set_entry(panel, 0, low)
            _set_entry(panel, 1, high)
            for row in range(min(4, rows - i)):
                start = _start(offsets, c, i + row)
                for lane in range(min(8, columns - j)):
                    value = get(panel, row + (lane & 4), lane & 3)
                    out[_place(offsets, c, start, j + lane)] += value


@inlined
def _start(offsets: Array, view: View, first: int) -> int:
    return int(view[0] + offsets[np.uintp(view[1] + first)])


@inlined
def _place(offsets: Array, view: View, start: int, second: int) -> np.uintp:
    """The place of an entry. It is unsigned, so that numba does not test for negative indices."""
    return np.uintp(start + offsets[np.uintp(view[2] + second)])


@inlined
def _zeros(packs: Array) -> Four:
    return zero(packs), zero(packs), zero(packs), zero(packs)


@inlined
def _entry(packs: Array, place: np.uintp | int) -> Four:
    at = ROW_PACKS * np.intp(place)
    return load(packs, at), load(packs, at + 1), load(packs, at + 2), load(packs, at + 3)


@inlined
def _set_entry(packs: Array, place: np.uintp | int, values: Four) -> None:
    at = ROW_PACKS * np.intp(place)
    store(packs, at, values[0])
    store(packs, at + 1, values[1])
    store(packs, at + 2, values[2])
    store(packs, at + 3, values[3])


@inlined
def _madd(totals: Four, a: Four, b: Four) -> Four:
    return (
        madd(totals[0], a[0], b[0]),
        madd(totals[1], a[1], b[1]),
        madd(totals[2], a[2], b[2]),
        madd(totals[3], a[3], b[3]),
    )
