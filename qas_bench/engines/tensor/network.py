"""The tensor network of one observable after a circuit: its light cone, and nothing else."""

import heapq
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from qas_bench.engines.native.fusion import Block
from qas_bench.engines.tensor.observables import Observable
from qas_bench.engines.tensor.paulis import DIAGONAL, TRACE, Letters, Wires, sparsity
from qas_bench.types import Array


class InputState(NamedTuple):
    """The expectations of `letters` in the input state of `qubit`."""

    qubit: int
    letters: Letters


class Transfer(NamedTuple):
    """The transfer matrix of the block `block`, between the letters of its `wires` out and in."""

    block: int
    wires: Wires


Source = InputState | Transfer | Array


class Tensor(NamedTuple):
    """One node of a network. Axes of length 1 have no leg.

    Attributes:
        source: Its numbers, or where they come from.
        legs: A label for each axis.
        qubits: The qubits that it acts on.
        time: Its position in the circuit, counted in blocks.
    """

    source: Source
    legs: tuple[int, ...]
    qubits: tuple[int, ...]
    time: float


class Network(NamedTuple):
    """Tensors, and the length of each leg. A leg that only one tensor has is an output."""

    tensors: list[Tensor]
    sizes: dict[int, int]


class BlockGraph:
    """The blocks of a circuit, each linked to those before it.

    Args:
        blocks: The blocks in time order.
        starts: For each qubit of the input, the letters whose expectations can be nonzero.
        ancillas: How many further qubits start in |0>.
    """

    def __init__(self, blocks: Sequence[Block], starts: Sequence[Letters], ancillas: int) -> None:
        self.blocks = blocks
        self.sparsities = [sparsity(block) for block in blocks]
        self._starts = [*starts, *[DIAGONAL] * ancillas]
        self._inputs = len(starts)
        self._last = [-1] * len(self._starts)
        self._previous: list[list[int]] = []
        for number, block in enumerate(blocks):
            self._previous.append([self._last[qubit] for qubit in block.qubits])
            for qubit in block.qubits:
                self._last[qubit] = number

    def network(self, observable: Observable) -> Network | None:
        """The network whose value is the expectation of `observable`; None if that is always 0."""
        cone, needed = self._light_cone(observable)
        tensors: list[Tensor] = []
        sizes: dict[int, int] = {}
        labels = count(len(observable) + 1)
        # For each qubit so far: its open leg, that leg's letters, and the tensor that has it.
        ends: dict[int, tuple[int, Letters, Tensor]] = {}

        def add(source: Source, wires: Wires, qubits: tuple[int, ...], time: int) -> None:
            legs = [next(labels) for _ in qubits]
            if isinstance(source, Transfer):
                legs += [ends[qubit][0] for qubit in qubits]
            sizes.update(zip(legs, map(len, wires), strict=True))
            tensor = Tensor(source, tuple([leg for leg in legs if sizes[leg] > 1]), qubits, time)
            for qubit, leg, letters in zip(qubits, legs, wires, strict=False):
                ends[qubit] = leg, letters, tensor
            if any(letters != TRACE for letters in wires):
                tensors.append(tensor)

        for qubit, wanted in needed.items():
            if not (letters := tuple([p for p in wanted if p in self._starts[qubit]])):
                return None
            state = InputState(qubit, letters) if qubit < self._inputs else np.ones(len(letters))
            add(state, (letters,), (qubit,), -1)
        for number, after in reversed(cone):
            qubits = self.blocks[number].qubits
            before = tuple([ends[qubit][1] for qubit in qubits])
            if not all(given := self.sparsities[number].gives(before, after)):
                return None
            add(Transfer(number, given + before), given + before, qubits, number)
        for site in observable:
            leg, letters, last = ends[site.qubit]
            values = site.tensor[list(letters)]
            sizes.update(zip(site.legs, values.shape[1:], strict=True))
            legs = tuple([label for label in (leg, *site.legs) if sizes[label] > 1])
            tensors.append(Tensor(values, legs, last.qubits, last.time + 0.5))
        return Network(tensors, sizes)

    def _light_cone(
        self, observable: Observable
    ) -> tuple[list[tuple[int, Wires]], dict[int, Letters]]:
        """Walk back from `observable`, past the blocks that commute with what is needed so far.

        Returns:
            The other blocks, last first, with the letters needed after each; and the letters
            needed from the input of each qubit.
        """
        needed = {site.qubit: site.letters for site in observable}
        # A heap of negated block numbers, so that the latest comes first. -1 is the input.
        waiting = sorted({-self._last[qubit] for qubit in needed})
        cone, done = [], None
        while waiting and (number := -heapq.heappop(waiting)) >= 0:
            if number == done:
                continue
            done, qubits = number, self.blocks[number].qubits
            after = tuple([needed.get(qubit, TRACE) for qubit in qubits])
            if before := self.sparsities[number].needs(after):
                cone.append((number, after))
                needed.update(zip(qubits, before, strict=True))
            for letters, previous in zip(before or after, self._previous[number], strict=True):
                if letters != TRACE:
                    heapq.heappush(waiting, -previous)
        return cone, needed
