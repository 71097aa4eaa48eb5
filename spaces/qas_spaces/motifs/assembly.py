"""The state of a circuit while a motif's primitives are applied to it, one after another."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import qas_bench as qb
from qas_spaces.motifs.edges import Edge, decay_factor

MAX_GATES = 100_000
MAX_ANGLES = 1_000_000
MAX_LEVELS = 10_000

Angle = qb.Slot | float | qb.FeatureAngle


class PlacedPrimitive(NamedTuple):
    """The gates that one primitive has placed. Its `edges` are positions in `live`."""

    primitive: object
    level: int
    live: Sequence[int]
    edges: Sequence[Edge]
    gates: range


class Assembly:
    """A circuit under construction: the gates so far, and which qubits are still live.

    Attributes:
        qubits: How many qubits there are.
        features: How many features an input row has.
        live: The qubits that the next primitive acts on, in the order it sees them.
        gates: The gates in time order.
        uploaded: How many features have been uploaded; the next upload goes on from there.
        unitaries: How many unitaries have been placed, one on each edge.
        parameters: How many slots the gates have.
        weights: Each primitive that has weights, with the slots of each of their copies.
        placements: Each primitive that has edges.
        level: Grows whenever the live qubits change or a repetition ends.
    """

    def __init__(self, qubits: int, features: int = 0) -> None:
        self.qubits = qubits
        self.features = features
        self.live = list(range(qubits))
        self.gates: list[qb.Gate] = []
        self.uploaded = 0
        self.unitaries = 0
        self.parameters = 0
        self.weights: list[tuple[object, list[range]]] = []
        self.placements: list[PlacedPrimitive] = []
        self.level = 0
        self._dropped: list[int] = []
        self._before_pooling: list[list[int]] = []
        self._angles = 0
        self._levels = 0
        # Within a recursion: how often each primitive has occurred in this level, and the first
        # slot of each such occurrence.
        self._occurrences = Counter[object]()
        self._recurring: dict[tuple[object, int], int] | None = None

    def keep(self, qubits: Sequence[int]) -> None:
        """Make `qubits` the live ones. Earlier poolings can no longer be undone."""
        self._before_pooling.clear()
        self._set_live(qubits)

    def pool(self, kept: Sequence[int]) -> None:
        """Leave only `kept` live, until `unpool`."""
        if len(kept) < len(self.live):
            self._before_pooling.append(self.live)
            self._set_live(kept)

    def unpool(self) -> None:
        """Undo the latest pooling that took qubits away, if there is one."""
        if self._before_pooling:
            self._set_live(self._before_pooling.pop())

    def recurse(self, apply_level: Callable[["Assembly"], None]) -> None:
        """Add levels until one leaves as many qubits live as it found. They share their weights."""
        outer, occurrences = self._recurring, self._occurrences
        self._recurring = {} if outer is None else outer
        while True:
            before = len(self.live)
            self._levels += 1
            if self._levels > MAX_LEVELS:
                raise qb.InputError(f"a motif's recursions may have {MAX_LEVELS:,} levels in all")
            self._occurrences = occurrences.copy()
            apply_level(self)
            if len(self.live) >= before:
                break
        self._recurring = outer

    def place(
        self,
        primitive: object,
        unitary: qb.Circuit,
        edges: Sequence[Edge],
        share: bool,
        decay: str | None = None,
    ) -> None:
        """Place `unitary` on each edge, with new weights: one set if `share`, else one each."""
        self._angles += len(edges) * sum(len(gate.angles) for gate in unitary.gates)
        gates = len(self.gates) + len(edges) * len(unitary.gates)
        if gates > MAX_GATES or self._angles > MAX_ANGLES:
            raise qb.InputError(f"a motif may have {MAX_GATES:,} gates with {MAX_ANGLES:,} angles")
        if self._recurring is not None:
            self._occurrences[primitive] += 1
        if not edges:
            return
        self.placements.append(
            PlacedPrimitive(primitive, self.level, self.live, edges, range(len(self.gates), gates))
        )
        self.unitaries += len(edges)
        if share:
            first_slots = [self._shared_slots(primitive, unitary.parameters)] * len(edges)
        else:
            first_slots = self._new_slots(primitive, unitary.parameters, len(edges))
        angles_of: dict[tuple[int, float, int], list[tuple[Angle, ...]]] = {}
        for first, edge in zip(first_slots, edges, strict=True):
            feature_shift = min(edge) if unitary.features else 0
            key = first, decay_factor(decay, edge), feature_shift
            if key not in angles_of:
                angles_of[key] = [
                    tuple([_shifted_angle(angle, *key, self.features) for angle in gate.angles])
                    for gate in unitary.gates
                ]
            wires = [self.live[position] for position in edge]
            self.gates += [
                qb.Gate(gate.name, tuple([wires[qubit] for qubit in gate.qubits]), angles)
                for gate, angles in zip(unitary.gates, angles_of[key], strict=True)
            ]

    def circuit(self, reads: int) -> qb.Circuit:
        """The circuit. It reads the first live qubits and, if need be, those pooled last."""
        if not 1 <= reads <= self.qubits:
            raise qb.InputError(f"cannot read {reads} of {self.qubits} qubits")
        readout = sorted((self.live + self._dropped)[:reads])
        return qb.Circuit(self.qubits, tuple(self.gates), tuple(readout))

    def _new_slots(self, primitive: object, size: int, copies: int) -> list[int]:
        """The first slot of each of `copies` new sets of `size` weights."""
        first_slots = [self.parameters + copy * size for copy in range(copies)]
        self.parameters += copies * size
        if size:
            self.weights.append((primitive, [range(first, first + size) for first in first_slots]))
        return first_slots

    def _shared_slots(self, primitive: object, size: int) -> int:
        """The first slot of one set of weights: a new one, or that of an earlier level."""
        if self._recurring is None:
            return self._new_slots(primitive, size, 1)[0]
        occurrence = primitive, self._occurrences[primitive]
        if occurrence not in self._recurring:
            self._recurring[occurrence] = self._new_slots(primitive, size, 1)[0]
        return self._recurring[occurrence]

    def _set_live(self, qubits: Sequence[int]) -> None:
        if list(qubits) != self.live:
            self.level += 1
        kept = set(qubits)
        self._dropped = [q for q in (*self.live, *self._dropped) if q not in kept]
        self.live = list(qubits)


@lru_cache(maxsize=1 << 13)
def _shifted_angle(angle: Angle, first: int, factor: float, shift: int, features: int) -> Angle:
    """`angle` times `factor`, with slots counted from `first` and features from `shift`."""
    if not isinstance(angle, qb.FeatureAngle):
        return _shifted_term(angle, first, factor)
    return qb.FeatureAngle(
        tuple([(feature + shift) % features for feature in angle.features]),
        tuple([_shifted_term(weight, first, factor) for weight in angle.weights]),
        _shifted_term(angle.bias, first, factor),
    )


def _shifted_term(term: qb.Slot | float, first: int, factor: float) -> qb.Slot | float:
    if isinstance(term, qb.Slot):
        return qb.Slot(first + term.number, term.scale * factor)
    return term * factor
