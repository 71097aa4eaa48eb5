"""A hash of circuits that ignores the order of commuting gates."""

import hashlib
from functools import lru_cache

import numpy as np

from qas_bench.circuits.circuit import Circuit, gate_to_json
from qas_bench.circuits.gates import gate_matrix
from qas_bench.circuits.operations import FeatureAngle, Gate, Slot, mapped
from qas_bench.circuits.statevector import apply_matrix
from qas_bench.types import Array

MAX_TESTED_QUBITS = 8
"""Two overlapping gates on more qubits than this are taken not to commute."""


def commutation_key(circuit: Circuit) -> int:
    """A 64-bit hash, equal for circuits that differ only in the order of commuting gates.

    `Circuit.hash` ignores only the order of gates on different qubits. This also ignores that
    of, say, an RZ and a CX that it controls. Each gate moves as early as those that it does not
    commute with allow, which is Foata's normal form, and the slots are then numbered anew.
    """
    placed: list[tuple[int, str, tuple[int, ...]]] = []
    earlier: list[tuple[int, _GateKind]] = []
    for gate in circuit.gates:
        kind, slots = _kind_and_slots(gate)
        layer = 0
        for other_layer, other in reversed(earlier):
            if other_layer >= layer and not _commute(other, kind):
                layer = other_layer + 1
        earlier.append((layer, kind))
        placed.append((layer, kind.text, slots))
    placed.sort(key=lambda entry: entry[:2])

    numbers: dict[int, int] = {}
    used = [numbers.setdefault(slot, len(numbers)) for _, _, slots in placed for slot in slots]
    staged = sorted(numbers[slot] for slot in circuit.staged)
    head = [circuit.qubits, circuit.ancillas, list(circuit.readout), staged, used]
    text = "".join([repr(head), *[text for _, text, _ in placed]])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])


class _GateKind:
    """A gate on its qubits, whatever the numbers of its slots."""

    def __init__(self, gate: Gate) -> None:
        self.gate = gate
        self.text = repr(gate_to_json(gate))


@lru_cache(maxsize=1 << 15)
def _kind_and_slots(gate: Gate) -> tuple[_GateKind, tuple[int, ...]]:
    def unnumbered(term: Slot | float) -> Slot | float:
        return Slot(0, float(term.scale)) if isinstance(term, Slot) else float(term)

    angles = tuple(mapped(angle, unnumbered) for angle in gate.angles)
    return _kind(gate._replace(angles=angles)), gate.slots


_kind = lru_cache(maxsize=1 << 15)(_GateKind)


@lru_cache(maxsize=1 << 16)
def _commute(one: _GateKind, other: _GateKind) -> bool:
    """Whether two gates commute at all angles. Random angles decide that almost surely."""
    first, second = one.gate, other.gate
    if set(first.wires).isdisjoint(second.wires):
        return True
    wires = sorted({*first.qubits, *second.qubits})
    if first.when or second.when or len(wires) > MAX_TESTED_QUBITS:
        return False
    rng = np.random.default_rng(0)
    a, b = _random_unitary(first, wires, rng), _random_unitary(second, wires, rng)
    return bool(np.abs(a @ b - b @ a).max() < 1e-10)


def _random_unitary(gate: Gate, wires: list[int], rng: np.random.Generator) -> Array:
    """The transposed matrix of `gate` on `wires`, with its free angles drawn at random."""
    angles = [rng.uniform(1, 2) if isinstance(a, Slot | FeatureAngle) else a for a in gate.angles]
    matrix = gate_matrix(gate.name, len(gate.qubits), np.array(angles))
    return apply_matrix(matrix, tuple(map(wires.index, gate.qubits)), np.eye(2 ** len(wires)))
