"""The connectivity of a device: which pairs of qubits a two-qubit gate may join."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.fake_backends import fake_backend
from qas_bench.errors import InputError, unknown

Pair = tuple[int, int]
SHAPES = ("all", "line", "ring", "star")


@dataclass(frozen=True)
class Coupling:
    """A coupling map. Gates may run in either direction along a pair.

    Attributes:
        qubits: How many qubits it covers, numbered from 0.
        pairs: The coupled qubits, each pair once and in rising order.

    Examples:
        >>> Coupling.of("star", 3).pairs
        ((0, 1), (0, 2))
    """

    qubits: int
    pairs: tuple[Pair, ...]

    def __post_init__(self) -> None:
        for a, b in self.pairs:
            if a == b or min(a, b) < 0 or max(a, b) >= self.qubits:
                raise InputError(
                    f"coupling: [{a},{b}] must join two different qubits "
                    f"from 0 to {self.qubits - 1}"
                )
        ordered = {(min(pair), max(pair)) for pair in self.pairs}
        object.__setattr__(self, "pairs", tuple(sorted(ordered)))

    @classmethod
    def of(cls, description: str | Sequence[Sequence[int]], qubits: int) -> Coupling:
        """The map that a `coupling=` setting describes for `qubits` qubits.

        Args:
            description: `all`, `line`, `ring`, `star` (around qubit 0), a list of pairs, or
                `fake:NAME`. That takes the device's first qubits if they are connected, and else
                those nearest to its qubit 0, renumbered in order.
            qubits: How many qubits the task has.

        Raises:
            InputError: If the description is unknown, or does not fit that many qubits.
        """
        if not isinstance(description, str):
            return cls(qubits, tuple((a, b) for a, b in description))
        if description.startswith("fake:"):
            return _part_of_device(description, qubits)
        if description not in SHAPES:
            raise unknown("coupling", description, [*SHAPES, "fake:NAME"])
        line = [(q, q + 1) for q in range(qubits - 1)]
        pairs: dict[str, Iterable[Pair]] = {
            "all": combinations(range(qubits), 2),
            "line": line,
            "ring": line + [(0, qubits - 1)] * (qubits > 2),
            "star": [(0, q) for q in range(1, qubits)],
        }
        return cls(qubits, tuple(pairs[description]))

    @property
    def connected(self) -> bool:
        """Whether every qubit can be reached from every other."""
        return len(self.from_first()) == self.qubits

    def violation(self, circuit: Circuit) -> str | None:
        """The first gate that joins uncoupled qubits, in words; None if there is no such gate."""
        allowed = set(self.pairs)
        for gate in circuit.decomposed().gates:
            for a, b in combinations(sorted(gate.qubits), 2):
                if (a, b) not in allowed:
                    return f"{gate.name} joins qubits {a} and {b}, which are not coupled"
        return None

    def from_first(self) -> list[int]:
        """The qubits that can be reached from qubit 0, nearest first."""
        reached = [0]
        for qubit in reached:
            around = (a + b - qubit for a, b in self.pairs if qubit in (a, b))
            reached += [other for other in around if other not in reached]
        return reached

    def _among(self, qubits: Iterable[int]) -> Coupling:
        number = {old: new for new, old in enumerate(sorted(qubits))}
        kept = [(number[a], number[b]) for a, b in self.pairs if a in number and b in number]
        return Coupling(len(number), tuple(kept))


def _part_of_device(name: str, qubits: int) -> Coupling:
    backend = fake_backend(name.removeprefix("fake:"))
    device = Coupling(backend.num_qubits, tuple(backend.coupling_map or ()))
    nearest = device.from_first()
    if qubits > len(nearest):
        raise InputError(f"the task has {qubits} qubits, and coupling={name} has {len(nearest)}")
    first = device._among(range(qubits))
    return first if first.connected else device._among(nearest[:qubits])
