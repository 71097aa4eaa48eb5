"""Compiling networks and their contraction orders into the tables that the kernels interpret."""

from collections.abc import Iterable, Sequence
from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np

from qas_bench.circuits.gates import pauli_matrices
from qas_bench.engines.native.packs import empty_packs
from qas_bench.engines.native.plan import block_matrices
from qas_bench.engines.tensor.network import BlockGraph, InputState, Network, Tensor, Transfer
from qas_bench.engines.tensor.order import Order
from qas_bench.engines.tensor.paulis import ENTRY, MAX_QUBITS, TRACE
from qas_bench.engines.tensor.tables import (
    ROW_PACKS,
    SQUARE_PACKS,
    STEP,
    TRANSFER,
    Contraction,
    Memory,
)
from qas_bench.types import Array


class _Operand(NamedTuple):
    """A tensor in memory, and whether it depends on the input row and on an angle."""

    at: int
    legs: tuple[int, ...]
    varies: bool
    trained: bool


class CompiledNetworks:
    """The tables of a sum of networks.

    Args:
        graph: The circuit that the networks come from.
        networks: Each network with its order. Its outputs are the legs 0, 1, ... that it leaves.
        batched: Whether there are many input rows. A single input is a common tensor.

    Attributes:
        plan: The native engine's tables for the matrices of the blocks.
        tables: The contraction.
    """

    def __init__(
        self, graph: BlockGraph, networks: Sequence[tuple[Network, Order]], batched: bool
    ) -> None:
        self.batched = batched
        self._ends = {False: 0, True: 0}
        self._leaves: dict[InputState | Transfer, int] = {}
        self._constants: list[tuple[int, Array]] = []
        self._steps: dict[bool, list[tuple[int, ...]]] = {False: [], True: []}
        self._offsets: list[int] = []
        self._layouts: dict[object, tuple[int, ...]] = {}
        sources = (tensor.source for network, _ in networks for tensor in network.tensors)
        used = sorted({source.block for source in sources if isinstance(source, Transfer)})
        self.plan, matrices = block_matrices([graph.blocks[number] for number in used])
        self._matrices = dict(zip(used, matrices, strict=True))
        outputs = [self._add(network, order) for network, order in networks]
        inputs = [
            (at + index, 4 * source.qubit + letter)
            for source, at in self._leaves.items()
            if isinstance(source, InputState)
            for index, letter in enumerate(source.letters)
        ]
        self.tables = Contraction(
            *self._transfers(graph),
            np.array(self._steps[False], STEP),
            np.array(self._steps[True], STEP),
            np.array(self._offsets, np.int64),
            np.array(inputs, np.int64).reshape(-1, 2),
            np.array(outputs, np.int64) if outputs else np.empty((0, 1), np.int64),
            *_pauli_tables(),
        )

    def allocate(self, double: bool) -> Memory:
        """New memory with the constants filled in. Varying tensors are `double` or single."""
        common, gradients = np.zeros((2, self._ends[False]))
        for at, values in self._constants:
            common[at : at + values.size] = values.ravel()
        steps = self.tables.common_steps
        longest = max(int(steps[index].max(initial=0)) for index in "ijk")
        varying = empty_packs(2 * ROW_PACKS * self._ends[True], double, real=True)
        varying.fill(0)
        return Memory(
            common,
            gradients,
            varying[: len(varying) // 2],
            varying[len(varying) // 2 :],
            empty_packs(8 + 2 * longest, double=True, real=True),
            empty_packs(4 * SQUARE_PACKS, double=True, real=False),
        )

    def _add(self, network: Network, order: Order) -> Sequence[int]:
        """Add the steps of a network, and return the places of its outputs."""
        sizes, operands = network.sizes, [self._leaf(tensor) for tensor in network.tensors]
        for first, second in order.pairs:
            operands.append(self._multiply(operands[first], operands[second], sizes))
        result = operands[-1]
        if self.batched and not result.varies:
            ones = self._leaf(Tensor(InputState(0, TRACE), (), (), 0))
            result = self._multiply(result, ones, sizes)
        return [result.at + at for at in _offsets(result.legs, sorted(result.legs), sizes)]

    def _leaf(self, tensor: Tensor) -> _Operand:
        source = tensor.source
        if isinstance(source, InputState):
            varies, trained, size = self.batched, False, len(source.letters)
        elif isinstance(source, Transfer):
            varies, size = False, prod(map(len, source.wires))
            trained = bool(self._matrices[source.block].trained)
        else:
            self._constants.append((self._reserve(source.size, False), source))
            return _Operand(self._constants[-1][0], tensor.legs, False, False)
        if source not in self._leaves:
            self._leaves[source] = self._reserve(size, varies)
        return _Operand(self._leaves[source], tensor.legs, varies, trained)

    def _multiply(self, left: _Operand, right: _Operand, sizes: dict[int, int]) -> _Operand:
        if left.varies and not right.varies:
            left, right = right, left
        kept = [leg for leg in left.legs if leg not in right.legs]
        added = [leg for leg in right.legs if leg not in left.legs]
        key = (
            tuple([sizes[leg] for leg in left.legs + right.legs]),
            tuple([right.legs.index(leg) if leg in right.legs else -1 for leg in left.legs]),
        )
        if key not in self._layouts:
            summed = [leg for leg in left.legs if leg in right.legs]
            out = (*kept, *added)
            views = [(out, kept), (out, added), (left.legs, kept), (left.legs, summed)]
            views += [(right.legs, added), (right.legs, summed)]
            lengths = [prod([sizes[leg] for leg in legs]) for legs in (kept, added, summed)]
            starts = [self._store(_offsets(legs, along, sizes)) for legs, along in views]
            self._layouts[key] = (*lengths, *starts)
        layout = self._layouts[key]
        at = self._reserve(layout[0] * layout[1], right.varies)
        step = (at, left.at, right.at, left.trained, right.trained, left.varies, *layout)
        self._steps[right.varies].append(step)
        return _Operand(at, (*kept, *added), right.varies, left.trained or right.trained)

    def _transfers(self, graph: BlockGraph) -> tuple[Array, Array]:
        rows, lists, firsts, count = [], [np.empty(0, ENTRY)], {}, 0
        for source, at in self._leaves.items():
            if isinstance(source, Transfer):
                key = graph.sparsities[source.block], source.wires
                entries = key[0].entries(source.wires)
                if key not in firsts:
                    firsts[key], count = count, count + len(entries)
                    lists.append(entries)
                side, first = 2 ** (len(source.wires) // 2), firsts[key]
                rows.append((at, side, *self._matrices[source.block], first, first + len(entries)))
        return np.array(rows, TRANSFER), np.concatenate(lists)

    def _reserve(self, size: int, varies: bool) -> int:
        self._ends[varies] += size
        return self._ends[varies] - size

    def _store(self, offsets: list[int]) -> int:
        self._offsets += offsets
        return len(self._offsets) - len(offsets)


def _offsets(legs: Sequence[int], along: Iterable[int], sizes: dict[int, int]) -> list[int]:
    """The places in a tensor with `legs` at which all its indices but those `along` are 0."""
    offsets = [0]
    for leg in along:
        stride = prod([sizes[later] for later in legs[legs.index(leg) + 1 :]])
        offsets = [offset + stride * index for offset in offsets for index in range(sizes[leg])]
    return offsets


@cache
def _pauli_tables() -> tuple[Array, Array]:
    """`Contraction.flips` and `.paulis`. A string on fewer qubits is an upper left corner."""
    matrices = pauli_matrices(MAX_QUBITS)
    packs = empty_packs(len(matrices) * SQUARE_PACKS, double=True, real=False)
    packs[:, 0], packs[:, 1] = matrices.real.reshape(-1, 4), matrices.imag.reshape(-1, 4)
    return np.abs(matrices[:, :, 0]).argmax(axis=1), packs
