"""Circuits of CZ gates and rotations, on the pairs of qubits that a device couples."""

from collections.abc import Sequence
from typing import Literal

from pydantic import NonNegativeInt

import qas_bench as qb
from qas_spaces.alternatives import Alternatives

_ROTATIONS = {"real": ("ry",), "complex": ("ry", "rx")}


class CzLayers(qb.Space):
    """Any sequence of CZ gates, with rotations at the start and after each of them.

    From |0...0>, no other one-qubit gates would reach more states with the same CZ gates. A
    genotype is `{"rotations": "real", "pairs": [[0, 1], [1, 2]]}`. Its angles are those of the
    first rotations, qubit by qubit, and then those of each pair's two qubits.
    """

    class Options(qb.Space.Options):
        rotations: Alternatives[Literal["real", "complex"]] = ("real", "complex")
        """`real` rotates a qubit by RY, and `complex` by RY and then RX."""
        drawn_gates: NonNegativeInt | None = None
        """The most CZ gates in a random circuit; by default twice the qubits."""

    options: Options

    @property
    def rotation_kinds(self) -> Sequence[str]:
        """The values that a genotype's `rotations` may have."""
        return self.options.rotations

    def setup(self) -> None:
        self._partners: dict[int, list[int]] = {}
        for first, second in (self.coupling or qb.Coupling.of("all", self.qubits)).pairs:
            self._partners.setdefault(first, []).append(second)

    def sample(self, choose: qb.Choose) -> qb.Json:
        drawn_gates = self.options.drawn_gates
        max_gates = 2 * self.qubits if drawn_gates is None else drawn_gates
        if not self._partners:
            max_gates = 0
        rotations = choose("rotations", self.options.rotations)
        pairs = []
        for i in range(choose("length", range(1 + max_gates))):
            first = choose(f"pairs.{i}.0", list(self._partners))
            pairs.append([first, choose(f"pairs.{i}.1", self._partners[first])])
        return {"rotations": rotations, "pairs": pairs}

    def choices(self, genotype: qb.Json) -> dict[str, qb.Json]:
        return {"length": len(genotype["pairs"]), **super().choices(genotype)}

    def build(self, genotype: qb.Json) -> qb.Circuit:
        builder = qb.CircuitBuilder(self.qubits)
        names = _ROTATIONS[genotype["rotations"]]

        def rotate(*qubits: int) -> None:
            for qubit in qubits:
                for name in names:
                    builder.add(name, qubit)

        rotate(*range(self.qubits))
        for pair in genotype["pairs"]:
            builder.add("cz", *pair)
            rotate(*pair)
        return builder.build(range(self.reads))

    def describe(self, genotype: qb.Json) -> str:
        pairs = [f"{a}-{b}" for a, b in genotype["pairs"]]
        shown = " ".join(pairs if len(pairs) <= 24 else [*pairs[:16], "…", *pairs[-4:]])
        return f"{genotype['rotations']} rotations around {len(pairs)} CZ {shown}".rstrip()
