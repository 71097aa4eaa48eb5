"""Compiling a circuit into the tables that the kernels interpret."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import FIXED, ROTATIONS, generators, rotation_terms
from qas_bench.circuits.operations import Angle, FeatureAngle, Gate, light_cone, slot_numbers
from qas_bench.engines.native.feature_angles import FeatureTerms, slot_and_scale, with_one_target
from qas_bench.engines.native.fusion import Block, fuse, started_late
from qas_bench.engines.native.tables import (
    BLOCK,
    FACTOR,
    GENERATOR_ENTRY,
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
    """Compile `circuit`. Also returns its feature angles, and how many `lane_bits` hold qubits.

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
    layout = _QubitLayout(circuit.width, lane_bits, uses)
    tables = _Tables(1 << (circuit.width - lane_bits))
    # Until a gate touches a qubit that starts as 0, blocks can skip half of the state.
    untouched = set(range(circuit.qubits if encoding is None else 0, circuit.width))
    for block, wires in zip(blocks, uses, strict=True):
        for lane_bit, index_bit in layout.make_room(wires):
            tables.add_exchange(lane_bit, index_bit)
        untouched.difference_update(wires)
        zeros = 0 if lane_bits else sum(layout.bits[qubit] for qubit in untouched)
        tables.add_block(block, layout.bits, zeros)
    for lane_bit, index_bit in layout.restore():
        tables.add_exchange(lane_bit, index_bit)
    return tables.plan(circuit.ancillas), FeatureTerms(tables.feature_angles), lane_bits


class BlockMatrix(NamedTuple):
    """A matrix in `Workspace.unitaries`: its rows, its start, and whether it is trained."""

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
    """Collects the rows of a `Plan`, for states of `length` packs."""

    def __init__(self, length: int) -> None:
        self.feature_angles: list[FeatureAngle] = []
        self._length = length
        self._blocks: list[tuple[int, ...]] = []
        self._offsets: list[int] = []
        self._matrices: dict[Any, tuple[int, ...]] = {}
        self._factors: list[tuple[int, int, float]] = []
        self._generators: list[Array] = []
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
            np.concatenate(self._generators) if self._generators else np.empty(0, GENERATOR_ENTRY),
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
        """The `MATRIX` row of `block`, which is added unless an equal block has added it."""
        gate, low = block.gates[0], block.qubits[-1]
        if block.general:
            factors = [(0, *_angle(angle)) for angle in gate.angles]
        else:
            factors = []
            for name, qubits, angles, _ in block.gates:
                swapped = 0 if qubits[-1] == low else _TERM_PACKS
                factors.append((_FIRST_TERM[name] + swapped, *_angle(*angles)))
        key = (size, gate.name, *factors)
        if key not in self._matrices:
            first_entry = last_entry = sum(map(len, self._generators))
            if block.general:
                self._generators.append(
                    _generator_entries(gate.name.removeprefix("c"), size.bit_length() - 1)
                )
                last_entry += len(self._generators[-1])
            first, trained = len(self._factors), any(slot >= 0 for _, slot, _ in factors)
            self._factors += factors
            row = (size, self._entries, first, len(self._factors), first_entry, last_entry, trained)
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
        if name in ROTATIONS:
            terms = rotation_terms(name)
        else:
            terms = np.multiply.outer([1, 0, 0], FIXED[name])
        terms = np.kron(np.eye(4 // len(terms[0])), terms)
        stacks += [terms, FIXED["swap"] @ terms @ FIXED["swap"]]
    rows = np.reshape(stacks, (-1, 4))
    return np.stack([rows.real, rows.imag], axis=1)


@cache
def _generator_entries(name: str, qubits: int) -> Array:
    """The nonzero entries of a general gate's -i G_j, placed in a matrix of size 4 or more."""
    stack = generators(name, qubits)
    angles, rows, columns = np.nonzero(stack)
    side = max(4, 2**qubits)
    corner = side - 2**qubits
    entries = np.empty(len(angles), GENERATOR_ENTRY)
    entries["angle"], entries["place"] = angles, (rows + corner) * side + columns + corner
    entries["value"] = -1j * stack[angles, rows, columns]
    return entries


class _QubitLayout:
    """Tracks which bit of a packed state holds which qubit, through blocks that touch `uses`.

    A batch of states takes one lane each, and its qubits never move. A single state would leave
    most lanes idle, so its lowest index bits select the lane instead. Blocks cannot act across
    lanes, so a qubit that is needed is first exchanged with the one that will be needed last.

    Attributes:
        bits: For each qubit, its bit in a pack's index; 0 while it selects the lane.
    """

    def __init__(self, width: int, lane_bits: int, uses: Sequence[tuple[int, ...]]) -> None:
        self._lane_bits = lane_bits
        self._home = list(reversed(range(width)))
        self._places = list(self._home)
        self._upcoming: list[deque[int]] = [deque() for _ in range(width)]
        self.bits = [(1 << place) >> lane_bits for place in self._places]
        for time, wires in enumerate(uses if lane_bits else ()):
            for qubit in wires:
                self._upcoming[qubit].append(time)
        for times in self._upcoming:
            times.append(len(uses))

    def make_room(self, wires: tuple[int, ...]) -> Iterator[tuple[int, int]]:
        """The exchanges, as (lane bit, index bit), that take `wires` out of the lanes."""
        if not self._lane_bits:
            return
        for qubit in wires:
            if not self.bits[qubit]:
                idle = [q for q, bit in enumerate(self.bits) if bit and q not in wires]
                yield self._exchange(qubit, max(idle, key=lambda q: self._upcoming[q][0]))
        for qubit in wires:
            self._upcoming[qubit].popleft()

    def restore(self) -> Iterator[tuple[int, int]]:
        """The exchanges that bring every qubit back to where it began."""
        places, lanes = self._places, self._lane_bits
        while misplaced := [q for q, home in enumerate(self._home) if places[q] != home]:
            in_lanes = [q for q in misplaced if places[q] < lanes]
            outbound = [q for q in in_lanes if self._home[q] >= lanes]
            if outbound:
                yield self._exchange(outbound[0], places.index(self._home[outbound[0]]))
            elif in_lanes:
                # It belongs in another lane, and gets there by way of the index.
                home, guest = self._home[in_lanes[0]], places.index(lanes)
                yield self._exchange(in_lanes[0], guest)
                yield self._exchange(places.index(home), in_lanes[0])
            else:
                yield self._exchange(places.index(0), misplaced[0])

    def _exchange(self, in_lane: int, in_index: int) -> tuple[int, int]:
        places, bits = self._places, self.bits
        exchange = 1 << places[in_lane], bits[in_index]
        places[in_lane], places[in_index] = places[in_index], places[in_lane]
        bits[in_lane], bits[in_index] = bits[in_index], 0
        return exchange
