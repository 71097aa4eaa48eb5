"""Kernels that measure the kets, and make the bras with which the backward sweep starts."""

from qas_bench.engines.jit import inlined, inner
from qas_bench.engines.native.lanes import clear, collect, spread
from qas_bench.engines.native.operator_tables import STRIP, OverlapRows, PauliBands
from qas_bench.engines.native.packs import (
    flipped,
    load,
    madd,
    madd_conjugate,
    next_index,
    parity,
    store,
    zero,
)
from qas_bench.engines.native.tables import Record, Workspace
from qas_bench.types import Array


@inner
def add_up_outcomes(work: Workspace, patterns: Array) -> None:
    """Leave the probability of each outcome in `work.spare`."""
    kets, count = work.kets, len(work.kets) // len(patterns)
    for outcome in range(len(patterns)):
        total, index = zero(kets), 0
        for _ in range(count):
            amplitude = load(kets, index | patterns[outcome])
            total = madd_conjugate(total, amplitude, amplitude)
            index = next_index(index, patterns[-1])
        store(work.spare, outcome, total)


@inner
def weigh_outcomes(work: Workspace, patterns: Array) -> None:
    """Set the bras to the kets, with each outcome's amplitudes scaled by `work.spare`."""
    count = len(work.kets) // len(patterns)
    for outcome in range(len(patterns)):
        derivative, index = load(work.spare, outcome), 0
        for _ in range(count):
            place = index | patterns[outcome]
            store(work.bras, place, madd(zero(work.kets), derivative, load(work.kets, place)))
            index = next_index(index, patterns[-1])


@inner
def apply_pauli_sum(work: Workspace, pauli_sum: PauliBands) -> None:
    """bras = H kets. Leaves each lane's part of <ket|H|ket> in the first pack of `work.spare`."""
    kets, bras, lane_flip = work.kets, work.bras, 0
    clear(bras)
    for number, band in enumerate(pauli_sum.bands):
        if band.lane_flip != lane_flip:
            _flip_lanes(kets, band.lane_flip ^ lane_flip)
            lane_flip = band.lane_flip
        if len(kets) >= STRIP:
            _add_band(kets, bras, pauli_sum.entries, band, number, STRIP)
        else:
            _add_band(kets, bras, pauli_sum.entries, band, number, 1)
    if lane_flip:
        _flip_lanes(kets, lane_flip)
    total = zero(kets)
    for index in range(len(kets)):
        total = madd_conjugate(total, load(kets, index), load(bras, index))
    store(work.spare, 0, total)


@inlined
def _add_band(
    kets: Array, bras: Array, entries: Array, band: Record, number: int, strip: int
) -> None:
    flip, mask, value, signs, index = band.flip, band.mask, band.value, band.signs, 0
    for _ in range(band.strips):
        row, at = index | value, (2 * number + parity(index & signs)) * strip
        for k in range(strip):
            total = madd(load(bras, row + k), load(entries, at + k), load(kets, (row + k) ^ flip))
            store(bras, row + k, total)
        index = next_index(index, mask)


@inner
def _flip_lanes(packs: Array, bits: int) -> None:
    for index in range(len(packs)):
        store(packs, index, flipped(load(packs, index), bits))


@inner
def scale_bras(work: Workspace) -> None:
    """Multiply the bras by the first pack of `work.spare`."""
    derivative = load(work.spare, 0)
    for index in range(len(work.bras)):
        store(work.bras, index, madd(zero(work.bras), derivative, load(work.bras, index)))


@inner
def apply_overlap(work: Workspace, overlap: OverlapRows) -> float:
    """bra = -B†B ket, for a state that is spread over the lanes. Returns minus its fidelity."""
    starts, columns, values, ket, bra = overlap
    collect(work.kets, ket)
    for index in range(len(bra)):
        bra[index] = 0
    fidelity = 0.0
    for row in range(len(starts) - 1):
        total = 0 * ket[0]
        for place in range(starts[row], starts[row + 1]):
            total += values[place] * ket[columns[place]]
        for place in range(starts[row], starts[row + 1]):
            bra[columns[place]] -= values[place].conjugate() * total
        fidelity += (total.conjugate() * total).real
    spread(work.bras, bra, 0)
    return -fidelity
