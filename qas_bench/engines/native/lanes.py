"""Kernels that copy numbers between plain arrays and the SIMD lanes of packs."""

from qas_bench.engines.jit import inlined, inner
from qas_bench.engines.native.packs import get, load, put, store, zero
from qas_bench.types import Array


@inlined
def clear(packs: Array) -> None:
    """Set all `packs` to zero."""
    for index in range(len(packs)):
        store(packs, index, zero(packs))


@inlined
def copy(source: Array, target: Array) -> None:
    """Copy as many packs as both arrays have."""
    for index in range(min(len(source), len(target))):
        store(target, index, load(source, index))


@inner
def gather(packs: Array, states: Array, rows: Array, ancillas: int) -> None:
    """Put each of the `rows` of `states` in a lane, or |0...0> if there are no `states`.

    Ancillas and unused lanes are zero.
    """
    if ancillas or len(rows) < packs.shape[-1] or not len(states):
        clear(packs)
    if not len(states):
        for lane in range(len(rows)):
            put(packs, 0, lane, 1.0)
        return
    for start in range(0, states.shape[1], 64):
        for lane in range(len(rows)):
            state = states[rows[lane], start : start + 64]
            for index in range(len(state)):
                put(packs, (start + index) << ancillas, lane, state[index])


@inner
def spread(packs: Array, state: Array, ancillas: int) -> None:
    """Spread one state over the lanes: the lowest bits of an amplitude's index select its lane."""
    shift = _lane_bits(packs, len(state) << ancillas)
    clear(packs)
    for index in range(len(state)):
        place = index << ancillas
        put(packs, place >> shift, place & ((1 << shift) - 1), state[index])


@inner
def collect(packs: Array, state: Array) -> None:
    """The inverse of `spread`."""
    shift = _lane_bits(packs, len(state))
    for index in range(len(state)):
        state[index] = get(packs, index >> shift, index & ((1 << shift) - 1))


@inlined
def _lane_bits(packs: Array, amplitudes: int) -> int:
    bits = 0
    while len(packs) << bits < amplitudes:
        bits += 1
    return bits


@inlined
def lanes_to_rows(packs: Array, rows: Array) -> None:
    """Fill each of `rows` with the real parts in one lane of the first packs."""
    for lane in range(len(rows)):
        for index in range(rows.shape[1]):
            rows[lane, index] = get(packs, index, lane).real


@inlined
def rows_to_lanes(rows: Array, packs: Array) -> None:
    """The inverse of `lanes_to_rows`. Unused lanes are zero."""
    clear(packs[: rows.shape[1]])
    for lane in range(len(rows)):
        for index in range(rows.shape[1]):
            put(packs, index, lane, rows[lane, index])
