"""The space and the strategy of `evaluate`, which is a search over a single circuit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.errors import InputError
from qas_bench.plugins.choices import Choose
from qas_bench.plugins.history import History
from qas_bench.plugins.space import Space
from qas_bench.plugins.strategy import Strategy
from qas_bench.types import Json

NAME = "fixed"


class FixedCircuit(Space):
    """One given circuit."""

    name = NAME

    class Options(Space.Options):
        circuit: dict[str, Json]
        """The circuit, as `Circuit.to_json` gives it."""

    options: Options

    def setup(self) -> None:
        self._circuit = _after(self.initial_state, Circuit.from_json(self.options.circuit))
        if self._circuit.qubits != self.qubits:
            surplus = self._circuit.width - self.qubits
            hint = f"; if its last qubits are ancillas, say ancillas={surplus}" * (surplus > 0)
            raise InputError(
                f"the circuit has {self._circuit.qubits} qubits and the task {self.qubits}{hint}"
            )

    def sample(self, choose: Choose) -> Json:
        return self._circuit.hash

    def build(self, genotype: Json) -> Circuit:
        return self._circuit

    def describe(self, genotype: Json) -> str:
        return str(self._circuit)


class NoSearch(Strategy):
    """Proposes the only genotype there is."""

    name = NAME

    def propose(self, history: History, n: int, rng: np.random.Generator) -> Sequence[Json]:
        return [self.space.draw(rng)]


def _after(initial_state: Circuit | None, circuit: Circuit) -> Circuit:
    """`circuit` less the gates of the task's initial state, if it begins with them."""
    rest = list(circuit.gates)
    for gate in initial_state.gates if initial_state else ():
        if next((g for g in rest if set(g.wires) & set(gate.qubits)), None) != gate:
            return circuit
        rest.remove(gate)
    return replace(circuit, gates=tuple(rest))


BY_KIND = {"space": FixedCircuit, "strategy": NoSearch}
