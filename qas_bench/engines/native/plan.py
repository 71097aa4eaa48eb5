"""From a circuit to the tables that the kernels interpret."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import FIXED, ROTATIONS, generators, rotation_terms
from qas_bench.circuits.light_cone import light_cone
from qas_bench.circuits.operations import Angle, FeatureAngle, Gate, slot_numbers
from qas_bench.engines.native.feature_angles import FeatureTerms, slot_and_scale, with_one_target
from qas_bench.engines.native.fusion import Block, fuse, started_late
from qas_bench.engines.native.layout import Layout
from qas_bench.engines.native.tables import (
    BLOCK,
    CELL,
    FACTOR,
    MATRIX,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Plan,
)
from qas_bench.types import Array

_AXES = {"x": X_AXIS, "y": Y_AXIS, "z": Z_AXIS}
_TERM_PACKS = 12
_FIRST_TERM = {name: 2 * _TERM_PACKS * n for n, name in enumerate([*FIXED, *ROTATIONS])}


@lru_cache(maxsize=16)
def make_plan(
    circuit: Circuit,
    read: tuple[int, ...] | None,
    lane_bits: int,
    encoding: tuple[Gate, ...] | None,
) -> tuple[Plan, FeatureTerms, int]:
    """The tables of `circuit`, and how many of the `lane_bits` on offer they use for qubits.

    With `read`, the plan is right only for the probabilities of those qubits. Unless `encoding` is
    None, the plan starts with those gates, and is right only for the input |0...0>.
    """
    gates: Sequence[Gate] = (encoding or ()) + circuit.gates
    gates = gates if read is None else light_cone(gates, read)
    blocks = fuse(with_one_target(gates) if circuit.features else gates)
    if encoding is not None and not lane_bits:
        blocks = started_late(blocks)
    uses = [block.wires for block in blocks]
    if max(map(len, uses), default=1) + lane_bits > circuit.width:
        lane_bits = 0
    layout = Layout(circuit.width, lane_bits, uses)
    tables = _Tables(1 << circuit.width >> lane_bits)
    # Until a gate touches a qubit that starts as 0, blocks can skip half of the state.
    asleep = set(range(circuit.qubits if encoding is None else 0, circuit.width))
    for block, wires in zip(blocks, uses, strict=True):
        for lane_bit, index_bit in layout.make_room(wires):
            tables.add_exchange(lane_bit, index_bit)
        asleep.difference_update(wires)
        zeros = 0 if lane_bits else sum(layout.bits[qubit] for qubit in asleep)
        tables.add_block(block, layout.bits, zeros)
    for lane_bit, index_bit in layout.restore():
        tables.add_exchange(lane_bit, index_bit)
    return tables.plan(circuit.ancillas), FeatureTerms(tables.feature_angles), lane_bits


class BlockMatrix(NamedTuple):
    """A matrix in `Work.unitaries`: its rows, where it starts, and whether it depends on a slot."""

    size: int
    at: int
    trained: int


def block_matrices(blocks: Iterable[Block]) -> tuple[Plan, list[BlockMatrix]]:
    """A plan that only builds the matrices of `blocks`, for the tensor engine, and those matrices.

    Of a controlled block, it builds the part that acts on the targets.
    """
    tables = _Tables(0)
    rows = [tables.matrix(block, 2 ** (len(block.qubits) - block.controlled)) for block in blocks]
    return tables.plan(0), [BlockMatrix(size, at, trained) for size, at, *_, trained in rows]


def patterns(bits: list[int]) -> list[int]:
    """The index with each outcome written on `bits`, the first bit being the highest."""
    indices = [0]
    for bit in reversed(bits):
        indices += [index | bit for index in indices]
    return indices


class _Tables:
    def __init__(self, length: int) -> None:
        self.feature_angles: list[FeatureAngle] = []
        self._length = length
        self._blocks: list[tuple[int, ...]] = []
        self._offsets: list[int] = []
        self._matrices: dict[Any, tuple[int, ...]] = {}
        self._factors: list[tuple[int, int, float]] = []
        self._cells: list[Array] = []
        self._entries = 0

    def add_exchange(self, lane_bit: int, index_bit: int) -> None:
        self._blocks.append((0, lane_bit, index_bit, 0, self._length // 2, 0, 0))

    def add_block(self, block: Block, bits: list[int], zeros: int) -> None:
        own = [bits[qubit] for qubit in block.qubits]
        control = own[0] if block.controlled else 0
        offsets = patterns(own[1:] if control else own)
        size, at, *_, trained = (
            self._rotation(block) if block.by_row else self.matrix(block, len(offsets))
        )
        mask, values = sum(own) | zeros, [control]
        if block.when:
            asked = patterns([bits[qubit] for qubit in block.when.qubits])
            mask, values = mask | asked[-1], [control | asked[o] for o in block.when.outcomes]
        groups = self._length >> mask.bit_count()
        self._blocks += [(size, at, mask, v, groups, len(self._offsets), trained) for v in values]
        self._offsets += offsets

    def plan(self, ancillas: int) -> Plan:
        first_trained = next(
            (n for n, row in enumerate(self._blocks) if row[-1]), len(self._blocks)
        )
        return Plan(
            np.array(self._blocks, BLOCK),
            np.array(self._offsets, np.int64),
            np.array(list(self._matrices.values()), MATRIX),
            np.array(self._factors, FACTOR),
            np.concatenate(self._cells) if self._cells else np.empty(0, CELL),
            _terms(),
            first_trained,
            ancillas,
        )

    def _rotation(self, block: Block) -> tuple[int, ...]:
        name, _, (angle,), _ = block.gates[0]
        assert isinstance(angle, FeatureAngle)
        self.feature_angles.append(angle)
        return _AXES[name[-1]], len(self.feature_angles) - 1, bool(slot_numbers([angle]))

    def matrix(self, block: Block, size: int) -> tuple[int, ...]:
        gate, low = block.gates[0], block.qubits[-1]
        if block.general:
            factors = [(0, *_angle(angle)) for angle in gate.angles]
        else:
            factors = [
                (_FIRST_TERM[name] + _TERM_PACKS * (qubits[-1] != low), *_angle(*angles))
                for name, qubits, angles, _ in block.gates
            ]
        key = (size, gate.name, *factors)
        if key not in self._matrices:
            first_cell = last_cell = sum(map(len, self._cells))
            if block.general:
                self._cells.append(_cells(gate.name.removeprefix("c"), size.bit_length() - 1))
                last_cell += len(self._cells[-1])
            first, trained = len(self._factors), any(slot >= 0 for _, slot, _ in factors)
            self._factors += factors
            row = (size, self._entries, first, len(self._factors), first_cell, last_cell, trained)
            self._matrices[key] = row
            self._entries += size * size
        return self._matrices[key]


def _angle(angle: Angle = 0.0) -> tuple[int, float]:
    assert not isinstance(angle, FeatureAngle)
    return slot_and_scale(angle)


@cache
def _terms() -> Array:
    """For each named gate, the rows of A, B and C in A + cos(θ/2) B + sin(θ/2) C, as 4 x 4.

    Each gate comes twice: ending on its block's last qubit, and with the two qubits swapped.
    A matrix of size 2 is always the lower right corner of one of size 4.
    """
    stacks = []
    for name in _FIRST_TERM:
        terms = (
            rotation_terms(name) if name in ROTATIONS else np.multiply.outer([1, 0, 0], FIXED[name])
        )
        terms = np.kron(np.eye(4 // len(terms[0])), terms)
        stacks += [terms, FIXED["swap"] @ terms @ FIXED["swap"]]
    rows = np.reshape(stacks, (-1, 4))
    return np.stack([rows.real, rows.imag], axis=1)


@cache
def _cells(name: str, qubits: int) -> Array:
    """The nonzero entries of a general gate's -i G_j, placed in a matrix of size 4 or more."""
    stack = generators(name, qubits)
    angles, rows, columns = np.nonzero(stack)
    side = max(4, 2**qubits)
    corner = side - 2**qubits
    cells = np.empty(len(angles), CELL)
    cells["angle"], cells["place"] = angles, (rows + corner) * side + columns + corner
    cells["value"] = -1j * stack[angles, rows, columns]
    return cells
