"""The space: sequences of a pool's operators."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_spaces.excitations.operators import Pool, placed_operator, pool_operators

MAX_QUBITS = 40
"""A pool grows with the fourth power of the qubits, and here has about 200,000 operators."""


class Excitations(qb.StepwiseSpace):
    """Any sequence of single and double excitations from a pool, after the task's initial state.

    A genotype lists each operator's name and qubits, as in `[["single", 0, 2]]`. It may hold
    built-in gates too, though no pool offers them. Under a coupling map, an operator swaps its
    qubits together and back, and those CX count.
    """

    class Options(qb.Space.Options):
        pool: Pool = "coupled_exchange"
        """The operators: `coupled_exchange` (Ramôa et al.), `qubit_excitation` (Yordanov et al.),
        `fermionic` (Grimsley et al.), or single Pauli strings, `qubit` (Tang et al.)."""
        drawn_length: PositiveInt | None = None
        """The most operators in a random circuit; by default twice the qubits."""

    options: Options

    @property
    def pool_conserves_particles(self) -> bool:
        """Whether every operator of the pool keeps the number of electrons."""
        return self.options.pool != "qubit"

    def setup(self) -> None:
        if self.qubits > MAX_QUBITS:
            raise qb.Unsuitable(f"excitations take up to {MAX_QUBITS} qubits, not {self.qubits}")
        if self.coupling and not self.coupling.connected:
            raise qb.Unsuitable("excitations need a coupling map that connects all qubits")
        if not self._pool and self.particles is None:
            raise qb.Unsuitable(f"{self.qubits} qubits have no two of one spin to excite between")

    def sample(self, choose: qb.Choose) -> qb.Json:
        if not self._pool:  # The electrons of a single orbital have nowhere to go.
            return []
        length = choose("length", range(1, 1 + (self.options.drawn_length or 2 * self.qubits)))
        return [list(choose(str(i), self._pool)) for i in range(length)]

    def choices(self, genotype: qb.Json) -> Mapping[str, qb.Json]:
        return {"length": len(genotype)} | {str(i): step for i, step in enumerate(genotype)}

    def build(self, genotype: qb.Json) -> qb.Circuit:
        gates, slot = [], 0
        for name, *qubits in genotype:
            gate, touched = placed_operator(name, tuple(qubits), self.coupling)
            angles = qb.gate_shape(gate, len(touched)).angles
            gates.append(qb.Gate(gate, touched, tuple(map(qb.Slot, range(slot, slot + angles)))))
            slot += angles
        return qb.Circuit(self.qubits, tuple(gates), tuple(range(self.reads)))

    def describe(self, genotype: qb.Json) -> str:
        steps = [f"{name} {','.join(map(str, qubits))}" for name, *qubits in genotype]
        return "; ".join(steps) or "(no gates)"

    def extend(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """Insert an operator anywhere; at angle zero it does nothing."""
        if not self._pool:
            return genotype
        at = rng.integers(len(genotype) + 1)
        return [*genotype[:at], list(self._pool[rng.integers(len(self._pool))]), *genotype[at:]]

    def remove(self, genotype: qb.Json, positions: Collection[int]) -> qb.Json:
        return [step for position, step in enumerate(genotype) if position not in positions]

    def empty(self) -> qb.Json:
        return []

    def actions(self, genotype: qb.Json) -> Sequence[qb.Json]:
        """The whole pool, whatever the genotype."""
        return self._pool

    def apply(self, genotype: qb.Json, action: qb.Json) -> qb.Json:
        return [*genotype, action]

    @cached_property
    def _pool(self) -> list[qb.Json]:
        return list(pool_operators(self.options.pool, self.qubits, self.spin_up))
