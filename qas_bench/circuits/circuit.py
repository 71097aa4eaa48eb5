"""The circuit type that strategies, spaces and tasks share, and its JSON form."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from qas_bench.circuits import size
from qas_bench.circuits.definitions import GateDefinition, decompose
from qas_bench.circuits.gates import CONSERVING
from qas_bench.circuits.operations import (
    Angle,
    Condition,
    FeatureAngle,
    Gate,
    Slot,
    checked_gates,
    checked_qubits,
    mapped,
    renumber_qubits,
    renumber_slots,
    scaled,
    slot_numbers,
)
from qas_bench.errors import InputError
from qas_bench.types import Json


@dataclass(frozen=True)
class Circuit:
    """An immutable circuit. Qubit 0 is the leftmost letter and the most significant bit.

    Attributes:
        qubits: How many qubits hold the task's input.
        gates: The gates in time order. Their slots are numbered from 0 without gaps.
        readout: The qubits that a classifier should read, best first.
        ancillas: Further qubits, numbered after the input's, that start in |0> and are discarded.
        staged: Slots that are left out while the rest is trained, and then join in from zero.
        global_phase: The φ of a factor exp(iφ) on the whole circuit, which exports keep. None if
            it does not matter. No measurement sees it, nor do `hash` and `==`.

    Examples:
        >>> bell = qb.Circuit(2, (qb.Gate("h", (0,)), qb.Gate("cx", (0, 1))))
        >>> bell.cx_count, bell.depth, bell.parameters
        (1, 2, 0)
    """

    qubits: int
    gates: tuple[Gate, ...] = ()
    readout: tuple[int, ...] = (0,)
    ancillas: int = 0
    staged: tuple[int, ...] = ()
    global_phase: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.qubits < 1 or self.ancillas < 0:
            raise InputError(f"a circuit of {self.qubits} qubits and {self.ancillas} ancillas")
        object.__setattr__(self, "gates", checked_gates(self.gates, self.width))
        object.__setattr__(self, "readout", checked_qubits(self.readout, self.width, "readout"))
        object.__setattr__(self, "staged", tuple(sorted(set(map(int, self.staged)))))
        used = set(self._used_slots)
        if used != set(range(len(used))):
            raise InputError(f"slots must be numbered from 0 without gaps, not {sorted(used)}")
        if not used.issuperset(self.staged):
            raise InputError(f"staged slots {self.staged} are not all among the {len(used)} used")

    @property
    def width(self) -> int:
        """All qubits, ancillas included."""
        return self.qubits + self.ancillas

    @cached_property
    def parameters(self) -> int:
        """How many independent trainable angles there are."""
        return len(self._used_slots)

    @cached_property
    def features(self) -> int:
        """How many features an input row must have for the circuit's `FeatureAngle`s."""
        angles = [a for gate in self.gates for a in gate.angles if type(a) is FeatureAngle]
        return 1 + max((max(angle.features) for angle in angles), default=-1)

    @cached_property
    def conserves_particles(self) -> bool:
        """Whether every gate keeps the number of ones in a basis state."""
        return all(
            name.conserves_particles if isinstance(name, GateDefinition) else name in CONSERVING
            for name, *_ in self.gates
        )

    @cached_property
    def cx_count(self) -> int:
        """The CX gates needed to write every gate of every branch in CX and one-qubit gates."""
        return sum([size.cx_cost(name, len(on)) for name, on, _, _ in self.gates if len(on) > 1])

    @cached_property
    def depth(self) -> int:
        """The longest chain of gates that one shot can pass through."""
        if self.measured:
            return size.branching_depth(self.gates)
        return max(self._layers, default=0)

    @cached_property
    def measured(self) -> tuple[int, ...]:
        """The qubits that are measured mid-circuit."""
        return tuple(sorted({q for gate in self.gates if gate.when for q in gate.when.qubits}))

    @cached_property
    def hash(self) -> str:
        """A hash that ignores slot numbers and the order of gates on different qubits."""
        circuit = self.canonical[0]
        head = [circuit.qubits, circuit.ancillas, list(circuit.readout), list(circuit.staged)]
        # This is the repr of [*head, gates as JSON], put together from cached parts.
        text = f"[{repr(head)[1:-1]}, [{', '.join(map(_gate_text, circuit.gates))}]]"
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @cached_property
    def canonical(self) -> tuple[Circuit, tuple[int, ...]]:
        """The canonical form that `hash` is taken of, and for each of its slots the slot here."""
        places = zip(self._layers, [gate.qubits for gate in self.gates], self.gates, strict=True)
        gates = [gate for _, _, gate in sorted(places)]
        order = _slots(gates)
        return self._renumbered(gates, order), order

    def decomposed(self) -> Circuit:
        """This circuit in built-in gates alone, with the same slots."""
        if not any(isinstance(gate.name, GateDefinition) for gate in self.gates):
            return self
        return replace(self, gates=tuple(decompose(self.gates)))

    def with_features(self, row: Sequence[float]) -> Circuit:
        """This circuit for one input row, with the same slots and no `FeatureAngle`.

        Each term of such an angle becomes a rotation of its own.
        """
        gates = []
        for gate in self.gates:
            if gate.angles and isinstance(angle := gate.angles[0], FeatureAngle):
                terms = [*map(scaled, angle.weights, [row[i] for i in angle.features]), angle.bias]
                gates += [gate._replace(angles=(term,)) for term in terms]
            else:
                gates.append(gate)
        return replace(self, gates=tuple(gates))

    def reads(self, count: int) -> tuple[int, ...]:
        """The first `count` readout qubits, filled up with the lowest others if need be."""
        if count > self.width:
            raise InputError(f"cannot read {count} qubits of a circuit of {self.width}")
        return tuple(dict.fromkeys((*self.readout, *range(self.width))))[:count]

    def without(self, slots: Collection[int]) -> Circuit:
        """This circuit with `slots` held at zero. The slots that stay keep their order.

        A gate that thereby becomes the identity is removed.
        """
        if not slots:
            return self
        dropped = set(slots)

        def held(term: Slot | float) -> Slot | float:
            return 0.0 if isinstance(term, Slot) and term.number in dropped else term

        gates = []
        for gate in self.gates:
            angles = tuple(mapped(angle, held) for angle in gate.angles)
            opaque = isinstance(gate.name, GateDefinition) and not gate.name.generators
            if angles == gate.angles or opaque or not all(map(_is_zero, angles)):
                gates.append(gate._replace(angles=angles))
        return self._renumbered(gates, [s for s in range(self.parameters) if s not in dropped])

    def padded(self, qubits: int) -> Circuit:
        """This circuit on a wider input. The added qubits are idle and precede the ancillas."""
        if qubits == self.qubits:
            return self
        if qubits < self.qubits:
            raise InputError(f"the circuit takes {self.qubits} qubits, the input has {qubits}")
        new = dict(enumerate([*range(self.qubits), *range(qubits, qubits + self.ancillas)]))
        gates = tuple(renumber_qubits(gate, new) for gate in self.gates)
        readout = tuple(new[qubit] for qubit in self.readout)
        return replace(self, qubits=qubits, gates=gates, readout=readout)

    def to_json(self) -> Json:
        """A JSON value. A gate is [name, qubits, angles, condition], a slot [number, scale]."""
        value: dict[str, Json] = {
            "qubits": self.qubits,
            "ancillas": self.ancillas,
            "readout": list(self.readout),
            "staged": list(self.staged),
            "gates": list(map(gate_to_json, self.gates)),
        }
        if definitions := _definitions_to_json(self.gates):
            value["definitions"] = definitions
        if self.global_phase is not None:
            value["global_phase"] = self.global_phase
        return value

    @classmethod
    def from_json(cls, value: Json) -> Circuit:
        """The inverse of `to_json`."""
        try:
            gates = _gates_from_json(value["gates"], value.get("definitions", {}))
            rest = value["readout"], value["ancillas"], value["staged"], value.get("global_phase")
            return cls(value["qubits"], gates, *rest)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"not a stored circuit: {error}") from error

    def _repr_png_(self) -> bytes:
        from qas_bench.circuits.drawing import as_png, draw_circuit

        return as_png(draw_circuit(self, None))

    def __str__(self) -> str:
        return "; ".join(map(str, self.gates)) or "(no gates)"

    @cached_property
    def _used_slots(self) -> tuple[int, ...]:
        return _slots(self.gates)

    @cached_property
    def _layers(self) -> list[int]:
        """For each gate, the length of the longest chain that ends in it."""
        reached, layers = [0] * self.width, []
        for gate in self.gates:
            wires = gate.wires
            layer = 1 + max(map(reached.__getitem__, wires))
            layers.append(layer)
            for qubit in wires:
                reached[qubit] = layer
        return layers

    def _renumbered(self, gates: Sequence[Gate], order: Iterable[int]) -> Circuit:
        """A circuit of `gates`, which come from this one, with slot `order[i]` renumbered to i."""
        new = {old: number for number, old in enumerate(order)}
        moved = [
            _with_slots(gate, *[new[slot] for slot in _slots_of(gate.angles)])
            if gate.angles
            else gate
            for gate in gates
        ]
        # Every candidate is hashed, and its gates are valid already, so validation is skipped.
        circuit = object.__new__(Circuit)
        vars(circuit).update(
            qubits=self.qubits,
            gates=tuple(moved),
            readout=self.readout,
            ancillas=self.ancillas,
            staged=tuple(sorted(new[slot] for slot in self.staged if slot in new)),
            global_phase=self.global_phase,
        )
        return circuit


def _slots(gates: Iterable[Gate]) -> tuple[int, ...]:
    """The numbers of the slots, in the order of their first use."""
    shared = dict.fromkeys([gate.angles for gate in gates])
    return tuple(dict.fromkeys(slot_numbers([angle for angles in shared for angle in angles])))


_slots_of = lru_cache(maxsize=1 << 12)(slot_numbers)


@lru_cache(maxsize=1 << 15)
def _with_slots(gate: Gate, *numbers: int) -> Gate:
    """A cached `renumber_slots`, given the new number of each of `gate.slots`."""
    return renumber_slots(gate, dict(zip(gate.slots, numbers, strict=True)))


def _is_zero(angle: Angle) -> bool:
    terms = (*angle.weights, angle.bias) if isinstance(angle, FeatureAngle) else (angle,)
    return all(term == 0.0 for term in terms)


@lru_cache(maxsize=1 << 15)
def _gate_text(gate: Gate) -> str:
    return repr(gate_to_json(gate))


def gate_to_json(gate: Gate) -> Json:
    """`gate` as JSON. A defined gate is named by the key of its definition."""
    name, qubits, angles, when = gate
    return [
        name.key if isinstance(name, GateDefinition) else name,
        list(qubits),
        list(map(_angle_to_json, angles)),
        when and [list(when.qubits), list(when.outcomes)],
    ]


def _definitions_to_json(gates: Iterable[Gate]) -> dict[str, Json]:
    """The definitions that `gates` use, by key."""
    used = {gate.name.key: gate.name for gate in gates if isinstance(gate.name, GateDefinition)}
    return {
        key: {
            "name": str(definition),
            "qubits": definition.shape.qubits,
            "gates": list(map(gate_to_json, definition.gates)),
            "generators": list(definition.generators),
        }
        for key, definition in used.items()
    }


def _gates_from_json(gates: Json, definitions: Mapping[str, Json]) -> tuple[Gate, ...]:
    """The inverse of `gate_to_json` and `_definitions_to_json`."""
    defined = {
        key: GateDefinition(
            d["name"], d["qubits"], _gates_from_json(d["gates"], {}), d["generators"]
        )
        for key, d in definitions.items()
    }
    return tuple(
        Gate(
            defined.get(name, name),
            on,
            tuple(map(_angle_from_json, angles)),
            when and Condition(*when),
        )
        for name, on, angles, when in gates
    )


def _angle_to_json(angle: Angle) -> Json:
    if isinstance(angle, FeatureAngle):
        weights, bias = list(map(_angle_to_json, angle.weights)), _angle_to_json(angle.bias)
        return {"features": list(angle.features), "weights": weights, "bias": bias}
    return list(angle) if isinstance(angle, Slot) else angle


def _angle_from_json(value: Json) -> Angle:
    if isinstance(value, dict):
        weights = tuple(map(_term_from_json, value["weights"]))
        return FeatureAngle(tuple(value["features"]), weights, _term_from_json(value["bias"]))
    return _term_from_json(value)


def _term_from_json(value: Json) -> Slot | float:
    return Slot(*value) if isinstance(value, list) else value


class Section(NamedTuple):
    """A run of a circuit's gates that its picture shows together: a level, a layer or a block.

    A picture shows three depths: sections as panels, their parts under headings, and the parts of
    those as outlines.

    Attributes:
        label: What the picture calls it.
        gates: The positions of its gates in the circuit.
        qubits: The qubits that are in use there. The wires of the others are drawn faintly.
        parts: Smaller sections that together hold all of its gates, in order; or none.
    """

    label: str
    gates: range
    qubits: Sequence[int]
    parts: Sequence[Section] = ()
