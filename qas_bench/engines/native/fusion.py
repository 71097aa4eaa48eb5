"""Gate fusion: gathering neighbouring gates into blocks that are applied as one matrix."""

from collections.abc import Iterable
from dataclasses import dataclass

from qas_bench.circuits.gates import CONTROLLED, GENERAL
from qas_bench.circuits.operations import Condition, FeatureAngle, Gate


@dataclass(slots=True, eq=False)
class Block:
    """Gates that are applied as one matrix: named gates on one or two qubits, or a single gate."""

    qubits: tuple[int, ...]
    when: Condition | None
    gates: list[Gate]
    times: list[int]
    """The positions in the circuit of its gates that act on all of its qubits."""

    @property
    def wires(self) -> tuple[int, ...]:
        """The qubits that the block acts on or is conditioned on."""
        return self.qubits + self.when.qubits if self.when else self.qubits

    @property
    def general(self) -> bool:
        return self.gates[0].name in GENERAL

    @property
    def by_row(self) -> bool:
        """Whether the block is a rotation by a `FeatureAngle`."""
        angles = self.gates[0].angles
        return bool(angles) and type(angles[0]) is FeatureAngle

    @property
    def single(self) -> bool:
        """Whether the block is a gate that no other can join."""
        return self.general or self.by_row

    @property
    def controlled(self) -> bool:
        """Whether the block does nothing where its first qubit is 0, which halves its work."""
        return all(g.name in CONTROLLED and g.qubits == self.qubits for g in self.gates)

    def can_join(self, other: "Block") -> bool:
        """Whether the two may be one matrix."""
        return self.when == other.when and not self.single and not other.single

    def take(self, other: "Block", count: int) -> None:
        """Move the first `count` gates of `other` to the end of this block."""
        self.gates += other.gates[:count]
        if len(other.qubits) == len(self.qubits):
            self.times += other.times[:count]
        del other.gates[:count], other.times[:count]


def fuse(gates: Iterable[Gate]) -> list[Block]:
    """Fuse `gates` into blocks that, in order, have the same effect."""
    blocks: list[Block] = []
    last: dict[int, Block] = {}
    # For each qubit, the one-qubit gates since its last block; they have not found a block yet.
    waiting: dict[int, Block] = {}
    runs: list[tuple[Block | None, Block, Block | None]] = []

    def end_run(qubit: int, after: Block | None) -> None:
        if run := waiting.pop(qubit, None):
            runs.append((last.pop(qubit, None), run, after))

    for time, gate in enumerate(gates):
        block = Block(gate.qubits, gate.when, [gate], [time])
        first, second = gate.qubits[0], gate.qubits[-1]
        for qubit in gate.qubits:
            if qubit in waiting and waiting[qubit].when != gate.when:
                end_run(qubit, None)
        if first == second and not block.single:
            if first in waiting:
                waiting[first].take(block, 1)
            else:
                waiting[first] = block
                blocks.append(block)
        elif (
            (earlier := last.get(first)) and earlier is last.get(second) and earlier.can_join(block)
        ):
            for run in (waiting.pop(first, None), waiting.pop(second, None), block):
                if run:
                    earlier.take(run, len(run.gates))
        else:
            for qubit in gate.qubits:
                end_run(qubit, block)
                last[qubit] = block
            blocks.append(block)
    for qubit in list(waiting):
        end_run(qubit, None)
    for before, run, after in runs:
        _merge_run(before, run, after)
    return [block for block in blocks if block.gates]


def started_late(blocks: Iterable[Block]) -> list[Block]:
    """Reorder `blocks`, delaying a qubit's one-qubit blocks until it first meets another.

    While a qubit is still |0>, half of the state is zero and is skipped.
    """
    held: dict[int, list[Block]] = {}
    ordered: list[Block] = []
    met: set[int] = set()
    for block in blocks:
        first, *others = block.wires
        if not others and first not in met:
            held.setdefault(first, []).append(block)
            continue
        for qubit in block.wires:
            ordered += held.pop(qubit, ())
        met.update(block.wires)
        ordered.append(block)
    return ordered + [block for run in held.values() for block in run]


def _merge_run(before: Block | None, run: Block, after: Block | None) -> None:
    """Merge a run of one-qubit gates into the blocks around it.

    A block that is a full matrix anyway takes them for free. Between two alike, each gate goes to
    the one it was written next to, so that copies of an ansatz come out equal and share a matrix.
    """
    before = before if before and before.can_join(run) else None
    after = after if after and after.can_join(run) else None
    if before and after and not before.controlled and not after.controlled:
        middle = (before.times[-1] + after.times[0]) / 2
        before.take(run, sum(time <= middle for time in run.times))
    elif before and not (after and before.controlled):
        before.take(run, len(run.gates))
    if after:
        after.gates[:0], run.gates = run.gates, []
