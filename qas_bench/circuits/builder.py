"""Building a circuit gate by gate."""

from collections.abc import Sequence

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import gate_shape
from qas_bench.circuits.operations import Angle, Condition, FeatureAngle, Gate, Slot


class CircuitBuilder:
    """Builds a `Circuit` gate by gate, and numbers its slots.

    Examples:
        >>> builder = qb.CircuitBuilder(2)
        >>> shared = builder.add("ry", 0).angles
        >>> _ = builder.add("ry", 1, angles=shared), builder.add("cx", 1, 0)
        >>> print(builder.build())
        ry(θ0) 0; ry(θ0) 1; cx 1,0
    """

    def __init__(self, qubits: int) -> None:
        self.qubits = qubits
        self._gates: list[Gate] = []
        self._ancillas = 0
        self._parameters = 0

    def slots(self, count: int) -> tuple[Slot, ...]:
        """Return `count` new trainable angles. Each must be used by some gate."""
        self._parameters += count
        return tuple(map(Slot, range(self._parameters - count, self._parameters)))

    def feature_angle(self, *features: int) -> FeatureAngle:
        """Return an angle with a new trainable weight for each of `features`, and a new bias."""
        *weights, bias = self.slots(len(features) + 1)
        return FeatureAngle(features, tuple(weights), bias)

    def ancilla(self) -> int:
        """Add a qubit in |0>, and return its number."""
        self._ancillas += 1
        return self.qubits + self._ancillas - 1

    def add(
        self,
        name: str,
        *qubits: int,
        angles: Sequence[Angle] | None = None,
        when: Condition | None = None,
    ) -> Gate:
        """Append a gate and return it. Without `angles` it gets new trainable ones."""
        if angles is None:
            angles = self.slots(gate_shape(name, len(qubits)).angles)
        self._gates.append(Gate(name, qubits, tuple(angles), when))
        return self._gates[-1]

    def build(self, readout: Sequence[int] = (0,), staged: Sequence[int] = ()) -> Circuit:
        """Return the circuit so far. See `Circuit` for the arguments."""
        gates = tuple(self._gates)
        return Circuit(self.qubits, gates, tuple(readout), self._ancillas, tuple(staged))
