"""One architecture at several widths, whose circuits `sizes=` trains with shared angles."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from qas_bench.circuits.circuit import Circuit


class Relative(NamedTuple):
    """A member of a family: its circuit, and for each slot the slot of the widest that it uses."""

    circuit: Circuit
    sources: tuple[int, ...]

    @classmethod
    def of(cls, circuit: Circuit, sources: Sequence[int | None]) -> Relative:
        """Make a member of `circuit`, with the slots that have no source held at zero."""
        orphans = [slot for slot, source in enumerate(sources) if source is None]
        return cls(circuit.without(orphans), tuple(s for s in sources if s is not None))


@dataclass(frozen=True)
class CircuitFamily(Circuit):
    """A circuit that carries its counterparts on fewer qubits, which share its angles.

    Strategies, metrics and exports see the widest circuit. Only `hash`, `canonical` and `without`
    know of the others: two architectures may agree at one width and differ at the next. A copy
    with other gates, as `dataclasses.replace` makes it, has no relatives.
    """

    relatives: tuple[Relative, ...] = field(default=(), init=False)

    @classmethod
    def of(cls, widest: Circuit, relatives: Iterable[Relative]) -> CircuitFamily:
        """Make a family of the circuit `widest` and its narrower `relatives`."""
        family = cls(widest.qubits, widest.gates, widest.readout, widest.ancillas, widest.staged)
        object.__setattr__(family, "relatives", tuple(relatives))
        return family

    @cached_property
    def widest(self) -> Circuit:
        """This circuit without its relatives."""
        return Circuit(self.qubits, self.gates, self.readout, self.ancillas, self.staged)

    @cached_property
    def hash(self) -> str:
        if not self.relatives:
            return self.widest.hash
        parts: list[object] = [self.widest.hash]
        place = {slot: number for number, slot in enumerate(self.widest.canonical[1])}
        for circuit, sources in self.relatives:
            parts.append((circuit.hash, [place[sources[slot]] for slot in circuit.canonical[1]]))
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    @cached_property
    def canonical(self) -> tuple[Circuit, tuple[int, ...]]:
        widest, order = self.widest.canonical
        place = {slot: number for number, slot in enumerate(order)}
        relatives = []
        for circuit, sources in self.relatives:
            canonical, own_order = circuit.canonical
            relatives.append(Relative(canonical, tuple(place[sources[slot]] for slot in own_order)))
        return CircuitFamily.of(widest, relatives), order

    def without(self, slots: Collection[int]) -> Circuit:
        if not slots:
            return self
        kept = [slot for slot in range(self.parameters) if slot not in slots]
        place = {slot: number for number, slot in enumerate(kept)}
        relatives = [
            Relative.of(circuit, [place.get(source) for source in sources])
            for circuit, sources in self.relatives
        ]
        return CircuitFamily.of(self.widest.without(slots), relatives)


def members(circuit: Circuit) -> list[Relative]:
    """The circuits of a family, the widest last. A plain circuit is its own only member."""
    if not isinstance(circuit, CircuitFamily):
        return [Relative(circuit, tuple(range(circuit.parameters)))]
    return [*circuit.relatives, *members(circuit.widest)]
