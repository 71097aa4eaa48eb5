"""Kernels that build the blocks' transfer matrices, and backpropagate to their unitaries.

Row P of a transfer matrix holds the Pauli coefficients of U† P U. If the loss has the derivative
g[P, Q] by its entries, then the environment of U is Σ_P P U G_P, with G_P = Σ_Q g[P, Q] Q / 2^k.
"""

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
from qas_bench.engines.native.tables import Record, Workspace
from qas_bench.engines.tensor.tables import SQUARE_PACKS, Contraction, Memory
from qas_bench.types import Array

UNITARY, IMAGE, GRADIENT, RESULT = range(4)
"""The matrices in `Memory.squares`: U, P U, G_P, and U† P U or the environment."""


@inner
def build_transfers(tables: Contraction, memory: Memory, work: Workspace) -> None:
    """Fill the gates' tensors from `work.unitaries`."""
    for transfer in tables.transfers:
        if transfer.side == 4:
            _build(tables, memory, work, transfer, 4)
        else:
            _build(tables, memory, work, transfer, transfer.side)


@inner
def collect_environments(tables: Contraction, memory: Memory, work: Workspace) -> None:
    """Backpropagate the derivatives by the gates' tensors into `work.environments`."""
    for transfer in tables.transfers:
        if transfer.trained and transfer.side == 4:
            _collect(tables, memory, work, transfer, 4)
        elif transfer.trained:
            _collect(tables, memory, work, transfer, transfer.side)


@inlined
def _build(
    tables: Contraction, memory: Memory, work: Workspace, transfer: Record, side: int
) -> None:
    squares, row = memory.squares, -1
    _copy_unitary(squares, work, transfer, side)
    for entry in tables.entries[transfer.first : transfer.last]:
        if entry.row != row:
            row = entry.row
            _apply_pauli(tables, squares, row, side)
            for i in range(side):
                for chunk in range(_chunks(side)):
                    total = zero(squares)
                    for k in range(side):
                        factor = splat(squares, get(squares, _at(UNITARY, k, i >> 2), i & 3))
                        total = madd_conjugate(total, factor, load(squares, _at(IMAGE, k, chunk)))
                    store(squares, _at(RESULT, i, chunk), total)
        overlap = zero(memory.panel)
        for i in range(side):
            for chunk in range(_chunks(side)):
                pauli = load(tables.paulis, _at(entry.column, i, chunk))
                overlap = madd_conjugate(overlap, pauli, load(squares, _at(RESULT, i, chunk)))
        memory.common[transfer.at + entry.place] = lane_sum(overlap) / side


@inlined
def _collect(
    tables: Contraction, memory: Memory, work: Workspace, transfer: Record, side: int
) -> None:
    squares, entries, start = memory.squares, tables.entries, transfer.first
    _copy_unitary(squares, work, transfer, side)
    _clear(squares, RESULT, side)
    while start < transfer.last:
        row, end = entries[start].row, start
        _clear(squares, GRADIENT, side)
        while end < transfer.last and entries[end].row == row:
            place = transfer.at + entries[end].place
            derivative = splat(memory.panel, memory.common_gradients[place])
            for i in range(side):
                for chunk in range(_chunks(side)):
                    at = _at(GRADIENT, i, chunk)
                    pauli = load(tables.paulis, _at(entries[end].column, i, chunk))
                    store(squares, at, madd(load(squares, at), derivative, pauli))
            end += 1
        start = end
        _apply_pauli(tables, squares, row, side)
        for i in range(side):
            for chunk in range(_chunks(side)):
                total = load(squares, _at(RESULT, i, chunk))
                for k in range(side):
                    factor = splat(squares, get(squares, _at(IMAGE, i, k >> 2), k & 3))
                    total = madd(total, factor, load(squares, _at(GRADIENT, k, chunk)))
                store(squares, _at(RESULT, i, chunk), total)
    corner = side - transfer.size
    for i in range(corner, side):
        for j in range(corner, side):
            at = transfer.matrix + (i - corner) * transfer.size + j - corner
            value = get(squares, _at(RESULT, i, j >> 2), j & 3) * (1 / side)
            put(work.environments, at, 0, get(work.environments, at, 0) + value)


@inlined
def _apply_pauli(tables: Contraction, squares: Array, string: int, side: int) -> None:
    """Set the image to a string of Paulis times the unitary."""
    for i in range(side):
        j = i ^ tables.flips[string]
        phase = splat(squares, get(tables.paulis, _at(string, i, j >> 2), j & 3))
        for chunk in range(_chunks(side)):
            moved = load(squares, _at(UNITARY, j, chunk))
            store(squares, _at(IMAGE, i, chunk), madd(zero(squares), phase, moved))


@inlined
def _copy_unitary(squares: Array, work: Workspace, transfer: Record, side: int) -> None:
    """Fetch the block's unitary. A controlled one has its matrix in the lower right corner."""
    corner = side - transfer.size
    _clear(squares, UNITARY, side)
    for i in range(corner):
        put(squares, _at(UNITARY, i, i >> 2), i & 3, 1.0)
    for i in range(corner, side):
        for j in range(corner, side):
            value = work.unitaries[transfer.matrix + (i - corner) * transfer.size + j - corner]
            put(squares, _at(UNITARY, i, j >> 2), j & 3, value)


@inlined
def _clear(squares: Array, matrix: int, side: int) -> None:
    for i in range(side):
        for chunk in range(_chunks(side)):
            store(squares, _at(matrix, i, chunk), zero(squares))


@inlined
def _at(matrix: int, row: int, chunk: int) -> int:
    return SQUARE_PACKS * matrix + 2 * row + chunk


@inlined
def _chunks(side: int) -> int:
    return (side + 3) >> 2
