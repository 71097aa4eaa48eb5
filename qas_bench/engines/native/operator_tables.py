"""Pauli sums and fidelities as the tables that `operators` interprets."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from qas_bench.engines.native.packs import empty_packs
from qas_bench.learning.measurements import Overlap, PauliSum
from qas_bench.types import Array

STRIP = 4
"""How many neighbouring packs share the work of finding their place and their sign."""
_MAX_FIXED_BITS = 4

BAND = np.dtype(
    [
        ("flip", np.int64),  # The index bits that differ between its rows and its columns.
        ("lane_flip", np.int64),  # The same for the bits that select the lane.
        ("mask", np.int64),  # The index bits that are fixed, or that count within a strip.
        ("value", np.int64),  # What the fixed bits are.
        ("signs", np.int64),  # The index bits whose parity gives a strip its sign.
        ("strips", np.int64),  # How many strips it has.
    ]
)


class PauliBands(NamedTuple):
    """A Pauli sum as bands, in each of which one strip of matrix entries repeats up to a sign.

    Terms that flip the same bits share bands. In a molecule's Hamiltonian they cancel on most
    rows, and those are left out. The tables grow with the terms, and not with 2ⁿ.

    Attributes:
        bands: Sorted by `lane_flip`.
        entries: For each band, the packs of its strip and then their negatives.
    """

    bands: Array
    entries: Array


class OverlapRows(NamedTuple):
    """The matrix B in CSR form, where the fidelity is |Bψ|², and room for two plain vectors."""

    starts: Array
    columns: Array
    values: Array
    ket: Array
    bra: Array


@lru_cache(maxsize=16)
def pauli_bands(
    pauli_sum: PauliSum, measured: tuple[int, ...], ancillas: int, lane_bits: int, dtype: np.dtype
) -> PauliBands:
    """The bands for states of `dtype`. A real state sees only an operator's real part."""
    length = 1 << (pauli_sum.qubits + ancillas - lane_bits)
    strip = STRIP if length >= STRIP else 1
    lane_mask = (1 << lane_bits) - 1
    within = np.arange(strip << lane_bits)
    bands, strips = [], [np.empty((0, len(within)), complex)]
    flips = {flip << ancillas: terms for flip, terms in pauli_sum.flips(measured).items()}
    for flip in sorted(flips, key=lambda flip: flip & lane_mask):
        terms = [(signs << ancillas, factor) for signs, factor in flips[flip]]
        for fixed, signs, values, entries in _bands(terms, within):
            entries = entries if dtype.kind == "c" else entries.real
            kept = entries.any(axis=1)
            mask = (fixed >> lane_bits) | (strip - 1)
            head = flip >> lane_bits, flip & lane_mask, mask
            tail = signs >> lane_bits, length >> mask.bit_count()
            bands += [(*head, value, *tail) for value in (values[kept] >> lane_bits).tolist()]
            strips.append(entries[kept])
    joined = np.concatenate(strips)
    signed = np.hstack([joined, -joined]).reshape(-1, 1 << lane_bits)
    packs = _packs(len(signed), dtype)
    packs[:] = np.stack([signed.real, signed.imag], axis=1) if dtype.kind == "c" else signed.real
    return PauliBands(np.array(bands, BAND), packs)


def _bands(
    terms: list[tuple[int, complex]], within: Array
) -> Iterator[tuple[int, int, Array, Array]]:
    """Split the `terms` of one flip into groups, each of which gives some bands.

    Terms whose signs differ on few bits outside the strip are added up for each value of those.

    Yields:
        The mask of those fixed bits, the mask of the sign bits, all values of the fixed bits, and
        the strip of entries for each value.
    """
    outer = ~(len(within) - 1)  # The mask of the bits outside a strip.
    groups: list[tuple[int, list[tuple[int, complex]]]] = []
    for term in terms:
        for number, (fixed, group) in enumerate(groups):
            wider = fixed | ((term[0] ^ group[0][0]) & outer)
            if wider.bit_count() <= _MAX_FIXED_BITS:
                groups[number] = wider, [*group, term]
                break
        else:
            groups.append((0, [term]))
    for fixed, group in groups:
        signs, factors = map(np.array, zip(*group, strict=True))
        values = _submasks(fixed)
        odd = np.bitwise_count((values[:, np.newaxis] | within)[..., np.newaxis] & signs) & 1
        entries = np.where(odd, -factors, factors).sum(axis=-1)
        # Terms that cancel leave rounding errors.
        entries[np.abs(entries) < 4 * np.finfo(float).eps * np.abs(factors).sum()] = 0
        yield fixed, group[0][0] & outer & ~fixed, values, entries


def _submasks(mask: int) -> Array:
    found = [mask]
    while found[-1]:
        found.append((found[-1] - 1) & mask)
    return np.array(found)


def overlap_rows(
    overlap: Overlap, measured: tuple[int, ...], ancillas: int, real: bool
) -> OverlapRows:
    """The tables of a fidelity. For a real state, each row's two parts are rows of their own."""
    starts, columns, values = _compressed(overlap, measured, ancillas, real)
    vectors = np.empty((2, 1 << (overlap.qubits + ancillas)), values.dtype)
    return OverlapRows(starts, columns, values, *vectors)


@lru_cache(maxsize=32)
def _compressed(
    overlap: Overlap, measured: tuple[int, ...], ancillas: int, real: bool
) -> tuple[Array, Array, Array]:
    from scipy import sparse

    matrix = overlap.bras(measured, ancillas)
    matrix = sparse.vstack([matrix.real, matrix.imag], "csr") if real else matrix
    matrix.eliminate_zeros()
    values = np.array(matrix.data, float if real else complex)
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), values


@cache
def no_bands(dtype: np.dtype) -> PauliBands:
    """Empty bands, for a kernel whose measurement is no Pauli sum."""
    return PauliBands(np.empty(0, BAND), _packs(0, dtype))


@cache
def no_rows(real: bool) -> OverlapRows:
    """Empty rows, for a kernel whose measurement is no fidelity."""
    indices, numbers = np.empty(0, np.uint32), np.empty(0, float if real else complex)
    return OverlapRows(indices, indices, numbers, numbers, numbers)


def _packs(count: int, dtype: np.dtype) -> Array:
    return empty_packs(count, double=dtype.char in "dD", real=dtype.kind != "c")
