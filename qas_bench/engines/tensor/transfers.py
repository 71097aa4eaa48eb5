"""Kernels from the blocks' unitaries to their transfer matrices, and back for the gradient.

Row P of a transfer matrix holds the Pauli coefficients of U† P U. If the loss has the derivative
g[P, Q] by its entries, then the environment of U is Σ_P P U G_P, with G_P = Σ_Q g[P, Q] Q / 2^k.
"""

from qas_bench.engines.jit import inlined, inner
from qas_bench.engines.native.packs import get, put
from qas_bench.engines.native.tables import Row, Work
from qas_bench.engines.tensor.tables import Contraction, Memory
from qas_bench.types import Array


@inner
def build_transfers(tables: Contraction, memory: Memory, work: Work) -> None:
    """Fill the gates' tensors from `work.unitaries`."""
    for transfer in tables.transfers:
        if transfer.side == 4:
            _build(tables, memory, work, transfer, 4)
        else:
            _build(tables, memory, work, transfer, transfer.side)


@inner
def collect_environments(tables: Contraction, memory: Memory, work: Work) -> None:
    """Add to `work.environments` what the derivatives by the gates' tensors amount to."""
    for transfer in tables.transfers:
        if transfer.trained and transfer.side == 4:
            _collect(tables, memory, work, transfer, 4)
        elif transfer.trained:
            _collect(tables, memory, work, transfer, transfer.side)


@inlined
def _build(tables: Contraction, memory: Memory, work: Work, transfer: Row, side: int) -> None:
    squares, phases, row = memory.squares, tables.phases, -1
    _copy_unitary(squares, work, transfer, side)
    for entry in tables.entries[transfer.first : transfer.last]:
        if entry.row != row:
            row, flip = entry.row, tables.flips[entry.row]
            for i in range(side):
                for j in range(side):
                    squares[1, i ^ flip, j] = phases[row, i] * squares[0, i, j]
            for i in range(side):
                for j in range(i, side):
                    total = 0j
                    for k in range(side):
                        total += squares[0, k, i].conjugate() * squares[1, k, j]
                    squares[2, i, j], squares[2, j, i] = total, total.conjugate()
        value, flip = 0.0, tables.flips[entry.column]
        for j in range(side):
            value += (squares[2, j, j ^ flip] * phases[entry.column, j]).real
        memory.common[transfer.at + entry.place] = value / side


@inlined
def _collect(tables: Contraction, memory: Memory, work: Work, transfer: Row, side: int) -> None:
    squares, phases, index = memory.squares, tables.phases, transfer.first
    _copy_unitary(squares, work, transfer, side)
    _clear(squares, 2, side)
    while index < transfer.last:
        row = tables.entries[index].row
        _clear(squares, 1, side)
        while index < transfer.last and tables.entries[index].row == row:
            entry = tables.entries[index]
            slope, flip = (
                memory.common_slopes[transfer.at + entry.place],
                tables.flips[entry.column],
            )
            for j in range(side):
                phase = phases[entry.column, j]
                squares[1, j ^ flip, j] += complex(slope * phase.real, slope * phase.imag)
            index += 1
        for i in range(side if row else 0):
            for j in range(side):
                total = 0j
                for k in range(side):
                    total += squares[0, i, k] * squares[1, k, j]
                squares[2, i ^ tables.flips[row], j] += phases[row, i] * total
    corner = side - transfer.size
    for i in range(transfer.size):
        for j in range(transfer.size):
            at = transfer.matrix + i * transfer.size + j
            total = get(work.environments, at, 0) + squares[2, corner + i, corner + j] * (1 / side)
            put(work.environments, at, 0, total)


@inlined
def _copy_unitary(squares: Array, work: Work, transfer: Row, side: int) -> None:
    """Write the block's unitary to `squares[0]`. A controlled one has its matrix in a corner."""
    corner = side - transfer.size
    for i in range(side):
        for j in range(side):
            if min(i, j) < corner:
                squares[0, i, j] = i == j
            else:
                at = transfer.matrix + (i - corner) * transfer.size + j - corner
                squares[0, i, j] = work.unitaries[at]


@inlined
def _clear(squares: Array, which: int, side: int) -> None:
    for i in range(side):
        for j in range(side):
            squares[which, i, j] = 0
